import {
  accessSync,
  chmodSync,
  closeSync,
  constants,
  existsSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { InputError } from "../../compiler/diagnostic.ts";
import { readBytes, reasonOf } from "../../compiler/files.ts";
import { LIMITS } from "../../compiler/limits.ts";
import { parseTable } from "./formats.ts";
import type { Pieces, Table } from "./table.ts";

const TEXT_PER_WRITE = 1 << 16;

export function readTable(path: string): Table {
  return parseTable(path, readBytes(path, LIMITS.dataFileBytes));
}

function writing(path: string, step: () => void): void {
  try {
    step();
  } catch (error) {
    throw new InputError(`cannot write '${path}': ${reasonOf(error)}`);
  }
}

/** A new, empty file beside the target. Undefined if the folder takes none, but the target itself can be written. */
function draftFor(target: string): string | undefined {
  const draft = join(dirname(target), `.fabric-${process.pid}-${Math.random().toString(36).slice(2)}.tmp`);
  try {
    writeFileSync(draft, "", { flag: "wx" });
    return draft;
  } catch (error) {
    if (!existsSync(target) || !/^E(ACCES|PERM|NOENT)$/.test((error as NodeJS.ErrnoException).code ?? "")) throw error;
    closeSync(openSync(target, constants.O_WRONLY));
    return undefined;
  }
}

/** What is written in the end: the file that a link leads to. Undefined for a pipe or a device, which cannot be replaced. */
function targetOf(path: string): string | undefined {
  if (path === "-") throw new Error("results go to files, not to standard output; for a file of that name, give ./-");
  const old = statSync(path, { throwIfNoEntry: false });
  if (old?.isDirectory()) throw new Error("it is a directory");
  if (/(^|\/)\.?$/.test(path)) throw new Error("it names a directory");
  if (old) accessSync(path, constants.W_OK);
  return old ? (old.isFile() ? realpathSync(path) : undefined) : path;
}

/** Refuses a path that could not be written, before any time is spent on what would go there. Only trying can tell. */
export function checkWritable(path: string): void {
  writing(path, () => {
    const target = targetOf(path);
    const draft = target && draftFor(target);
    if (draft) rmSync(draft);
  });
}

function pour(path: string, pieces: Pieces): void {
  const descriptor = openSync(path, "w");
  try {
    let text = "";
    for (const piece of pieces) {
      if (typeof piece === "string") text += piece;
      if (typeof piece === "string" && text.length < TEXT_PER_WRITE) continue;
      writeFileSync(descriptor, text);
      text = "";
      if (typeof piece !== "string") writeFileSync(descriptor, piece);
    }
    writeFileSync(descriptor, text);
  } finally {
    closeSync(descriptor);
  }
}

/** Writes beside each file, and renames only when all are written, so that a failure leaves what was there. */
export function writeAll(files: readonly (readonly [path: string, pieces: Pieces])[]): void {
  const drafts: { path: string; draft: string; target: string }[] = [];
  try {
    for (const [path, pieces] of files) {
      writing(path, () => {
        const target = targetOf(path);
        const draft = target && draftFor(target);
        if (!target || !draft) return pour(path, pieces);
        drafts.push({ path, draft, target });
        pour(draft, pieces);
        if (existsSync(target)) chmodSync(draft, statSync(target).mode);
      });
    }
    for (const { path, draft, target } of drafts) writing(path, () => renameSync(draft, target));
  } finally {
    for (const { draft } of drafts) if (existsSync(draft)) rmSync(draft);
  }
}

export function writeWhole(path: string, content: string | Uint8Array): void {
  writeAll([[path, [content]]]);
}
