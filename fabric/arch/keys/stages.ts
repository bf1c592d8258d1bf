import * as z from "zod/mini";
import { cycles, type ValuesOf } from "./kinds.ts";

/** The depth of each functional unit. */
export const STAGE_KEYS = {
  stages: z.strictObject({
    integer: cycles("(A) integer add, logic, shift, compare, select, move; sign changes; addressing"),
    integerMultiply: cycles("(A) integer multiply"),
    integerDivide: cycles("(A) integer divide and remainder"),
    floatAdd: cycles("(A) floating add and subtract"),
    floatMultiply: cycles("(A) floating multiply"),
    floatDivide: cycles("(A) floating divide"),
    floatCompare: cycles("(A) floating compare"),
    floatConvert: cycles("(A) conversions to and from floating types"),
    squareRoot: cycles("(A) sqrt"),
    math: cycles("(A) the other functions of <math.h>"),
    multiplyAdd: cycles("(T) the FP-CFU's multiply-add"),
    givensGenerate: cycles("(A) Givens generation: the thesis's m1"),
    givensRotate: cycles("(A) Givens rotation as one unit: the thesis's m2"),
    halfAdd: cycles("(A) _Float16 add and subtract, of one value or of the two in a word"),
    halfMultiply: cycles("(A) _Float16 multiply"),
    halfDivide: cycles("(A) _Float16 divide"),
    halfMultiplyAdd: cycles("(A) _Float16 multiply-add, on the FP-CFU"),
    bfloatAdd: cycles("(A) __bf16 add and subtract, of one value or of the two in a word"),
    bfloatMultiply: cycles("(A) __bf16 multiply"),
    bfloatDivide: cycles("(A) __bf16 divide"),
    bfloatMultiplyAdd: cycles("(A) __bf16 multiply-add, on the FP-CFU"),
  }),
};

export const STAGE_DEFAULTS: ValuesOf<typeof STAGE_KEYS> = {
  stages: {
    integer: 1,
    integerMultiply: 2,
    integerDivide: 8,
    floatAdd: 2,
    floatMultiply: 2,
    floatDivide: 2,
    floatCompare: 2,
    floatConvert: 2,
    squareRoot: 6,
    math: 20,
    multiplyAdd: 2,
    givensGenerate: 8,
    givensRotate: 4,
    halfAdd: 2,
    halfMultiply: 2,
    halfDivide: 2,
    halfMultiplyAdd: 2,
    bfloatAdd: 2,
    bfloatMultiply: 2,
    bfloatDivide: 2,
    bfloatMultiplyAdd: 2,
  },
};
