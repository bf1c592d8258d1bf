import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Random } from "../../compiler/random.ts";
import { Datapath } from "../../fabric/isa/datapath.ts";
import { Fault } from "../../fabric/isa/fault.ts";
import { isFloat, type ValueType, wordsOf } from "../../fabric/isa/values.ts";
import type { Design, Opcode } from "../rtl/design.ts";
import { rtlFiles } from "../rtl/files.ts";
import { ACCESS, LOOKUP, SHAPES } from "../rtl/operations.ts";
import { runIn, writeInto } from "../rtl/programs.ts";
import { instanceLines } from "../rtl/units.ts";

/** Holds each functional unit, in Verilator, to the host's arithmetic: the emulator's table of operations. */

export interface UnitResult {
  unit: string;
  cases: number;
  /** The first few, in words. */
  wrong: string[];
}

const MAX_WRONG = 5;
type Value = [low: number, high: number];

function ones(bits: number): bigint {
  return (1n << BigInt(bits)) - 1n;
}

/** Zeros, the ends of the subnormal and normal ranges, one, infinities, and a quiet and a signalling NaN. */
function specialsOf(type: ValueType): Value[] {
  const [E, F] = isFloat(type) ? SHAPES[type] : [0, 32 * wordsOf(type) - 1];
  const [unit, top] = [1n << BigInt(F), ones(E) << BigInt(F)];
  const magnitudes = isFloat(type)
    ? [0n, 1n, unit - 1n, unit, ones(E - 1) * unit, top - 1n, top, top | 1n, top | (unit / 2n)]
    : [0n, 1n, 31n, unit - 1n];
  return magnitudes
    .flatMap((bits) => [bits, bits | (1n << BigInt(E + F))])
    .map((bits) => [Number(BigInt.asIntN(32, bits)), Number(BigInt.asIntN(32, bits >> 32n))]);
}

/** Runs of ones and zeros make ties and carries. */
function patterned(random: Random): number {
  const [any, run] = [random.below(1 << 16) | (random.below(1 << 16) << 16), -1 >>> random.below(32)];
  return [any, any, any, any & run, any | run, any & ~run, run, 0][random.below(8)] | 0;
}

/** Exponents near each other make cancellation, those near an end underflow and overflow, and 31 and 63 try conversions. */
function randomValue(type: ValueType, paired: ValueType | undefined, random: Random, centre: number): Value {
  if (paired)
    return [
      randomValue(paired, undefined, random, centre)[0] | (randomValue(paired, undefined, random, centre)[0] << 16),
      0,
    ];
  if (!isFloat(type)) return [patterned(random), type === "i64" ? patterned(random) : 0];
  const [E, F] = SHAPES[type];
  const bias = 2 ** (E - 1) - 1;
  const around = [0, bias, bias, bias + 31, bias + 63, 2 * bias, bias >> 1, random.below(1 << E)][centre];
  const reach = [1, 2, F + 4][random.below(3)];
  const signAndExponent = (random.below(2) << E) | ((around + random.below(2 * reach + 1) - reach) & ((1 << E) - 1));
  const top = (signAndExponent << (F % 32)) | (patterned(random) & ((1 << (F % 32)) - 1));
  return type === "f64" ? [patterned(random), top] : [top, 0];
}

/** The format of the two halves in a word, for an operation on pairs. */
function pairedIn(name: string): ValueType | undefined {
  return /2\.bf16$/.test(name) ? "bf16" : /2\.f16$/.test(name) ? "f16" : undefined;
}

function isNan(type: ValueType, low: number, high: number): boolean {
  if (!isFloat(type)) return false;
  const [E, F] = SHAPES[type];
  const [top, infinity] = [(type === "f64" ? high : low) & (2 ** ((E + F) % 32) - 1), (2 ** E - 1) << (F % 32)];
  return top > infinity || (top === infinity && type === "f64" && low !== 0);
}

/** Any NaN equals any NaN. */
function isSame(type: ValueType, paired: ValueType | undefined, [low, high]: Value, wanted: Value): boolean {
  if (paired && type === "i32")
    return [0, 16].every((at) =>
      isSame(paired, undefined, [(low >>> at) & 0xffff, 0], [(wanted[0] >>> at) & 0xffff, 0]),
    );
  if (low === wanted[0] && (wordsOf(type) === 1 || high === wanted[1])) return true;
  return isNan(type, low, high) && isNan(type, ...wanted);
}

/** Every combination of special values, for up to three operands, and then `count` random cases. Each is its variant and operands. */
function casesOf({ code, variant }: Opcode, count: number, inputs: number): Int32Array {
  const random = new Random(1, code.name);
  const paired = pairedIn(code.name);
  const specials = code.operands.slice(0, 3).map((type) => specialsOf(type === "i32" && paired ? paired : type));
  const combinations = specials.reduce((product, { length }) => product * length, 1);
  const words = new Int32Array((combinations + count) * (1 + 2 * inputs));
  for (let index = 0; index < combinations + count; index++) {
    const first = index * (1 + 2 * inputs);
    const centre = random.below(8);
    words[first] = variant;
    for (let at = 0, rest = index; at < code.operands.length; at++) {
      const type = code.operands[at];
      const own = index < combinations ? specials[at] : undefined;
      words.set(
        own?.[rest % own.length] ?? randomValue(type, type === "i32" ? paired : undefined, random, centre),
        first + 1 + 2 * at,
      );
      rest = Math.floor(rest / (own?.length ?? 1));
    }
  }
  return words;
}

function benchSources({ units, sizes }: Design, numbers: number[]): Map<string, string> {
  const [inputs, outputs] = [2 * sizes.INPUTS, 2 * sizes.RESULTS];
  const benches = numbers.map((number): [string, string] => {
    const names = Array.from({ length: sizes.INPUTS }, (_, at) => `operand${at}`);
    const lines = [
      `module bench${number} (input logic [7:0] variant, input logic [${32 * inputs - 1}:0] operands, output logic [${32 * outputs - 1}:0] y);`,
      ...names.map((name, at) => `  wire [63:0] ${name} = operands[${64 * at}+:64];`),
      ...instanceLines(units[number].part, "unit", "variant", names),
      `  assign y = ${32 * outputs}'(unit_y);`,
      "endmodule\n",
    ];
    return [`bench${number}.sv`, lines.join("\n")];
  });
  const main = `#include <cstdio>
#include <cstdlib>
#include <cstring>
${numbers.map((number) => `#include "Vbench${number}.h"`).join("\n")}
template <class Bench> int run() {
  Bench bench;
  FILE *in = fopen("cases", "rb"), *out = fopen("results", "wb");
  for (uint32_t words[1 + ${inputs}]; fread(words, sizeof words, 1, in) == 1; fwrite(bench.y.data(), 4, ${outputs}, out)) {
    bench.variant = words[0];
    memcpy(bench.operands.data(), words + 1, 4 * ${inputs});
    bench.eval();
  }
  return fclose(out);
}
int main(int, char** arguments) {
${numbers.map((number) => `  if (atoi(arguments[1]) == ${number}) return run<Vbench${number}>();`).join("\n")}
  return 1;
}
`;
  return new Map([...benches, ["main.cpp", main]]);
}

function build(folder: string, design: Design, numbers: number[], level: string): void {
  writeInto(folder, new Map([...rtlFiles(design), ...benchSources(design, numbers)]));
  for (const number of numbers)
    runIn(folder, "verilator", ["--cc", "--Mdir", "models", "--unroll-count", "8", "-y", ".", `bench${number}.sv`]);
  const include = join(runIn(folder, "verilator", ["--getenv", "VERILATOR_ROOT"]).trim(), "include");
  const models = readdirSync(join(folder, "models")).filter((file) => file.endsWith(".cpp"));
  const sources = ["verilated.cpp", "verilated_threads.cpp", ...models, "main.cpp"];
  writeFileSync(join(folder, "all.cpp"), sources.map((file) => `#include "${file}"\n`).join(""));
  runIn(folder, "c++", [
    "-std=c++17",
    "-w",
    level,
    "-pthread",
    "-Imodels",
    `-I${include}`,
    `-I${include}/vltstd`,
    "-o",
    "bench",
    "all.cpp",
  ]);
}

function compare({ code }: Opcode, cases: Int32Array, got: Int32Array, { sizes }: Design, result: UnitResult): void {
  const datapath = code.cfu ? Datapath.ofCfu(code.cfu) : Datapath.ofOperation(code.evaluate);
  const { words } = datapath;
  const paired = pairedIn(code.name);
  const hex = (some: Iterable<number>): string => Array.from(some, (word) => (word >>> 0).toString(16)).join(" ");
  for (let first = 0, out = 0; first < cases.length; first += 1 + 2 * sizes.INPUTS, out += 2 * sizes.RESULTS) {
    const operands = cases.subarray(first + 1, first + 1 + 2 * code.operands.length);
    words.set(operands);
    try {
      datapath.run(datapath.cells);
    } catch (error) {
      if (error instanceof Fault) continue;
      throw error;
    }
    result.cases++;
    for (const [at, cell] of datapath.results.entries()) {
      const own: Value = [got[out + 2 * at], got[out + 2 * at + 1]];
      const wanted: Value = [words[2 * cell], words[2 * cell + 1]];
      if (!isSame(code.results[at], paired, own, wanted) && result.wrong.length < MAX_WRONG)
        result.wrong.push(`${code.name} of ${hex(operands)} gives ${hex(own)}, and not ${hex(wanted)}`);
    }
  }
}

/** Each unit gets `count` random cases, shared among its operations. Operands that fault are not counted. */
export function* checkUnits(design: Design, count: number): Generator<UnitResult> {
  const { units, opcodes, sizes } = design;
  const numbers = [...units.keys()].filter((number) => ![ACCESS, LOOKUP].includes(units[number].part.name));
  const folder = mkdtempSync(join(tmpdir(), "fabric-"));
  try {
    build(folder, design, numbers, count > 10_000 ? "-O1" : "-O0");
    for (const number of numbers) {
      const own = opcodes.filter(({ unit }) => unit === number);
      const result: UnitResult = { unit: units[number].name, cases: 0, wrong: [] };
      for (const opcode of own) {
        const cases = casesOf(opcode, Math.ceil(count / own.length), sizes.INPUTS);
        writeFileSync(join(folder, "cases"), cases);
        execFileSync(join(folder, "bench"), [String(number)], { cwd: folder });
        compare(
          opcode,
          cases,
          new Int32Array(new Uint8Array(readFileSync(join(folder, "results"))).buffer),
          design,
          result,
        );
      }
      yield result;
    }
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
