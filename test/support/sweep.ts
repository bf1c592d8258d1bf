import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../../compiler/files.ts";

export const SUM =
  "int sum(int n, const int x[n]) {\n  int s = 0;\n  for (int i = 0; i < n; i++)\n    s += x[i];\n  return s;\n}\n";

/** 200 quick points of SUM. */
export const GRID = ["--mapping", "generic", "--vary", "arg.n=1..50", "--vary", "noc.hopCycles=1..4"];

export const SPIN =
  "unsigned spin(unsigned n) {\n  unsigned s = 3;\n  while (n--)\n    s = s * s + n;\n  return s;\n}\n";

/** Two points of SPIN, of which the second would take hours. */
export const SLOW = ["--mapping", "generic", "--max-cycles", "1e12", "--vary", "arg.n=1,4000000000"];

/** The names of the points in a results folder. */
export function savedIn(folder) {
  const points = join(folder, "points");
  return existsSync(points) ? readdirSync(points).filter((name) => name.endsWith(".json")) : [];
}

/** The built command, left running. */
export function started(cwd, ...args) {
  const child = spawn(process.execPath, [packagePath("dist", "fabric.js"), ...args], { cwd });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].on("data", (text) => {
      output[name] += text;
    });
  }
  return { child, output, ended: once(child, "close").then(([status]) => ({ status, ...output })) };
}
