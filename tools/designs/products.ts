import { existsSync, mkdirSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { InputError, plural } from "../../compiler/diagnostic.ts";
import { reasonOf } from "../../compiler/files.ts";
import { checkWritable } from "../data/files.ts";
import type { Json } from "../report/json.ts";
import { labelled } from "../report/plain.ts";
import { MOST, some, type TextOptions } from "./abridge.ts";
import { checkOperations, hdlFiles, LANGUAGES } from "./hdl/files.ts";
import { circuitOf } from "./hdl/netlist.ts";
import { designName } from "./labels.ts";
import { netWriterFor } from "./petri/formats.ts";
import { play } from "./petri/game.ts";
import { netOf } from "./petri/net.ts";
import { propertiesOf } from "./petri/properties.ts";
import type { Examined, Study } from "./study.ts";

/** What is made of one design besides its report: files, and what the report says of them. */
export interface Product {
  option: "hdl" | "petri";
  files: [path: string, text: string][];
  json: Json;
  lines(options: TextOptions): string[];
  /** Why it is not verified. */
  fault?: string | undefined;
}

/** Refuses a folder that could be neither written into nor made. */
export function checkFolder(folder: string): void {
  if (folder === "") throw new InputError("-o needs the name of a folder");
  let nearest = resolve(folder);
  while (!existsSync(nearest)) nearest = dirname(nearest);
  if (!statSync(nearest).isDirectory()) throw new InputError(`cannot write into '${folder}': '${nearest}' is a file`);
  checkWritable(join(nearest, "testbench"));
}

export function makeFolder(folder: string): void {
  try {
    mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw new InputError(`cannot make '${folder}': ${reasonOf(error)}`);
  }
}

export function hdlProduct(
  study: Study,
  examined: Examined,
  language: keyof typeof LANGUAGES,
  folder: string,
): Product {
  checkOperations(study);
  const circuit = circuitOf(study, examined);
  const files = hdlFiles(circuit, language);
  const [top, command] = [`${circuit.name}_array`, LANGUAGES[language].command(circuit.name)];
  const rows = circuit.instances.reduce((most, { program }) => Math.max(most, program.rows.length), 0);
  const summary =
    `${plural(files.length, "file")} in ${folder}: ${top}, with ${plural(circuit.kinds.length, "kind")} of cell ` +
    `and at most ${plural(rows, "row")} in a control unit's table. To run its testbench there:`;
  return {
    option: "hdl",
    files: files.map(([name, text]) => [join(folder, name), text]),
    json: { language, folder, files: files.map(([name]) => name), top, controlRows: rows, command },
    lines: () => [...labelled("hdl", summary), `  ${command}`],
  };
}

export async function petriProduct(study: Study, examined: Examined, file: string): Promise<Product> {
  const net = netOf(study, examined);
  const { live, bound } = propertiesOf(net);
  const { waves, mismatch } = play(net, study, examined);
  const text = await netWriterFor(file)(net, `${study.image.kernel}: ${designName(examined.design)}`);
  const roles: Record<string, number> = {};
  for (const { role } of net.transitions) roles[role] = (roles[role] ?? 0) + 1;
  const [bounded, inStep] = [bound < Infinity, String(waves) === String(examined.measures.activity)];
  const size = `${plural(net.places.length, "place")} and ${plural(net.transitions.length, "transition")}`;
  const counts = Object.entries(roles).map(([role, count]) => `${count}\u00a0${role}`);
  const properties = `${live ? "live" : "NOT live"}, and ${bounded ? `bounded: at most ${plural(bound, "token")} in a place` : "NOT bounded"}`;
  return {
    option: "petri",
    files: [[file, text]],
    json: {
      ...{ file, places: net.places.length, transitions: roles, live, bounded, bound: bounded ? bound : null },
      ...{ waves, wavesAreSteps: inStep, verified: mismatch === undefined, mismatch },
    },
    lines: (options) => [
      ...labelled("petri", `${file}: ${size} (${counts.join(", ")}). It is ${properties}`),
      ...labelled(mismatch ? "WRONG" : "game", mismatch ?? "the tokens' result equals the interpreter's, bit for bit"),
      ...labelled(
        "waves",
        `${some(waves.map(String), MOST.activity, options).join(" ")}${inStep ? ", as the design's steps" : "; no operator fires after its step"}`,
      ),
    ],
    fault: mismatch && `in the net, ${mismatch}`,
  };
}
