import { extname } from "node:path";
import { InputError } from "../../compiler/diagnostic.ts";
import { decodeText } from "../../compiler/files.ts";
import { readDelimited, writeDelimited } from "./delimited.ts";
import { looksLikeJson, readJson, writeJson } from "./json.ts";
import { looksLikeMatrixMarket, readMatrixMarket, writeMatrixMarket } from "./matrix-market.ts";
import { looksLikeNpy, readNpy, writeNpy } from "./npy.ts";
import type { ArrayData, Pieces, Table } from "./table.ts";
import { checkLineCount } from "./text.ts";

/** Formats that users may well bring, by extension and by their first bytes. */
const FOREIGN: { extension: RegExp; start?: RegExp; kind: string; advice: string }[] = [
  { extension: /^npz$/, kind: "a NumPy archive", advice: "unzip it, and give one of its .npy files" },
  { extension: /^(xls[xmb]?|ods)$/, kind: "a spreadsheet", advice: "save the sheet as CSV" },
  { extension: /^mat$/, start: /^MATLAB \d\.\d MAT/, kind: "a MATLAB file", advice: "save CSV with writematrix" },
  { extension: /^(h5|hdf5)$/, start: /^\x89HDF/, kind: "an HDF5 file", advice: "save the array with numpy.save" },
  {
    extension: /^(gz|tgz|bz2|xz|zip|tar)$/,
    // biome-ignore lint/suspicious/noControlCharactersInRegex: these are the marks of gzip and zip
    start: /^(\x1f\x8b|PK\x03\x04)/,
    kind: "an archive",
    advice: "unpack it first",
  },
];

function extensionOf(path: string): string {
  return extname(path).slice(1).toLowerCase();
}

/** The content decides where it can, so that a pipe or a misnamed file is not misread as delimited text. */
export function parseTable(path: string, bytes: Buffer): Table {
  if (looksLikeNpy(bytes)) return readNpy(path, bytes);
  const type = extensionOf(path);
  const head = bytes.toString("latin1", 0, 16);
  const foreign = FOREIGN.find(({ extension, start }) => extension.test(type) || start?.test(head));
  if (foreign) throw new InputError(`cannot read '${path}', which is ${foreign.kind}; ${foreign.advice}`);
  if (type === "npy") return readNpy(path, bytes);
  const file = decodeText(path, bytes);
  checkLineCount(file);
  if (type === "mtx" || looksLikeMatrixMarket(file)) return readMatrixMarket(file);
  return type === "json" || looksLikeJson(file) ? readJson(file) : readDelimited(file);
}

/** The extension decides. */
export function writerFor(path: string): (array: ArrayData) => Pieces {
  const type = extensionOf(path);
  const foreign = FOREIGN.find(({ extension }) => extension.test(type));
  if (foreign) throw new InputError(`cannot write '${path}' as ${foreign.kind}; use .csv, .tsv, .mtx, .npy or .json`);
  if (type === "npy") return writeNpy;
  if (type === "mtx") return writeMatrixMarket;
  if (type === "json") return writeJson;
  return (array) => writeDelimited(array, type === "tsv" || type === "tab" ? "\t" : ",");
}
