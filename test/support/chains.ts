import { checkChain } from "../../compiler/emit/check-chain.ts";
import { checkLaunch } from "../../compiler/emit/check-launch.ts";
import { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import { REDEFINE } from "../../fabric/arch/presets.ts";
import { overridden } from "../../tools/architecture.ts";
import { DATA, END, hyperOp, runHyperOp, word } from "./machine.ts";
import { pairs } from "./run.ts";

/** Chains written by hand, on 32-bit integers. */

/** One row of tiles: tile n is n hops from tile 0, up to 4, and tile 0 is one hop from the access router. */
export const ROW = { rows: 1, cols: 8 };
/** Word i of DATA holds i, up to here. Results go from OUT on. */
export const FILLED = 1024;
export const OUT = DATA + 4 * FILLED;

export const input = (index, scale = 1, offset = 0) => ({ offset, products: [{ input: index, scale }] });
export const during = (first, end, when = undefined) => ({ first: [first].flat(), end: [end].flat(), when });
export const ring = (size = 1, fields = {}) => ({ in: "scratchpad", type: "i32", size, ...fields });
export const starting = (value, iteration = 0) => ring(1, { initial: { feed: word(value), iteration } });
export const constant = (value) => ({ ...starting(value), kept: true });
export const write = (buffer, lead = 0) => ({ result: 0, buffer, lead });
export const send = (part, buffer, lead = 0) => ({ to: "buffer", result: 0, part, buffer, lead });
export const port = (number = 0) => ({ to: "stream", result: 0, port: number });
export const mode = (window, op, operands, fields = {}) => ({
  window,
  op,
  operands,
  writes: [],
  destinations: [],
  origin: 0,
  ...fields,
});
export const slot = (...fields) => ({ modes: [mode(...fields)] });
export const part = (buffers, slots, inputs = [], outputs = []) => ({ subarray: 0, buffers, slots, inputs, outputs });
export const tap = (window, buffer, lead = 0, place = 0) => ({ place, window, buffer, lead });
export const stream = (base, stride, taps, fields = {}) => ({
  element: "i32",
  base,
  stride,
  block: [],
  taps,
  ...fields,
});
export const store = (base, window, number = 0) =>
  stream(base, 4, [{ place: 0, window, port: number }], { drains: [] });
export const drain = (base, buffer) => stream(base, 0, [], { drains: [{ place: 0, buffer }] });

/** A launch with these inputs, as an exit. */
export const launchOf = (target, inputs = []) => ({
  ...END,
  target,
  tokens: inputs.map((value, token) => ({ token, source: word(value) })),
});

export function chainOp(parts, tiles, { depth = 1, inputs = 0, ...fields } = {}) {
  const tokens = Array.from({ length: inputs }, (_, token) => ({ token, type: "i32" }));
  return hyperOp([], tiles, { chain: { depth, parts }, inputs: tokens, ...fields });
}

/** Runs HyperOps from the first on, with each chain and each launch checked. */
export function runChecked(hyperOps, { inputs = [], set = {}, check = true, ...rest } = {}) {
  const arch = overridden(REDEFINE, new Map(pairs({ ...ROW, ...set })));
  const objects = [{ name: "data", address: DATA, bytes: 1 << 20, stride: 4 }];
  const isa = new InstructionSet(arch, []);
  for (const each of check ? hyperOps : [])
    if (each.chain) checkChain(each.chain, { name: "it", hyperOp: each, arch, isa });
  const run = runHyperOp(hyperOps[0], {
    base: arch,
    hyperOps,
    tokens: 4,
    start: launchOf(0, inputs),
    fill: (memory) => {
      for (let index = 0; index < FILLED; index++) memory.set("i32", DATA + 4 * index, index);
    },
    onChain: (chain, index) =>
      check && checkLaunch(chain, { name: "it", outputs: hyperOps[index].outputs.length, objects }),
    ...rest,
  });
  const out = (count, from = 0) =>
    Array.from({ length: count }, (_, index) => run.memory.get("i32", OUT + 4 * (from + index)));
  return { ...run, out };
}

export function runParts(parts, { inputs = [], set = {}, ...rest } = {}) {
  const only = chainOp(parts, [...parts.keys()], { depth: set["ce.operandDepth"], inputs: inputs.length });
  return runChecked([only], { inputs, set, ...rest });
}
