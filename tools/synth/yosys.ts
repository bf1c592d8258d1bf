import { readFileSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../../compiler/files.ts";
import type { Files } from "../rtl/files.ts";
import { runIn, writeInto } from "../rtl/programs.ts";

/** Runs Yosys on a tile and a stream context. The hierarchy is kept, so that a module is mapped once however often it is used. */

export const LIBRARY = "cells.lib";
export const NETLIST = "netlist.v";
export const TOPS = ["tile", "stream_context"];

/** A mapped module, by Yosys's name for it. */
export interface Module {
  /** In the library's unit, without its submodules. */
  area: number;
  flipFlops: number;
  /** By instance name. */
  instances: Map<string, string>;
}

/** Yosys takes one top, so this holds both. Their ports are left open, and `keep` saves them. */
const BOTH = `module both;\n${TOPS.map((top) => `  (* keep *) ${top} ${top} ();\n`).join("")}endmodule\n`;

/** Fails on a latch, a wire with no driver or two, or a combinational loop anywhere in the hierarchy. */
export function checkScript(files: Files): string[] {
  return [
    `read_verilog -sv -defer ${[...files.keys()].filter((name) => name.endsWith(".sv")).join(" ")} both.sv`,
    "hierarchy -check -top both",
    "proc -noopt; opt_expr; opt_clean",
    "select -assert-none t:$dlatch t:$adlatch t:$dlatchsr t:$sr",
    // Each pass once: repeating them until nothing changes takes several times as long, and ABC does that work anyway.
    "opt_merge; opt_muxtree; opt_reduce; wreduce; opt_clean; peepopt; opt_dff; opt_expr; opt_clean",
    "opt_mem; memory_collect; memory_map; opt_expr -undriven -mux_undef; opt_clean",
    ...TOPS.flatMap((top) => ["design -push-copy", `hierarchy -top ${top}`, "flatten", "check -assert", "design -pop"]),
  ];
}

export function runScript(folder: string, files: Files, script: readonly string[]): void {
  writeInto(folder, new Map([...files, ["both.sv", BOTH], ["script.ys", `${script.join("\n")}\n`]]));
  runIn(folder, "yosys", ["-q", "-s", "script.ys"]);
}

function mapScript(): string[] {
  return [
    // A unit of the user's has constant variants, and those prune its steps.
    "flatten unit*_*",
    "techmap -map select.map; opt_expr -mux_undef; opt_clean; wreduce; alumacc; techmap; opt_expr -mux_undef; opt_clean",
    `dfflibmap -liberty ${LIBRARY}`,
    `abc -liberty ${LIBRARY} -script +strash;&get,-n;&nf,-R,300;&put;topo;buffer,-p,-N,12`,
    "opt_clean -purge",
    `tee -q -o statistics.txt stat -liberty ${LIBRARY}`,
    `write_verilog -noattr -noexpr -simple-lhs ${NETLIST}`,
  ];
}

function unescaped(name: string): string {
  return name.replace(/^\\/, "");
}

/** `folder` must hold the LIBRARY, and gets the NETLIST. */
export function synthesise(folder: string, files: Files): Map<string, Module> {
  const rule = readFileSync(packagePath("fabric", "rtl", "select.map"), "utf8");
  runScript(folder, new Map([...files, ["select.map", rule]]), [...checkScript(files), ...mapScript()]);
  return modulesIn(folder);
}

export function modulesIn(folder: string): Map<string, Module> {
  const read = (name: string): string => readFileSync(join(folder, name), "latin1");
  const clocked = new Set(
    read(LIBRARY)
      .split(/\bcell\s*\(/)
      .flatMap((cell) => (/\bff\s*\(/.test(cell) ? (/^\s*"?(\w+)/.exec(cell)?.[1] ?? []) : [])),
  );
  const modules = new Map<string, Module>();
  for (const [, name, body] of read("statistics.txt").matchAll(/^=== (\S+) ===$([^=]*(?:=(?!==)[^=]*)*)/gm))
    modules.set(name, {
      area: Number(/Chip area for module .*: (\S+)/.exec(body)?.[1] ?? 0),
      flipFlops: 0,
      instances: new Map(),
    });
  let current: Module | undefined;
  for (const [, defined, type, instance] of read(NETLIST).matchAll(/^module (\S+?) ?\(|^ {2}(\S+) +(\S+) +\($/gm)) {
    if (defined) current = modules.get(unescaped(defined));
    else if (modules.has(unescaped(type))) current?.instances.set(unescaped(instance), unescaped(type));
    else if (current && clocked.has(type)) current.flipFlops++;
  }
  return modules;
}
