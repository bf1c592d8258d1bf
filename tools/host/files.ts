import { accessSync, constants, existsSync, lstatSync, readFileSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { InputError } from "../../compiler/diagnostic.ts";
import { LIMITS } from "../../compiler/limits.ts";
import { Fault } from "../../fabric/isa/fault.ts";
import { checkWritable } from "../data/files.ts";
import { CallFailure, ERRORS, type ErrorName } from "./errno.ts";
import { type Content, OPEN, Stream, streamOf } from "./stream.ts";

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

export interface Status {
  kind: Content["kind"];
  bytes: number;
}

const MAX_DESCRIPTORS = 1024;
const STANDARD_NAMES = ["/dev/stdin", "/dev/stdout", "/dev/stderr", "/dev/fd/0", "/dev/fd/1", "/dev/fd/2"];
const NULL_DEVICE = "/dev/null";

/** Through any links, even where the file itself does not exist yet. */
function realPath(path: string): string {
  return existsSync(path) ? realpathSync(path) : join(realpathSync(dirname(resolve(path))), basename(path));
}

/** Turns what the system refuses into a failure of the program's call. */
function onDisk<T>(name: string, step: (path: string) => T): T {
  try {
    const path = Buffer.from(name, "latin1").toString();
    if (path === "") throw new CallFailure("ENOENT");
    // A final slash is lost in a real path.
    if (path.endsWith("/")) statSync(path);
    return step(path);
  } catch (error) {
    const { code = "" } = error as NodeJS.ErrnoException;
    if (!code && !(error instanceof InputError)) throw error;
    throw new CallFailure(Object.hasOwn(ERRORS, code) ? (code as ErrorName) : "EACCES");
  }
}

/**
 * A program's descriptors. It may read any regular file, and write below the current folder or to a path among its
 * arguments. A file's text is held here, and reaches the disk only when the run has gone well.
 */
export class Files {
  readonly printed: Record<Channel, string> = { stdout: "", stderr: "" };
  /** Paths that it was not allowed to write. */
  readonly refused = new Set<string>();
  private readonly environment: Environment;
  /** Standard input is not waited for until it is used, so each descriptor has a way to its stream. */
  private readonly descriptors: ((() => Stream) | undefined)[];
  private readonly known = new Map<string, Content>();

  constructor(environment: Environment) {
    this.environment = environment;
    let input: Stream | undefined;
    const outputs = (["stdout", "stderr"] as const).map((channel) => {
      const stream = new Stream(
        { kind: "device", text: "", sink: (text) => this.print(channel, text) },
        OPEN.writeOnly,
      );
      return (): Stream => stream;
    });
    this.descriptors = [(): Stream => (input ??= streamOf(environment.input())), ...outputs];
  }

  /** Returns the descriptor: the one asked for, or else the lowest that is free. */
  open(name: string, flags: number, descriptor?: number): number {
    const { descriptors } = this;
    const chosen = descriptor ?? [...descriptors, undefined].indexOf(undefined);
    if (chosen >= MAX_DESCRIPTORS) throw new CallFailure("EMFILE");
    const standard = STANDARD_NAMES.indexOf(name);
    if (standard >= 0) {
      if (!descriptors[standard % 3]) throw new CallFailure("ENOENT");
      descriptors[chosen] = descriptors[standard % 3];
      return chosen;
    }
    const content: Content =
      name === NULL_DEVICE ? { kind: "device", text: "" } : onDisk(name, (path) => this.contentOf(path, flags));
    const stream = new Stream(content, flags);
    descriptors[chosen] = () => stream;
    return chosen;
  }

  isOpen(descriptor: number): boolean {
    return this.descriptors[descriptor] !== undefined;
  }

  close(descriptor: number): void {
    if (!this.isOpen(descriptor)) throw new CallFailure("EBADF");
    this.descriptors[descriptor] = undefined;
  }

  of(descriptor: number): Stream {
    const stream = this.descriptors[descriptor];
    if (!stream) throw new CallFailure("EBADF");
    return stream();
  }

  /** Of a descriptor, or of a path. */
  statusOf(subject: number | string): Status {
    const ofContent = ({ kind, text }: Content): Status => ({ kind, bytes: text.length });
    if (typeof subject === "number") return ofContent(this.of(subject).content);
    if (STANDARD_NAMES.includes(subject)) return this.statusOf(STANDARD_NAMES.indexOf(subject) % 3);
    if (subject === NULL_DEVICE) return { kind: "device", bytes: 0 };
    return onDisk(subject, (path) => {
      const content = this.known.get(realPath(path));
      if (content) return ofContent(content);
      const stats = statSync(path);
      return { kind: stats.isFile() ? "file" : stats.isDirectory() ? "directory" : "device", bytes: stats.size };
    });
  }

  /** Each file that it wrote, with its path. */
  contents(): [path: string, bytes: Uint8Array[]][] {
    return [...this.known].flatMap(([path, { text, changed }]) =>
      changed ? [[path, [Buffer.from(text, "latin1")]]] : [],
    );
  }

  private print(channel: Channel, text: string): void {
    if (this.printed[channel].length > LIMITS.dataFileBytes)
      throw new Fault(`a program may print at most ${LIMITS.dataFileBytes >> 20} MB`);
    this.printed[channel] += text;
    this.environment.output(channel, text);
  }

  private contentOf(given: string, flags: number): Content {
    const path = realPath(given);
    const stats = statSync(path, { throwIfNoEntry: false });
    const creates = (flags & OPEN.create) !== 0;
    const writes = (flags & (OPEN.access | OPEN.truncate)) !== 0;
    let content = this.known.get(path);
    if (creates && flags & OPEN.exclusive && (content || lstatSync(given, { throwIfNoEntry: false })))
      throw new CallFailure("EEXIST");
    // This tells a missing file from a path that leads through a file.
    if (!content && !stats && !(creates && statSync(dirname(path)).isDirectory())) statSync(path);
    if (stats?.isDirectory()) {
      if (writes || creates) throw new CallFailure("EISDIR");
      return { kind: "directory", text: "" };
    }
    if (stats && !stats.isFile()) throw new CallFailure("EACCES");
    if (writes || (!content && !stats)) this.checkMayWrite(path);
    if (!content) {
      const isRead = stats && !(flags & OPEN.truncate);
      if (isRead && stats.size > LIMITS.dataFileBytes) throw new CallFailure("EFBIG");
      content = { kind: "file", text: isRead ? readFileSync(path, "latin1") : "", changed: !stats };
      this.known.set(path, content);
    }
    return flags & OPEN.truncate ? Object.assign(content, { text: "", changed: true }) : content;
  }

  private checkMayWrite(path: string): void {
    const below = relative(realpathSync("."), path);
    const named = this.environment.argv
      .slice(1)
      .some((argument) => existsSync(dirname(argument)) && realPath(argument) === path);
    if (!named && (below.split(sep)[0] === ".." || isAbsolute(below))) {
      this.refused.add(path);
      throw new CallFailure("EACCES");
    }
    accessSync(existsSync(path) ? path : dirname(path), constants.W_OK);
    checkWritable(path);
  }
}
