import { LIMITS } from "../../compiler/limits.ts";
import { Fault } from "../../fabric/isa/fault.ts";
import { CallFailure, type ErrorName } from "./errno.ts";

/** The flags of `open`, as on Linux. */
export const OPEN = {
  access: 3,
  writeOnly: 1,
  readWrite: 2,
  create: 0o100,
  exclusive: 0o200,
  truncate: 0o1000,
  append: 0o2000,
};

/** What a stream leads to. Text is a string of bytes. */
export interface Content {
  kind: "file" | "directory" | "device";
  text: string;
  /** It differs from what is on the disk. */
  changed?: boolean;
  /** Takes what is written, in place of the text. It cannot seek. */
  sink?: (text: string) => void;
}

/** An open file, behind both a descriptor and a `FILE`. Nothing is buffered. */
export class Stream {
  readonly content: Content;
  /** What `feof` and `ferror` tell. */
  ended = false;
  failed = false;
  private readonly flags: number;
  private at = 0;
  /** From `ungetc`. */
  private pushed = "";

  constructor(content: Content, flags = 0) {
    this.content = content;
    this.flags = flags;
  }

  get position(): number {
    if (this.content.sink) throw new CallFailure("ESPIPE");
    return Math.max(0, this.at - this.pushed.length);
  }

  /** What comes next, which stays unread. */
  peek(most: number): string {
    const { pushed, at, content } = this;
    if ((this.flags & OPEN.access) === OPEN.writeOnly) this.fail("EBADF");
    if (content.kind === "directory") this.fail("EISDIR");
    return pushed.slice(0, most) + content.text.slice(at, at + Math.max(0, most - pushed.length));
  }

  read(most: number): string {
    const text = this.peek(most);
    this.at += Math.max(0, text.length - this.pushed.length);
    this.pushed = this.pushed.slice(text.length);
    this.ended ||= text.length < most;
    return text;
  }

  /** Up to `most` bytes, and no further than a line's end. */
  readLine(most: number): string {
    const { pushed, at, content } = this;
    const inText = content.text.indexOf("\n", at);
    const length = pushed.indexOf("\n") + 1 || (inText < 0 ? most : pushed.length + inText + 1 - at);
    return this.read(Math.min(length, most));
  }

  unread(text: string): void {
    this.pushed = text + this.pushed;
    this.ended = false;
  }

  write(text: string): void {
    const { content, flags } = this;
    if ((flags & OPEN.access) === 0) this.fail("EBADF");
    content.sink?.(text);
    if (content.kind !== "file" || text === "") return;
    const at = flags & OPEN.append ? content.text.length : this.position;
    if (at + text.length > LIMITS.dataFileBytes)
      throw new Fault(`a file may hold at most ${LIMITS.dataFileBytes >> 20} MB`);
    if (at === content.text.length) content.text += text;
    else content.text = content.text.slice(0, at).padEnd(at, "\0") + text + content.text.slice(at + text.length);
    content.changed = true;
    this.at = at + text.length;
    this.pushed = "";
  }

  seek(offset: number, whence: number): number {
    const at = offset + [0, this.position, this.content.text.length][whence];
    if (!(at >= 0)) throw new CallFailure("EINVAL");
    this.at = this.content.kind === "device" ? 0 : at;
    this.pushed = "";
    this.ended = false;
    return this.at;
  }

  private fail(code: ErrorName): never {
    this.failed = true;
    throw new CallFailure(code);
  }
}

export function streamOf(text: string): Stream {
  return new Stream({ kind: "file", text });
}
