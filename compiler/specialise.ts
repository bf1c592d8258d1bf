import { type MemoryObject, STACK_END, STACK_START } from "../fabric/isa/memory.ts";
import { ELEMENTS, isFloat } from "../fabric/isa/values.ts";
import { sizeParameters } from "./analysis/sizes.ts";
import { type Arguments, limitOf, product } from "./arguments.ts";
import { InputError } from "./diagnostic.ts";
import { varies } from "./dynamic.ts";
import { usesOf } from "./formula.ts";
import type { Layout } from "./image/schema.ts";
import { wrapperOf } from "./ir/builder.ts";
import { constant, type Module, type Value } from "./ir/ir.ts";
import type { ArrayParameter, Kernel, ScalarParameter } from "./kernel.ts";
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
  const sizes = new Set(parameters.flatMap((each) => (each.kind === "array" ? each.lengths.flatMap(usesOf) : [])));
  if (parameters.every(({ kind, name, element }) => kind === "array" || isFloat(element) || sizes.has(name)))
    return sizes;
  for (const index of sizeParameters(flatten(module.functions[0])))
    if (parameters[index - 1]?.kind === "scalar") sizes.add(parameters[index - 1].name);
  return sizes;
}

/**
 * Lays the arguments out in memory, and puts a function in front of the kernel that calls it with their addresses and
 * with its sizes as constants. Dynamic sizes and the other scalars stay parameters, and reach the fabric as data.
 */
export function specialise(kernel: Kernel, args: Arguments): Specialised {
  const { values, shapes, dynamic } = args;
  const { signature, module } = kernel;
  const [callee] = module.functions;
  const sizes = sizesOf(kernel);
  const { fn, b, finish } = wrapperOf(callee, callee.blocks[0].place, signature.result !== null);
  const layout: Layout = { scalars: [], arrays: [], result: signature.result };
  let last = module.globals.at(-1)?.object;

  function addArray(array: ArrayParameter): Value {
    const { name, element, lengths, output, generator, limit, place, object: global } = array;
    const shape = shapes.get(name) ?? [];
    const stride = ELEMENTS[element].bytes;
    const object = global ?? placeAfter(last, { name, bytes: stride * product(shape), stride }, place);
    if (!global) last = object;
    const follows = {
      shape: shape.map((_, axis) => (varies(lengths[axis], args) ? lengths[axis] : null)),
      ...(varies(limit, args) && { limit }),
    };
    layout.arrays.push({
      name,
      element,
      shape,
      address: object.address,
      output,
      ...(array.complex && { complex: array.complex, value: args.complex?.get(name) ?? array.value }),
      fill: generator ?? (global ? "initial" : "random"),
      ...(limit && { limit: limitOf(array, limit, values) }),
      ...((follows.limit || follows.shape.some(Boolean)) && { follows }),
    });
    return b.object(name, constant("i32", object.address), constant("i32", object.bytes), stride);
  }

  function addScalar({ name, element, place, default: formula, range: assumed }: ScalarParameter): Value {
    const value = values.get(name);
    const type = ELEMENTS[element].value;
    const follows = dynamic?.followers.has(name) ? formula : undefined;
    const isDynamic = assumed || dynamic?.named.has(name) || (follows && sizes.has(name));
    const range = isDynamic ? dynamic?.ranges.get(name) : undefined;
    if (isDynamic && (!range || isFloat(element))) {
      const cure = dynamic?.named.has(name) ? "" : `; its default follows from a dynamic size, so give it with --arg`;
      throw new InputError(`'${name}' cannot be dynamic, since it is not an integer size${cure}`, place);
    }
    const fixed = sizes.has(name) && !isDynamic;
    layout.scalars.push({
      name,
      element,
      fixed,
      ...(value !== undefined && { value: formatScalar(element, value) }),
      ...(range && { range }),
      ...(follows && { follows }),
    });
    if (!fixed) return fn.parameters[fn.parameters.push({ kind: "parameter", type, name, range }) - 1];
    if (value === undefined) throw new InputError(`'${name}' has no value; give it with --arg ${name}=N`, place);
    return constant(type, value);
  }

  const operands = signature.parameters.map((each) => (each.kind === "array" ? addArray(each) : addScalar(each)));
  for (const global of signature.globals) addArray(global);
  finish([fn.parameters[0], ...operands]);
  if (module.functions.some(({ name }) => name === "__host")) layout.heap = heapOf(last);
  if (kernel.offloads) layout.program = true;
  return {
    name: signature.name,
    module: { ...module, functions: [fn, ...module.functions] },
    layout,
    stackTop: STACK_START,
  };
}
