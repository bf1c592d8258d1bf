import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { hdlFiles, LANGUAGES } from "../../tools/designs/hdl/files.ts";

function lacks(program, flag, what) {
  const missing = spawnSync(program, [flag]).error !== undefined;
  if (missing) console.warn(`${program} was not found, so the tests that ${what} are skipped`);
  return missing;
}

export const noSimulator = {
  verilog: lacks("iverilog", "-V", "simulate Verilog"),
  vhdl: lacks("ghdl", "--version", "simulate VHDL"),
};
export const noYosys = lacks("yosys", "-V", "synthesise");
export const noVerilator = lacks("verilator", "--version", "co-simulate the fabric");

/** Runs a command in a folder of its own that holds these files. */
export function runOn(files, command) {
  const folder = mkdtempSync(join(tmpdir(), "fabric-hdl-"));
  try {
    for (const [name, text] of files) writeFileSync(join(folder, name), text);
    const { status, stdout, stderr } = spawnSync("sh", ["-c", command], {
      cwd: folder,
      encoding: "utf8",
      maxBuffer: 1 << 28,
    });
    return { status, output: stdout + stderr };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export function simulate(circuit, language, edit = (text) => text) {
  const files = hdlFiles(circuit, language).map(([name, text]) => [name, edit(text)]);
  return runOn(files, LANGUAGES[language].command(circuit.name));
}

/** What a testbench prints if the hardware does just what the design does. */
export function passing({ design, measures }, { transfers }) {
  const results = transfers.filter(({ valid }) => valid).length;
  const output = `busy: ${measures.activity.join(" ")}\nPASS: ${results} results in ${design.steps} steps on ${design.cells.count} cells\n`;
  return { status: 0, output };
}
