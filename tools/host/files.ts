import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { LIMITS } from "../../compiler/limits.ts";
import { Fault } from "../../fabric/isa/fault.ts";
import { checkWritable } from "../data/files.ts";
import type { Cursor } from "./scan.ts";

const ENOENT = 2;
const EACCES = 13;

export type Channel = "stdout" | "stderr";

/** A program's surroundings. Text is a string of bytes. */
export interface Environment {
  /** Its name, and its arguments. */
  argv: string[];
  /** All of standard input; asked for at most once. */
  input(): string;
  /** Takes output as it is made. */
  output(channel: Channel, text: string): void;
}

/** An open stream. A file's text is held here, and reaches the disk only when the run has gone well. */
class Stream implements Cursor {
  at = 0;
  ended = false;
  readonly file: { text: string };
  private readonly mode: string;

  constructor(file: { text: string }, mode: string) {
    this.file = file;
    this.mode = mode;
  }

  get text(): string {
    return /[r+]/.test(this.mode) ? this.file.text : "";
  }

  read(most: number): string {
    const text = this.text.slice(this.at, this.at + most);
    this.at += text.length;
    this.ended ||= text.length < most;
    return text;
  }

  write(text: string): boolean {
    const { file } = this;
    if (!/[wa+]/.test(this.mode)) return false;
    if (this.mode[0] === "a") this.at = file.text.length;
    if (this.at + text.length > LIMITS.dataFileBytes)
      throw new Fault(`a file may hold at most ${LIMITS.dataFileBytes >> 20} MB`);
    if (this.at === file.text.length) file.text += text;
    else file.text = file.text.slice(0, this.at).padEnd(this.at, "\0") + text + file.text.slice(this.at + text.length);
    this.at += text.length;
    return true;
  }
}

/** Through any links, even where the file itself does not exist yet. */
function realPath(path: string): string {
  return existsSync(path) ? realpathSync(path) : join(realpathSync(dirname(resolve(path))), basename(path));
}

/** A program's streams. It may read any regular file, and write below the current folder or to a path among its arguments. */
export class Files {
  readonly printed: Record<Channel, string> = { stdout: "", stderr: "" };
  /** Paths that it was not allowed to write. */
  readonly refused = new Set<string>();
  private readonly environment: Environment;
  private readonly streams = new Map<number, Stream>();
  private readonly written = new Map<string, { text: string }>();
  private handles = 3;

  constructor(environment: Environment) {
    this.environment = environment;
  }

  /** A handle, or minus an errno. */
  open(name: string, mode: string): number {
    const writes = /[wa+]/.test(mode);
    let path: string;
    let file: { text: string } | undefined;
    try {
      path = realPath(Buffer.from(name, "latin1").toString());
      const stats = statSync(path, { throwIfNoEntry: false });
      if (stats && (!stats.isFile() || stats.size > LIMITS.dataFileBytes)) return -EACCES;
      if (writes && !this.mayWrite(path)) return -EACCES;
      file = this.written.get(path) ?? (stats && { text: mode[0] === "w" ? "" : readFileSync(path, "latin1") });
    } catch (error) {
      return (error as NodeJS.ErrnoException).code === "ENOENT" ? -ENOENT : -EACCES;
    }
    if (!file && mode[0] === "r") return -ENOENT;
    file ??= { text: "" };
    if (mode[0] === "w") file.text = "";
    if (writes) this.written.set(path, file);
    this.streams.set(++this.handles, new Stream(file, mode));
    return this.handles;
  }

  close(handle: number): void {
    if (handle > 3) this.of(handle);
    if (handle > 3) this.streams.delete(handle);
  }

  of(handle: number): Stream {
    if (handle >= 1 && handle <= 3 && !this.streams.has(handle)) {
      this.streams.set(handle, new Stream({ text: handle === 1 ? this.environment.input() : "" }, "r"));
    }
    const stream = this.streams.get(handle);
    if (!stream) throw new Fault(handle === 0 ? "this stream is a null pointer" : "this stream is not open");
    return stream;
  }

  write(handle: number, text: string): boolean {
    if (handle !== 2 && handle !== 3) return this.of(handle).write(text);
    const channel = handle === 2 ? "stdout" : "stderr";
    if (this.printed[channel].length > LIMITS.dataFileBytes)
      throw new Fault(`a program may print at most ${LIMITS.dataFileBytes >> 20} MB`);
    this.printed[channel] += text;
    this.environment.output(channel, text);
    return true;
  }

  /** Each file that it wrote, with its path. */
  contents(): [path: string, bytes: Uint8Array[]][] {
    return [...this.written].map(([path, { text }]) => [path, [Buffer.from(text, "latin1")]]);
  }

  private mayWrite(path: string): boolean {
    const below = relative(realpathSync("."), path);
    const named = this.environment.argv
      .slice(1)
      .some((argument) => existsSync(dirname(argument)) && realPath(argument) === path);
    if (!named && (below.split(sep)[0] === ".." || isAbsolute(below))) {
      this.refused.add(path);
      return false;
    }
    checkWritable(path);
    return true;
  }
}
