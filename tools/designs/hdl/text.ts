import { bitsIn, type CellKind, type Circuit, type Wire } from "./circuit.ts";

/** What the writers of both languages share. */

export interface Language {
  extension: string;
  cellText(kind: CellKind, circuit: Circuit): string[];
  arrayText(circuit: Circuit): string[];
  testbenchText(circuit: Circuit): string[];
  /** The files of fabric/rtl that some text needs. */
  partsIn(text: string, read: (file: string) => string): string[];
  /** Runs the testbench, in the folder of the files. */
  command(name: string): string;
}

/** A testbench watches this many steps past the design's, in which nothing more may happen. */
export const MARGIN = 4;

export function hex(word: bigint, bits: number): string {
  return word.toString(16).padStart(Math.ceil(bits / 4), "0");
}

export function indented(lines: readonly string[], by = 2): string[] {
  return lines.map((line) => line && " ".repeat(by) + line);
}

export function listed(items: readonly string[], separator: string, by: number): string[] {
  return indented(
    items.map((item, at) => (at + 1 < items.length ? item + separator : item)),
    by,
  );
}

/** The names of a cell's outputs of data. */
export function portsOf({ sends, outlets }: CellKind): string[] {
  return [...sends.map(({ name }) => name), ...outlets.flatMap(({ name, valid }) => [name, valid])];
}

export function arrayPortsOf({ scalars, inputs, outputs }: Circuit): string[] {
  const words = [...scalars, ...inputs, ...outputs].map(({ name }) => name);
  return ["clk", "rst", "busy", "working", ...words, ...outputs.map(({ valid }) => valid)];
}

/** Those that a cell declares for itself. */
export function wiresIn({ counters, units, outlets }: CellKind): Wire[] {
  return [...counters, ...units.flatMap((unit) => [...unit.operands, unit]), ...outlets.map(({ picked }) => picked)];
}

/** In every format, an ordinary number that data is unlikely to hold. */
export function junkFor({ format }: Wire): bigint {
  return 0xc35a5a5b5a5a5a5bn >> BigInt(64 - bitsIn(format));
}
