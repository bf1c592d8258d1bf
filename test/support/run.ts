import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { verify } from "../../compiler/analysis/verify.ts";
import { packagePath } from "../../compiler/files.ts";
import { readSource } from "../../tools/kernels.ts";
import { nested } from "../../tools/report/json.ts";
import { execute } from "../../tools/run/execute.ts";
import { prepare } from "../../tools/run/inputs.ts";
import { buildJob } from "../../tools/run/job.ts";

export const SAMPLES = packagePath("test", "samples");
export const SAMPLE_KERNELS = readdirSync(join(SAMPLES, "kernels")).map((file) => file.slice(0, -2));

/** Public data that is not part of the project. Tests that need it are skipped without it. */
export const shared = (name) => packagePath("..", "shared", "data", name);
export const noShared = !existsSync(shared("README.md"));
if (noShared) console.warn("../shared/data was not found, so the tests that read it are skipped");

export const sample = (name) => readSource(join(SAMPLES, "kernels", `${name}.c`));
export const source = (text) => ({ name: "k.c", text });
export const pairs = (object) => Object.entries(object).map(([name, value]) => [name, String(value)]);

/** Compiles with the IR verified after every pass. `arg`, `in`, `set` and `size` may be plain objects. */
export function build(file, options = {}) {
  const lists = Object.fromEntries(["arg", "in", "set", "size"].map((key) => [key, pairs(options[key] ?? {})]));
  const files = [file].flat().map((each) => (typeof each === "string" ? source(each) : each));
  return buildJob(files, { ...options, ...lists, afterPass: (_, fn) => verify(fn) });
}

export function run(file, options = {}) {
  const job = build(file, options);
  const start = prepare(job.image, job.inputs);
  const result = execute(job.image, start, { maxCycles: 5e6, checkLaunches: true, ...options });
  const values = Object.fromEntries(result.outputs.map((array) => [array.name, nested(array)]));
  return { ...result, start, values, cycles: result.counters.cycles.total };
}

export function thrownBy(attempt) {
  try {
    attempt();
  } catch (error) {
    return error;
  }
  throw new Error("nothing was thrown");
}

/** A folder that is removed after the test file. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "fabric-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return {
    folder,
    path: (name) => join(folder, name),
    write(name, content) {
      writeFileSync(join(folder, name), content);
      return join(folder, name);
    },
    /** The built command, run in this folder. */
    fabric: (...args) =>
      spawnSync(process.execPath, [packagePath("dist", "fabric.js"), ...args], { cwd: folder, encoding: "utf8" }),
  };
}

/** The chains of an image, or those with an instruction whose name matches. */
export const chainsOf = ({ program }, op = /./) =>
  program.hyperOps.flatMap(({ chain }) => (chain && modesOf(chain).some((mode) => op.test(mode.op)) ? chain : []));

export const modesOf = ({ parts }) => parts.flatMap(({ slots }) => slots.flatMap(({ modes }) => modes));
