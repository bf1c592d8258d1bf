import {
  accessSync,
  chmodSync,
  constants,
  existsSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, extname } from "node:path";
import { InputError } from "../../compiler/diagnostic.ts";
import { readText, reasonOf } from "../../compiler/files.ts";
import { LIMITS } from "../../compiler/limits.ts";
import { readDelimited, writeDelimited } from "./delimited.ts";
import type { ArrayData, Table } from "./table.ts";

function checkFormat(path: string): void {
  if (/^\.(mtx|npy|npz|json|xlsx?|mat)$/i.test(extname(path))) {
    throw new InputError(`'${path}': data files must be CSV or other delimited text`);
  }
}

export function readTable(path: string): Table {
  checkFormat(path);
  return readDelimited(readText(path, LIMITS.dataFileBytes));
}

export function formatArray(path: string, array: ArrayData): string {
  checkFormat(path);
  return writeDelimited(array, /^\.(tsv|tab)$/i.test(extname(path)) ? "\t" : ",");
}

/** Refuses a path that could not be written, before any time is spent on what would go there. */
export function checkWritable(path: string): void {
  try {
    if (existsSync(path) && statSync(path).isDirectory()) throw new Error("it is a directory");
    accessSync(existsSync(path) ? path : dirname(path), constants.W_OK);
  } catch (error) {
    throw new InputError(`cannot write '${path}': ${reasonOf(error)}`);
  }
}

/** Writes beside the file and renames, so that a failure leaves what was there. */
export function writeWhole(path: string, content: string | Uint8Array): void {
  checkWritable(path);
  const old = statSync(path, { throwIfNoEntry: false });
  const target = old?.isFile() ? realpathSync(path) : path;
  const draft = old && !old.isFile() ? target : `${target}.${process.pid}.tmp`;
  try {
    writeFileSync(draft, content);
    if (draft === target) return;
    if (old) chmodSync(draft, old.mode);
    renameSync(draft, target);
  } catch (error) {
    if (draft !== target) rmSync(draft, { force: true });
    throw new InputError(`cannot write '${path}': ${reasonOf(error)}`);
  }
}
