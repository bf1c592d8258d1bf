import { InputError, locate } from "../../compiler/diagnostic.ts";
import { parseTable, writerFor } from "../../tools/data/formats.ts";
import { thrownBy } from "./run.ts";

/** Data files in memory, for the tests of their formats. */

export function load(name, content, element = "f64") {
  const table = parseTable(name, Buffer.from(content));
  const values = [];
  table.read(element, (index, value) => {
    values[index] = value;
  });
  return { shape: table.shape, values, notes: table.notes };
}

/** As `line:column: message`. */
export function refusal(name, content, element) {
  const error = thrownBy(() => load(name, content, element));
  if (!(error instanceof InputError)) throw error;
  const { line, column } = error.place ? locate(error.place) : {};
  return line ? `${line}:${column}: ${error.message}` : error.message;
}

export function saved(name, element, shape, values) {
  const pieces = writerFor(name)({ name: "A", element, shape, at: (index) => values[index] });
  return Buffer.concat(Array.from(pieces, (piece) => Buffer.from(piece)));
}

export function npy(descr, shape, hex, { version = 1, fortran = "False" } = {}) {
  const header = `{'descr': ${descr}, 'fortran_order': ${fortran}, 'shape': ${shape}, }\n`;
  const length = Buffer.alloc(version === 1 ? 2 : 4);
  length.writeUInt16LE(header.length);
  const parts = [
    Buffer.from("\x93NUMPY", "latin1"),
    [version, 0],
    length,
    header,
    Buffer.from(hex.replaceAll(" ", ""), "hex"),
  ];
  return Buffer.concat(parts.map((part) => Buffer.from(part)));
}
