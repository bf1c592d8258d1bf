import { type MemoryObject, STACK_END } from "../fabric/isa/memory.ts";
import { InputError, type Place } from "./diagnostic.ts";
import { LIMITS } from "./limits.ts";

/** Unmapped bytes before each object, so that a pointer that strays a little faults. */
const GAP = 256;

/** Places an object after `last`. Each starts on a multiple of the gap, and so in bank 0 of up to 64 banks. */
export function placeAfter(
  last: MemoryObject | undefined,
  object: Omit<MemoryObject, "address">,
  place?: Place,
): MemoryObject {
  const address = (Math.ceil((last ? last.address + last.bytes : STACK_END) / GAP) + 1) * GAP;
  if (!(address + object.bytes - STACK_END <= LIMITS.memoryBytes)) {
    throw new InputError(`'${object.name}' takes the arrays past the limit of ${LIMITS.memoryBytes >> 20} MB`, place);
  }
  return { name: object.name, address, bytes: object.bytes, stride: object.stride };
}
