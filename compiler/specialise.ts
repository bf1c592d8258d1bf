import { type MemoryObject, STACK_END, STACK_START } from "../fabric/isa/memory.ts";
import { ELEMENTS, isFloat } from "../fabric/isa/values.ts";
import { sizeParameters } from "./analysis/sizes.ts";
import { type Arguments, product } from "./arguments.ts";
import { InputError } from "./diagnostic.ts";
import type { Layout } from "./image/schema.ts";
import { wrapperOf } from "./ir/builder.ts";
import { constant, type Module, type Value } from "./ir/ir.ts";
import type { ArrayParameter, Kernel } from "./kernel.ts";
import { placeAfter } from "./layout.ts";
import { LIMITS } from "./limits.ts";
import { formatScalar } from "./numerals.ts";
import { flatten } from "./passes/inline.ts";

/** Code whose first function takes only what reaches the fabric as data. */
export interface Specialised {
  name: string;
  module: Module;
  layout: Layout;
  /** The stack below this belongs to callers. */
  stackTop: number;
}

/** malloc gets three quarters of the memory that is left, and the compiler's workspace the rest. */
export function heapOf(last: MemoryObject | undefined): MemoryObject {
  const { address } = placeAfter(last, { name: "the heap", bytes: 0, stride: 1 });
  return { name: "the heap", address, bytes: 3 * ((STACK_END + LIMITS.memoryBytes - address) >> 2), stride: 1 };
}

function sizesOf({ module, signature }: Kernel): Set<string> {
  const { parameters } = signature;
  const sizes = new Set(
    parameters.flatMap((each) => (each.kind === "array" ? each.lengths.flatMap((length) => length?.uses ?? []) : [])),
  );
  if (parameters.every(({ kind, name }) => kind === "array" || sizes.has(name))) return sizes;
  for (const index of sizeParameters(flatten(module.functions[0])))
    if (parameters[index - 1]?.kind === "scalar") sizes.add(parameters[index - 1].name);
  return sizes;
}

/**
 * Lays the arguments out in memory, and puts a function in front of the kernel that calls it with their addresses and
 * with its sizes as constants. The other scalars stay parameters, so their values reach the fabric as data.
 */
export function specialise(kernel: Kernel, { values, shapes }: Arguments): Specialised {
  const { signature, module } = kernel;
  const [callee] = module.functions;
  const sizes = sizesOf(kernel);
  const { fn, b, finish } = wrapperOf(callee, callee.blocks[0].place);
  const layout: Layout = { scalars: [], arrays: [], result: signature.result };
  let last = module.globals.at(-1)?.object;

  function addArray({ name, element, output, generator, limit, place, object: global }: ArrayParameter): Value {
    const shape = shapes.get(name) ?? [];
    const stride = ELEMENTS[element].bytes;
    const object = global ?? placeAfter(last, { name, bytes: stride * product(shape), stride }, place);
    if (!global) last = object;
    const end = limit && Number(limit.evaluate(values));
    if (end !== undefined && (isFloat(element) || !(end >= 0 && end < 2 ** 31))) {
      throw new InputError(
        `a generator's limit needs an integer array and a known value from 0 up, and '${name}' lacks one`,
        place,
      );
    }
    layout.arrays.push({
      name,
      element,
      shape,
      address: object.address,
      output,
      fill: generator ?? (global ? "initial" : "random"),
      ...(end !== undefined && { limit: end }),
    });
    return b.object(name, constant("i32", object.address), constant("i32", object.bytes), stride);
  }

  const args = signature.parameters.map((parameter): Value => {
    if (parameter.kind === "array") return addArray(parameter);
    const { name, element, place } = parameter;
    const value = values.get(name);
    const fixed = sizes.has(name);
    layout.scalars.push({ name, element, fixed, ...(value !== undefined && { value: formatScalar(element, value) }) });
    if (!fixed)
      return fn.parameters[fn.parameters.push({ kind: "parameter", type: ELEMENTS[element].value, name }) - 1];
    if (value === undefined) throw new InputError(`'${name}' has no value; give it with --arg ${name}=N`, place);
    return constant(ELEMENTS[element].value, value);
  });
  for (const global of signature.globals) addArray(global);
  finish([fn.parameters[0], ...args]);
  if (module.functions.some(({ name }) => name === "__host")) layout.heap = heapOf(last);
  if (kernel.offloads) layout.program = true;
  return {
    name: signature.name,
    module: { ...module, functions: [fn, ...module.functions] },
    layout,
    stackTop: STACK_START,
  };
}
