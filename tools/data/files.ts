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
import { dirname } from "node:path";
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

/** Refuses a path that could not be written, before any time is spent on what would go there. */
export function checkWritable(path: string): void {
  writing(path, () => {
    if (path === "-") throw new Error("results go to files, not to standard output; for a file of that name, give ./-");
    if (existsSync(path) && statSync(path).isDirectory()) throw new Error("it is a directory");
    accessSync(existsSync(path) ? path : dirname(path), constants.W_OK);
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
      checkWritable(path);
      writing(path, () => {
        const old = statSync(path, { throwIfNoEntry: false });
        // A pipe or a device cannot be replaced.
        if (old && !old.isFile()) return pour(path, pieces);
        const target = old ? realpathSync(path) : path;
        const draft = `${target}.${process.pid}.${drafts.length}.tmp`;
        drafts.push({ path, draft, target });
        pour(draft, pieces);
        if (old) chmodSync(draft, old.mode);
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
