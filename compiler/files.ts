import { existsSync, readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { InputError, type Place, type SourceFile } from "./diagnostic.ts";

/** A path inside the installed package, whether this code runs from source or from the bundle. */
export function packagePath(...parts: string[]): string {
  let root = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(root, "package.json")) && dirname(root) !== root) root = dirname(root);
  return join(root, ...parts);
}

const REASONS: Record<string, string> = {
  ENOENT: "no such file or directory",
  ENOTDIR: "no such file or directory",
  EACCES: "permission denied",
  EPERM: "permission denied",
  EISDIR: "it is a directory",
  ENOSPC: "the disk is full",
  EROFS: "the file system is read-only",
};

/** Why a file operation failed, in plain words. */
export function reasonOf(error: unknown): string {
  const { code, message } = error as NodeJS.ErrnoException;
  return REASONS[code ?? ""] ?? message;
}

export function isFile(path: string): boolean {
  return existsSync(path) && !statSync(path).isDirectory();
}

export function isScript({ name }: SourceFile): boolean {
  return /\.[mc]?[jt]s$/i.test(name);
}

export function readBytes(path: string, limit: number, place?: Place): Buffer {
  try {
    const stats = statSync(path);
    if (stats.size > limit) throw new Error(`it is larger than the limit of ${limit >> 20} MB`);
    if (stats.isCharacterDevice()) throw new Error("it is a device, not a file");
    return readFileSync(path);
  } catch (error) {
    throw new InputError(`cannot read '${path}': ${reasonOf(error)}`, place);
  }
}

function encodingOf(bytes: Buffer): string {
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] > 0 && bytes[1] === 0)) return "utf-16le";
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] > 0)) return "utf-16be";
  return "utf-8";
}

/** Text as people save it: UTF-8, UTF-16 or Latin-1, with or without a byte-order mark, with any line ends. */
export function decodeText(name: string, bytes: Buffer): SourceFile {
  let text: string;
  let latin1 = false;
  try {
    text = new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    text = bytes.toString("latin1").replace(/^\xef\xbb\xbf/, "");
    latin1 = true;
  }
  // DOS ends a text with Ctrl-Z.
  if (text.endsWith("\x1a")) text = text.slice(0, -1);
  if (text.includes("\0")) throw new InputError(`'${name}' is not a text file`);
  return {
    name,
    text: text.replace(/\r+\n?/g, (ends) => (ends.endsWith("\n") ? "\n" : "\n".repeat(ends.length))),
    latin1,
  };
}

export function readText(path: string, limit: number, place?: Place): SourceFile {
  return decodeText(path, readBytes(path, limit, place));
}
