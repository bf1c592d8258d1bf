import type { Operation, Unit } from "../../isa/operations.ts";
import { ELEMENTS, type ValueType } from "../../isa/values.ts";
import type { Technology } from "./technology.ts";

/** What the parts cost that the fabric and the modelled processors are both made of. Energy is in pJ, and area in um2. */

/** A new class of operation takes an entry here, and its `energy.` and `area.` coefficients. */
const GROWS_AS: Record<Unit, "adder" | "multiplier"> = {
  integer: "adder",
  integerMultiply: "multiplier",
  integerDivide: "multiplier",
  floatAdd: "adder",
  floatMultiply: "multiplier",
  floatDivide: "multiplier",
  floatCompare: "adder",
  floatConvert: "adder",
  squareRoot: "multiplier",
  math: "multiplier",
};

export const UNITS = Object.keys(GROWS_AS) as Unit[];

export function bitsOf(type: ValueType): number {
  return 8 * ELEMENTS[type].bytes;
}

/** The widest of an operation's operands and result. */
export function widthOf({ operands, result }: Pick<Operation, "operands" | "result">): number {
  return Math.max(bitsOf(result), ...operands.map(bitsOf));
}

function widthFactor(technology: Technology, unit: Unit, bits: number): number {
  return technology[`width.${GROWS_AS[unit]}`] ** Math.log2(bits / 32);
}

export function unitEnergy(technology: Technology, unit: Unit, bits: number): number {
  return technology[`energy.${unit}`] * widthFactor(technology, unit, bits);
}

export function operationEnergy(technology: Technology, operation: Operation): number {
  const isPair = /^[a-z]+2\.b?f16$/.test(operation.name);
  return isPair
    ? 2 * unitEnergy(technology, operation.unit, 16)
    : unitEnergy(technology, operation.unit, widthOf(operation));
}

/** The logic of a unit, without the registers between its stages. */
export function unitArea(technology: Technology, unit: Unit, bits: number): number {
  return technology[`area.${unit}`] * widthFactor(technology, unit, bits);
}

/** The registers of a pipeline whose widest side has `bits`. */
export function stagesArea(technology: Technology, stages: number, bits: number): number {
  return (stages - 1) * bits * technology["area.stageBit"];
}

/** One access of 32 bits to an SRAM of this size. */
export function sramEnergy(technology: Technology, bytes: number): number {
  return technology["energy.sramWord"] * (bytes / 8192) ** technology["energy.sramExponent"];
}

export function sramArea(technology: Technology, bytes: number, banks: number): number {
  return 8 * bytes * technology["area.sramBit"] + banks * technology["area.sramBank"];
}

export function leakageJoules(technology: Technology, mm2: number, seconds: number): number {
  return 1e-3 * technology["leakage.perMm2"] * mm2 * seconds;
}
