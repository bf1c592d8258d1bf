import { readFileSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../compiler/diagnostic.ts";
import type { Design } from "../rtl/design.ts";
import { runIn, writeInto } from "../rtl/programs.ts";
import { LIBRARY, type Module, NETLIST } from "./yosys.ts";

/** The parts of a mapped tile, with their areas and their longest paths. */

export interface Part {
  name: string;
  /** In the library's unit, which is square micrometres in nearly all. */
  area: number;
  flipFlops: number;
  /** The module whose longest path is the part's, and the pipeline stages that retiming would cut that into. */
  module: string | undefined;
  stages: number;
  nanoseconds?: number;
}

const UNITS = "ce_units";

type Modules = ReadonlyMap<string, Module>;

function sum(modules: Modules, types: readonly string[], measure: "area" | "flipFlops"): number {
  return types.reduce((total, type) => {
    const module = modules.get(type);
    return module ? total + module[measure] + sum(modules, [...module.instances.values()], measure) : total;
  }, 0);
}

/** The types of the instances at a path of patterns, from the top of a tile. */
function typesAt(modules: Modules, ...path: RegExp[]): string[] {
  return path.reduce(
    (parents, pattern) =>
      parents.flatMap((parent) =>
        [...(modules.get(parent)?.instances ?? [])].flatMap(([name, type]) => (pattern.test(name) ? type : [])),
      ),
    ["tile"],
  );
}

/** The CE comes after its own parts, which add up to it. */
export function partsOf({ units }: Design, modules: Modules): Part[] {
  const part = (name: string, types: string[], less: string[] = [], stages = 1): Part => ({
    name,
    area: sum(modules, types, "area") - sum(modules, less, "area"),
    flipFlops: sum(modules, types, "flipFlops") - sum(modules, less, "flipFlops"),
    module: types[0],
    stages,
  });
  const inCe = (...path: RegExp[]): string[] => typesAt(modules, /^ce$/, ...path);
  const inUnits = (pattern: RegExp): string[] => inCe(/^execute$/, /^units$/, pattern);
  const tables = inCe(/resident$/, /^tables$/);
  const own = [
    part("slots", [...inCe(/^slots$/), ...inCe(/^records$/)]),
    part("operand store", [...inCe(/^store$/), ...inCe(/\.read$/)]),
    part("tables", tables),
    part("persistent control", inCe(/resident$/), tables),
    part("launch", inCe(/^launch$/)),
    part("result line", inCe(/^execute$/), inCe(/^execute$/, /^units$/)),
    part("transport", inCe(/^transport$/)),
    ...units.flatMap(({ name, stages }) => {
      const logic = inUnits(new RegExp(`^${name}_[01]$`));
      return logic.length === 0 ? [] : part(name, [...logic, ...inUnits(new RegExp(`^${name}_stages$`))], [], stages);
    }),
  ].filter(({ module }) => module !== undefined);
  const ce = part("CE", inCe());
  const rest = (measure: "area" | "flipFlops"): number => own.reduce((left, each) => left - each[measure], ce[measure]);
  return [
    ...own,
    { name: "the rest", area: rest("area"), flipFlops: rest("flipFlops"), module: undefined, stages: 1 },
    ce,
    part("router", typesAt(modules, /^router$/)),
    part("stream context", ["stream_context"]),
  ];
}

/** The area of the logic of one lane of a unit, without its stages. */
export function logicAreaOf(modules: Modules, unit: string): number {
  return sum(modules, typesAt(modules, /^ce$/, /^execute$/, /^units$/, new RegExp(`^${unit}_0$`)), "area");
}

const TIMING = `read_liberty ${LIBRARY}
set_cmd_units -time ns
read_verilog timed.v
link_design m0
create_clock -name clock -period 0 [get_ports -quiet clk]
set_input_delay -clock clock 0 [all_inputs]
set_output_delay -clock clock 0 [all_outputs]
report_worst_slack -digits 3
`;

/** A module and all under it, named m0, m1 and so on, as OpenSTA reads an escaped name in its own way. */
function netlistOf(top: string, texts: ReadonlyMap<string, string>, modules: Modules): string {
  const names = new Map([[top, "m0"]]);
  for (const name of names.keys())
    for (const type of name === UNITS ? [] : (modules.get(name)?.instances.values() ?? []))
      if (!names.has(type)) names.set(type, `m${names.size}`);
  const kept = [...names.keys()].map((name) => {
    const text = texts.get(name) ?? "";
    return name === UNITS ? text.match(/^(?:module| {2}input| {2}output|endmodule).*\n/gm)?.join("") : text;
  });
  return kept
    .join("")
    .replace(/^(module | {2})\\?([^\s(]+)/gm, (all, lead: string, name: string) =>
      names.has(name) ? lead + names.get(name) : all,
    );
}

/**
 * Has OpenSTA find each part's longest path, from any input or register to any output or register. Wires have no delay.
 * The units are cut out of the modules that hold them, as their registers have not been retimed.
 */
export function addDelays(folder: string, parts: readonly Part[], modules: Modules): void {
  const netlist = readFileSync(join(folder, NETLIST), "latin1").split(/^(?=module )/m);
  const texts = new Map(netlist.map((text) => [/^module \\?([^\s(]+)/.exec(text)?.[1] ?? "", text]));
  for (const part of parts) {
    if (part.module === undefined) continue;
    writeInto(
      folder,
      new Map([
        ["timed.v", netlistOf(part.module, texts, modules)],
        ["timing.tcl", TIMING],
      ]),
    );
    const printed = runIn(folder, "sta", ["-no_splash", "-exit", "timing.tcl"]);
    const [, slack] = /^worst slack (-\S+)/m.exec(printed) ?? [];
    if (!slack) throw new InputError(`'sta' found no path in the ${part.name}: ${printed.trim().split("\n")[0]}`);
    part.nanoseconds = -Number(slack);
  }
}
