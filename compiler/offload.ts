import type { MemoryObject } from "../fabric/isa/memory.ts";
import type { Scalar } from "../fabric/isa/values.ts";
import { sizeParameters } from "./analysis/sizes.ts";
import type { Layout } from "./image/schema.ts";
import { wrapperOf } from "./ir/builder.ts";
import { constant, type Value } from "./ir/ir.ts";
import type { Kernel, Offload } from "./kernel.ts";
import { flatten } from "./passes/inline.ts";
import { heapOf, type Specialised } from "./specialise.ts";

/** How one argument of a call is compiled: as data, as a constant, or as a constant address inside a known object. */
export type CallArgument = { value: Scalar; object?: MemoryObject } | undefined;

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
  const operands = callee.parameters.map(({ type, name = "" }, index): Value => {
    const arg = args[index];
    if (arg?.object) {
      const { address, bytes, stride } = arg.object;
      const base = b.emit(
        { kind: "object", stride, given: true },
        "i32",
        [constant("i32", address), constant("i32", bytes)],
        arg.object.name,
      );
      return b.opWith("add", base, Number(arg.value) - address);
    }
    if (arg) return constant(type, arg.value);
    layout.scalars.push({ name, element: type, fixed: false });
    return fn.parameters[fn.parameters.push({ kind: "parameter", type, name }) - 1];
  });
  finish(operands);
  return {
    name: callee.name,
    module: { ...module, functions: [fn, ...module.functions] },
    layout,
    stackTop: Number(args[0]?.value ?? Infinity),
  };
}
