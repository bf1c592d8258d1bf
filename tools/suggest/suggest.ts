import { compileUnit } from "../../compiler/cfu/custom.ts";
import { InputError, type SourceFile } from "../../compiler/diagnostic.ts";
import { cloneFunction } from "../../compiler/ir/clone.ts";
import type { IrFunction } from "../../compiler/ir/ir.ts";
import { areaOf } from "../../fabric/arch/area.ts";
import { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import type { Cfu } from "../../fabric/isa/cfu.ts";
import { MAX_OPERANDS } from "../../fabric/isa/program.ts";
import { energyAndArea } from "../report/energy.ts";
import { RunFailure } from "../run/checked.ts";
import type { Run, RunOptions } from "../run/execute.ts";
import { type JobOptions, openJob } from "../run/job.ts";
import { runJob } from "../run/run-job.ts";
import { type HotBlock, hotBlocksOf, launchesIn } from "./hot-blocks.ts";
import { piecesOf } from "./mine.ts";
import { nameOf, sourceOf, stagesOf } from "./source.ts";

/** Mines kernels for custom units, guesses which would pay, and proves those by checked runs. */

export interface Study {
  /** The sources of each kernel. */
  kernels: SourceFile[][];
  options: JobOptions;
  runOptions: RunOptions;
  /** How many units are run. */
  trials: number;
}

export interface Outcome {
  /** Summed over the kernels, and of each. */
  cycles: number;
  kernels: { name: string; cycles: number }[];
  joules: number;
  machineMm2: number;
}

export interface Suggestion extends Outcome {
  name: string;
  source: string;
  stages: number;
  inputs: number;
  results: number;
  uses: number;
  /** The mm2 that it adds to the machine. */
  area: number;
  /** The factor by which cycles x area fall, as the geometric mean over the kernels. Above 1, the unit pays. */
  gain: number;
  architecture: Architecture;
}

export interface Findings {
  baseline: Outcome;
  /** The distinct units that were weighed, and those of them that were run. */
  mined: number;
  tried: number;
  /** Those that saved cycles, the greatest gain first. */
  units: Suggestion[];
}

interface Candidate {
  name: string;
  source: string;
  /** The same with its inputs in other orders. The last three get operand buffers, and the rest the scratchpad. */
  variants: () => string[];
  stages: number;
  cfu: Cfu;
  /** The share of launches that it would save, and of area that it would add. */
  saved: number;
  added: number;
}

/** Of the distinct pieces, those that are compiled and matched. */
const WEIGHED = 160;

function checkedRun(files: SourceFile[], options: JobOptions, runOptions: RunOptions): Run {
  const run = runJob(openJob(files, options), runOptions);
  if (run.mismatch) throw new RunFailure(`wrong result: ${run.mismatch}`);
  return run;
}

function outcomeOf(runs: readonly Run[]): Outcome {
  const kernels = runs.map(({ image, counters }) => ({ name: image.kernel, cycles: counters.cycles.total }));
  return {
    cycles: kernels.reduce((sum, { cycles }) => sum + cycles, 0),
    kernels,
    joules: runs.reduce((sum, run) => sum + energyAndArea(run).energy.joules, 0),
    machineMm2: energyAndArea(runs[0]).area.mm2,
  };
}

function candidatesOf(
  blocks: readonly HotBlock[],
  kernels: number,
  arch: Architecture,
  own: readonly Cfu[],
): Candidate[] {
  const distinct = new Map<string, Pick<Candidate, "name" | "stages" | "variants"> & { promise: number }>();
  for (const { instructions, operations, users, weight, isResident } of blocks) {
    for (const piece of piecesOf(operations, users)) {
      if (!isResident && (piece.inputs.length > MAX_OPERANDS || piece.results.length > 1)) continue;
      let name = nameOf(piece);
      while (Object.hasOwn(arch.units, name)) name += "x";
      const source = sourceOf(name, piece);
      const variants = (): string[] => {
        const inside = instructions.filter((each) => piece.inputs.includes(each));
        const ports = [...new Set([...inside, ...piece.inputs])];
        return [ports, ports.toReversed()].map((order) => sourceOf(name, piece, order));
      };
      const known = distinct.get(source) ?? { name, stages: stagesOf(piece, arch), variants, promise: 0 };
      known.promise += weight * (piece.steps.size - piece.inputs.length / 2);
      distinct.set(source, known);
    }
  }
  const { cfus } = new InstructionSet(arch, own);
  const before = blocks.map((block) => launchesIn(block, cfus));
  const { mm2 } = areaOf(arch, own);
  const likeliest = [...distinct].sort(([, a], [, b]) => b.promise - a.promise).slice(0, WEIGHED);
  return likeliest.flatMap(([source, { name, stages, variants }]): Candidate[] => {
    let cfu: Cfu;
    try {
      cfu = compileUnit(name, source);
    } catch (error) {
      // Simplified alone, a piece may be left with a result that it does not compute.
      if (error instanceof InputError) return [];
      throw error;
    }
    const saved =
      blocks.reduce((sum, block, at) => sum + block.weight * (before[at] - launchesIn(block, [cfu, ...cfus])), 0) /
      kernels;
    if (saved <= 0) return [];
    const units = { ...arch.units, [name]: { source, stages, interval: 1 } };
    return [
      { name, source, variants, stages, cfu, saved, added: areaOf({ ...arch, units }, [...own, cfu]).mm2 / mm2 - 1 },
    ];
  });
}

/** In turn those that save most for their area, and those that save most. Of a name, only the best is kept. */
function shortlist(candidates: readonly Candidate[], count: number): Candidate[] {
  const lists = [({ saved, added }: Candidate) => saved / added, ({ saved, added }: Candidate) => saved - added].map(
    (worth) => candidates.toSorted((a, b) => worth(b) - worth(a)),
  );
  const chosen = new Map<string, Candidate>();
  for (let turn = 0; chosen.size < count; turn++) {
    const next = lists[turn % 2].find(({ name }) => !chosen.has(name));
    if (!next) break;
    chosen.set(next.name, next);
  }
  return [...chosen.values()];
}

export function suggest({ kernels, options, runOptions, trials }: Study): Findings {
  const blocks: HotBlock[] = [];
  const runs = kernels.map((files) => {
    // Mapping takes a function apart, so its state after each pass is copied, and the last copy kept.
    const functions = new Map<IrFunction, IrFunction>();
    const run = checkedRun(
      files,
      { ...options, afterPass: (_, fn) => void functions.set(fn, cloneFunction(fn)) },
      runOptions,
    );
    blocks.push(...hotBlocksOf([...functions.values()], run));
    return run;
  });
  const baseline = outcomeOf(runs);
  const { architecture, program } = runs[0].image;
  const candidates = candidatesOf(blocks, kernels.length, architecture, program.cfus);
  const tried = shortlist(candidates, trials);
  const proved = ({ name, source, stages, cfu }: Candidate): Suggestion[] => {
    const set = [
      ...(options.set ?? []),
      [`units.${name}.source`, source],
      [`units.${name}.stages`, String(stages)],
    ] as [string, string][];
    const own = kernels.map((files) => checkedRun(files, { ...options, set }, runOptions));
    const outcome = outcomeOf(own);
    const uses = own.reduce((sum, { counters }) => sum + (counters.units[name] ?? 0), 0);
    const ratios = outcome.kernels.map(({ cycles }, at) => baseline.kernels[at].cycles / Math.max(1, cycles));
    const speedUp = ratios.reduce((product, ratio) => product * ratio) ** (1 / ratios.length);
    if (uses === 0 || speedUp <= 1) return [];
    const [inputs, results] = [cfu.inputs.length, cfu.results.length];
    const area = outcome.machineMm2 - baseline.machineMm2;
    const gain = (speedUp * baseline.machineMm2) / outcome.machineMm2;
    return [
      { name, source, stages, inputs, results, uses, area, gain, ...outcome, architecture: own[0].image.architecture },
    ];
  };
  const byGain = (a: Suggestion, b: Suggestion): number => b.gain - a.gain;
  const units = tried.flatMap(proved).sort(byGain);
  const best = tried.find(({ name }) => name === units[0]?.name);
  if (best && best.cfu.inputs.length > MAX_OPERANDS)
    [units[0]] = [units[0], ...best.variants().flatMap((source) => proved({ ...best, source }))].sort(byGain);
  return { baseline, mined: candidates.length, tried: tried.length, units };
}
