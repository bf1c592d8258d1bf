import { readFileSync } from "node:fs";
import { grouped, InputError } from "../../../compiler/diagnostic.ts";
import { packagePath } from "../../../compiler/files.ts";
import type { Study } from "../study.ts";
import type { Circuit } from "./circuit.ts";
import { hardwareFor } from "./operations.ts";
import { VERILOG } from "./verilog.ts";
import { VHDL } from "./vhdl.ts";

export const LANGUAGES = { verilog: VERILOG, vhdl: VHDL };

/** The text of a larger array would pass a hundred megabytes. */
const MAX_CELLS = 50_000;

/** Refuses by name an operation that has no hardware. */
export function checkOperations({ nest }: Study): void {
  const missing = nest.space.statements.find(({ op }) => !hardwareFor(op, ["a", "b", "c"]));
  if (!missing) return;
  const has = "arithmetic, square roots, comparisons and conversions";
  throw new InputError(`--hdl has no hardware for '${missing.op.split(".")[0]}'; cells have ${has}`, missing.place);
}

/** Each file's name and text. Together they need nothing else. */
export function hdlFiles(circuit: Circuit, language: keyof typeof LANGUAGES): [name: string, text: string][] {
  const { extension, cellText, arrayText, testbenchText, partsIn } = LANGUAGES[language];
  const { name, kinds, instances } = circuit;
  if (instances.length > MAX_CELLS)
    throw new InputError(
      `the array has ${grouped(instances.length)} cells, and --hdl writes at most ${grouped(MAX_CELLS)}; use --fold`,
    );
  const file = (entity: string, lines: string[]): [string, string] => [
    `${entity}.${extension}`,
    `${lines.join("\n")}\n`,
  ];
  const own = [
    ...kinds.map((kind) => file(kind.name, cellText(kind, circuit))),
    file(`${name}_array`, arrayText(circuit)),
  ];
  const read = (part: string): string => readFileSync(packagePath("fabric", "rtl", part), "utf8");
  const parts = partsIn(own.map(([, text]) => text).join(""), read);
  return [
    ...parts.map((part): [string, string] => [part, read(part)]),
    ...own,
    file(`${name}_testbench`, testbenchText(circuit)),
  ];
}
