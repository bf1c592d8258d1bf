import type { MemoryObject } from "../fabric/isa/memory.ts";
import type { Scalar, ValueType } from "../fabric/isa/values.ts";
import type { Interval } from "./analysis/intervals.ts";
import { sizeParameters } from "./analysis/sizes.ts";
import type { Layout } from "./image/schema.ts";
import { wrapperOf } from "./ir/builder.ts";
import { constant, type Value } from "./ir/ir.ts";
import type { Kernel, Offload } from "./kernel.ts";
import { flatten } from "./passes/inline.ts";
import { heapOf, type Specialised } from "./specialise.ts";

/** How one argument of a call is compiled. */
export type CallArgument =
  | { kind: "data" }
  | { kind: "constant"; value: Scalar }
  /** So many bytes into a known object. With a `unit`, the offset is not compiled in, and arrives as a count of those. */
  | { kind: "pointer"; object: MemoryObject; offset: number; unit?: number };

/** For each parameter, the stack's top first, whether its value is worth compiling in: sizes and pointers are. */
export function constantParameters({ fn, strides }: Offload): boolean[] {
  const sizes = sizeParameters(flatten(fn));
  return fn.parameters.map((_, index) => index === 0 || sizes.has(index) || strides[index] !== undefined);
}

/** One call, by a program on the host, of its function that runs on the fabric. */
export function specialiseCall(
  { module }: Kernel,
  { fn: callee }: Offload,
  args: readonly CallArgument[],
): Specialised {
  const { fn, b, finish } = wrapperOf(callee, callee.blocks[0].place);
  const layout: Layout = {
    scalars: [],
    arrays: [],
    result: callee.result ?? null,
    heap: heapOf(module.globals.at(-1)?.object),
  };
  const addParameter = (name: string, type: ValueType, range?: Interval): Value => {
    layout.scalars.push({ name, element: type, fixed: false, ...(range && { range }) });
    return fn.parameters[fn.parameters.push({ kind: "parameter", type, name, range }) - 1];
  };
  const operands = callee.parameters.map(({ type, name = "" }, index): Value => {
    const arg = args[index];
    if (arg.kind === "data") return addParameter(name, type);
    if (arg.kind === "constant") return constant(type, arg.value);
    const { object, offset, unit } = arg;
    const extent = [constant("i32", object.address), constant("i32", object.bytes)];
    const base = b.emit({ kind: "object", stride: object.stride, given: true }, "i32", extent, object.name);
    if (!unit) return b.opWith("add", base, offset);
    const count = addParameter(name, "i32", [0, Math.floor(object.bytes / unit)]);
    return b.op("add.i32", base, b.opWith("mul", count, unit));
  });
  finish(operands);
  return {
    name: callee.name,
    module: { ...module, functions: [fn, ...module.functions] },
    layout,
    stackTop: args[0].kind === "constant" ? Number(args[0].value) : Infinity,
  };
}
