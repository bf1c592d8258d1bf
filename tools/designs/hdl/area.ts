import { unitArea, widthOf } from "../../../fabric/arch/technology/prices.ts";
import type { Technology } from "../../../fabric/arch/technology/technology.ts";
import { operation } from "../../../fabric/isa/operations.ts";
import { bitsIn, type Circuit, type Instance } from "./circuit.ts";

/** A dedicated array's area at the prices that the fabric's is made of, in mm2. Memory and wires are not in it. */
export interface ArrayArea {
  mm2: number;
  parts: { units: number; registers: number; multiplexers: number; control: number };
}

/** A row has a flag, a count of idle steps, a counter for each loop that turns, and its word if that changes. */
function controlBits({ program: { rows, stepBits } }: Instance): number {
  return rows.reduce((sum, { times, words }) => {
    const turns = times.reduce((bits, each, at) => bits + (at % 2 === 1 ? Math.ceil(Math.log2(each)) : 0), 0);
    return sum + 1 + stepBits + turns + (words.slice(1).some(Boolean) ? 32 : 0);
  }, 0);
}

export function areaOfCircuit({ instances, bundles }: Circuit, technology: Technology): ArrayArea {
  const parts = { units: 0, registers: 0, multiplexers: 0, control: 0 };
  const flipFlop = technology["area.registerBit"];
  for (const { delay, format, wires } of bundles) parts.registers += delay * bitsIn(format) * wires.length * flipFlop;
  for (const instance of instances) {
    const { kind, connections } = instance;
    const outlets = kind.outlets.filter(({ name }) => connections.has(name));
    const multiplexers = [
      ...kind.units.flatMap(({ operands }) => operands),
      ...kind.sends.filter(({ name }) => connections.has(name)),
      ...outlets.map(({ picked }) => picked),
    ];
    // A CE has fmin and fmax in its unit for all of <math.h>, but a cell needs only a comparator.
    for (const own of kind.units.map(({ op }) => operation(op)))
      parts.units += unitArea(technology, own.unit === "math" ? "floatCompare" : own.unit, widthOf(own));
    for (const { format, delay } of outlets) parts.registers += delay * (bitsIn(format) + 1) * flipFlop;
    for (const { format, choices } of multiplexers) {
      // A port or link that this cell lacks is no input of its multiplexers.
      const own = choices.filter(
        ({ from }) =>
          typeof from === "bigint" || !kind.inputs.some(({ name }) => name === from.name) || connections.has(from.name),
      );
      if (own.length > 1) parts.multiplexers += own.length * bitsIn(format) * technology["area.crossbarBit"];
    }
    parts.control += controlBits(instance) * flipFlop;
  }
  for (const part of Object.keys(parts) as (keyof typeof parts)[]) parts[part] /= 1e6;
  return { mm2: Object.values(parts).reduce((a, b) => a + b), parts };
}
