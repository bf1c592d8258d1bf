import { ALADDIN, assumed, calibrated, DALLY, HOROWITZ, published, scaled, THESIS } from "./coefficient.ts";

/** Arithmetic, storage, wires and leakage, at 45 nm. Operations are of 32 bits. */
export const FABRIC_COEFFICIENTS = {
  "energy.integer": published(0.1, "pJ: an integer add; also logic, shift, compare, select and move", HOROWITZ),
  "energy.integerMultiply": published(3.1, "pJ: an integer multiply", HOROWITZ),
  "energy.integerDivide": assumed(12.4, "pJ: an integer divide or remainder", "four multiplies"),
  "energy.floatAdd": published(0.9, "pJ: a floating add", HOROWITZ),
  "energy.floatMultiply": published(3.7, "pJ: a floating multiply", HOROWITZ),
  "energy.floatDivide": assumed(14.8, "pJ: a floating divide", "four multiplies"),
  "energy.floatCompare": assumed(0.1, "pJ: a floating compare", "an integer add"),
  "energy.floatConvert": assumed(0.9, "pJ: a conversion to or from a floating type", "a floating add"),
  "energy.squareRoot": assumed(14.8, "pJ: a square root", "a floating divide"),
  "energy.math": assumed(36.8, "pJ: another function of <math.h>", "eight multiplies and eight adds"),
  "energy.registerBit": published(0.009, "pJ: a bit read from a register, or written to one", ALADDIN),
  "energy.sramWord": scaled(5, "pJ: 32 bits of an SRAM of 8 kB", `half of a 64-bit access; ${HOROWITZ}`),
  "energy.sramExponent": scaled(
    0.5,
    "an SRAM's energy grows as its size to this power",
    `10, 20 and 100 pJ at 8 kB, 32 kB and 1 MB; ${HOROWITZ}`,
  ),
  "energy.dramByte": scaled(162.5, "pJ: a byte to or from DRAM", `1.3 nJ for 64 bits, the low end; ${HOROWITZ}`),
  "energy.crossbarBit": scaled(
    0.021,
    "pJ: a bit through a crossbar of four outputs",
    `0.68 pJ for 32 bits; ${ALADDIN}`,
  ),
  "energy.wireBitMm": assumed(
    0.04,
    "pJ: a bit over a millimetre of wire",
    "0.2 pF a millimetre at 0.9 V, and half of the bits change",
  ),

  "area.integer": scaled(
    700,
    "um2: an integer ALU",
    `an adder, a shifter, a comparator and four bitwise units; ${ALADDIN}`,
  ),
  "area.integerStep": published(179, "um2: an integer step inside a custom unit", `an adder; ${ALADDIN}`),
  "area.integerMultiply": published(3495, "um2: an integer multiplier", DALLY),
  "area.integerDivide": assumed(7000, "um2: an integer divider", "two multipliers"),
  "area.floatAdd": published(4184, "um2: a floating adder", DALLY),
  "area.floatMultiply": published(7700, "um2: a floating multiplier", DALLY),
  "area.floatDivide": calibrated(11_000, "um2: a floating divider", THESIS),
  "area.floatCompare": assumed(140, "um2: a floating comparator", "two integer comparators"),
  "area.floatConvert": assumed(1000, "um2: a converter to and from floating types", "a quarter of a floating adder"),
  "area.squareRoot": assumed(11_000, "um2: a square root", "a floating divider"),
  "area.math": assumed(24_000, "um2: the other functions of <math.h>", "two multipliers and two adders"),
  "area.stageBit": calibrated(
    20,
    "um2: a further pipeline stage, for each bit of a unit's inputs or results, whichever are more",
    THESIS,
  ),
  "area.ceControl": calibrated(500, "um2: the rest of a CE's Launch and Transport", THESIS),
  "area.registerBit": published(5.98, "um2: a flip-flop", ALADDIN),
  "area.latchBit": assumed(
    2,
    "um2: a bit of a small array with one read port, such as a CE's slots",
    "a third of a flip-flop",
  ),
  "area.sramBit": assumed(
    0.49,
    "um2: a bit of SRAM",
    "a cell of six transistors and 0.346 um2, in an array that is 70% cells",
  ),
  "area.sramBank": assumed(3000, "um2: the decoder, sense amplifiers and queue of one bank", "500 flip-flops"),
  "area.crossbarBit": scaled(
    4.45,
    "um2: a bit of a crossing in a crossbar",
    `569.5 um2 for 1 by 4 of 32 bits; ${ALADDIN}`,
  ),
  "area.dramByte": assumed(
    50_000,
    "um2: the DRAM's controller and pads, for each byte a cycle",
    "eight pads of 60 by 100 um, rounded up",
  ),
  "area.wireBitMm": assumed(
    10,
    "um2: the repeaters of a millimetre of wire, which itself lies above the logic",
    "two buffers",
  ),

  "width.adder": scaled(
    2.25,
    "twice the bits multiply an adder's energy and area by this",
    `0.9 over 0.4 pJ for floating adds of 32 and 16 bits; ${HOROWITZ}`,
  ),
  "width.multiplier": scaled(
    3.36,
    "the same for a multiplier or divider",
    `3.7 over 1.1 pJ for floating multiplies; ${HOROWITZ}`,
  ),

  "leakage.perMm2": assumed(
    1,
    "mW: what a square millimetre leaks",
    `cells of high threshold, at a tenth of the 10 mW of ${ALADDIN}`,
  ),

  "chip.memoryBytes": assumed(
    1 << 20,
    "bytes that the banks are priced at while 'memory.bytes' is 0",
    "the largest SRAM of the published energies",
  ),
  "chip.instructionBits": assumed(
    64,
    "bits of an instruction in its slot",
    "an operation and three destinations, in two packets",
  ),
  "chip.headerBits": assumed(
    32,
    "bits that a packet carries beside its 32 of data",
    "its kind, destination, slot and tag",
  ),
};
