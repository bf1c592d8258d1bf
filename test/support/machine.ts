import { REDEFINE_BASE } from "../../fabric/arch/presets.ts";
import { emulate } from "../../fabric/emulate.ts";
import { Memory, STACK_END } from "../../fabric/isa/memory.ts";
import { toWords } from "../../fabric/isa/values.ts";
import { overridden } from "../../tools/architecture.ts";
import { pairs } from "./run.ts";

/** Programs written by hand, for tests that count cycles. */

export const DATA = STACK_END + 256;
export const WIRE = { from: "instruction" };
export const END = { target: null, step: "loop", tokens: [] };

export const word = (value, type = "i32") => ({ from: "constant", words: toWords(type, value) });
export const to = (part, slot, port = 0) => ({ to: "slot", part, slot, port });
export const op = (name, operands, ...destinations) => ({ op: name, operands, destinations, origin: 0 });

export function hyperOp(parts, tiles, fields = {}) {
  const rest = { inputs: [], outputs: [], exits: [END], reads: 1, writes: 1, carried: 0, origin: 0 };
  return { parts, placements: [tiles], ...rest, ...fields };
}

/** Runs one HyperOp. `at(part, slot)` is the cycle at which that instruction launched, or all of them if it repeats. */
export function runHyperOp(
  only,
  { set = {}, base = REDEFINE_BASE, fill = () => {}, onChain, shuffle, ...program } = {},
) {
  const memory = new Memory([{ name: "data", address: DATA, bytes: 1 << 20, stride: 4 }]);
  fill(memory);
  const launches = new Map();
  const onLaunch = (cycle, _, { part, slot }) =>
    launches.set(`${part}.${slot}`, [...(launches.get(`${part}.${slot}`) ?? []), cycle]);
  const emulation = emulate(
    {
      arguments: [],
      result: null,
      tokens: 1,
      start: { ...END, target: 0 },
      hyperOps: [only],
      objects: [],
      cfus: [],
      ...program,
    },
    overridden(base, new Map(pairs(set))),
    memory,
    [],
    { maxCycles: 1e6, onLaunch, onChain, shuffle },
  );
  const all = (part, slot) => launches.get(`${part}.${slot}`);
  return { ...emulation, memory, all, at: (part, slot) => all(part, slot)[0] };
}
