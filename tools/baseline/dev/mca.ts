import { spawnSync } from "node:child_process";
import { buildJob } from "../../run/job.ts";
import { Processors } from "../processors.ts";
import { asAArch64 } from "./aarch64.ts";
import { runAlone } from "./alone.ts";

/** The superscalar core's steady cycles for an iteration of a loop, beside what llvm-mca gives for the same instructions. */

/** Ampere's AmpereOne and HiSilicon's TaiShan v110, which are four wide, with two units each for floats and for memory. */
export const REAL_CORES = ["ampere1", "tsv110"];

const FLOATS = "float a, float x[n], float y[n], float z[n]";
const INTEGERS = "unsigned a, unsigned x[n], unsigned y[n]";

/** Each with its parameters after `n`, and the body of its loop over `i`. `s` has the type of `a`. */
export const LOOPS: Record<string, [parameters: string, body: string]> = {
  saxpy: [FLOATS, "y[i] += a * x[i]"],
  "triad, double": ["double a, double x[n], double y[n], double z[n]", "z[i] = y[i] + a * x[i]"],
  "dot product": [FLOATS, "s += x[i] * y[i]"],
  "three-point stencil": ["float a, float x[n + 2], float y[n]", "y[i] = a * (x[i] + x[i + 1] + x[i + 2])"],
  "first-order filter": [FLOATS, "y[i] = s = x[i] + a * s"],
  "Horner's rule": [FLOATS, "y[i] = ((a * x[i] + 2) * x[i] + 3) * x[i] + 4"],
  "complex product": [
    "float a, float x[n][2], float y[n][2], float z[n][2]",
    "{ z[i][0] = x[i][0] * y[i][0] - x[i][1] * y[i][1]; z[i][1] = x[i][0] * y[i][1] + x[i][1] * y[i][0]; }",
  ],
  "integer sum": [INTEGERS, "s += x[i] ^ y[i]"],
  "multiplicative hash": [INTEGERS, "s = (s ^ x[i]) * 16777619u"],
  gather: [`${INTEGERS}, unsigned table[256]`, "y[i] = table[x[i] & 255] + a"],
};

/** Both fit the first cache. */
const SIZES = [512, 1024];
const ITERATIONS = 500;

export function hasMca(): boolean {
  return spawnSync("llvm-mca", ["--version"]).status === 0;
}

function mcaCycles(assembly: string, cpu: string): number {
  const args = [
    "-mtriple=aarch64",
    `-mcpu=${cpu}`,
    `-iterations=${ITERATIONS}`,
    "-instruction-info=0",
    "-resource-pressure=0",
  ];
  const { stdout, stderr } = spawnSync("llvm-mca", args, { input: assembly, encoding: "utf8" });
  const [, cycles] = /Total Cycles: +(\d+)/.exec(stdout) ?? [];
  if (!cycles || stderr.includes("error")) throw new Error(`llvm-mca: ${stderr}`);
  return Number(cycles) / ITERATIONS;
}

/** The second of two runs, when the caches and the predictor are warm. */
function warmRun(
  name: string,
  n: number,
): { cycles: number; iterations: number; assembly: string; instructions: number } {
  const [parameters, body] = LOOPS[name];
  const [type] = parameters.split(" ");
  const text = `${type} f(int n, ${parameters}) { ${type} s = 0; for (int i = 0; i < n; i++) ${body}; return s; }`;
  const arg = Object.entries({ n: String(SIZES[1]), a: "1" });
  const job = buildJob([{ name: "loop.c", text }], { arg, dynamic: ["n"], mapping: "generic", effort: 0 });
  const processors = new Processors(["superscalar"]);
  const [follower] = processors.followers.values();
  const [first, second] = [0, 1].map(() => {
    runAlone({ ...job, inputs: { ...job.inputs, args: new Map(arg).set("n", String(n)) } }, processors.onTrial);
    return follower.result.cycles;
  });
  const [{ code, executable }] = follower.programs.values();
  const hottest = executable.words.reduce((a, b) => (b.count > a.count ? b : a));
  const loop = code.blocks.find(({ instructions }) => hottest.source && instructions.includes(hottest.source));
  if (processors.mismatch || !loop?.targets.includes(loop))
    throw new Error(processors.mismatch ?? `${name} is no loop of one block`);
  return {
    cycles: second - first,
    iterations: (hottest.count * follower.programs.size) / 2,
    assembly: asAArch64(loop),
    instructions: loop.instructions.length + 1,
  };
}

/** In cycles for an iteration of the compiled loop. */
export function besideMca(name: string, cpus = REAL_CORES): { instructions: number; ours: number; theirs: number[] } {
  const [short, long] = SIZES.map((n) => warmRun(name, n));
  const ours = (long.cycles - short.cycles) / (long.iterations - short.iterations);
  return { instructions: long.instructions, ours, theirs: cpus.map((cpu) => mcaCycles(long.assembly, cpu)) };
}
