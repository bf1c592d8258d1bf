import { type MemoryObject, STACK, STACK_START } from "../../fabric/isa/memory.ts";
import { ELEMENTS } from "../../fabric/isa/values.ts";
import { Affine, type Variable } from "../affine/affine.ts";
import { restrict } from "../affine/pieces.ts";
import { Polyhedron } from "../affine/polyhedron.ts";
import { type Access, type Block, isAccess } from "../ir/ir.ts";
import { causeOf } from "./causes.ts";
import { stridesOf } from "./extremes.ts";
import type { Guard } from "./guard.ts";
import type { LoopTree } from "./loop-tree.ts";
import type { Outline } from "./outline.ts";
import { runsOf, separate } from "./overlap.ts";
import { Refusal } from "./refusal.ts";
import { findSubscripts } from "./subscripts.ts";

/** Memory that no other array of the nest overlaps, by the language's rules or by the guard. */
export interface NestArray {
  name: string;
  /** Undefined where a pointer's object is not known. */
  object: MemoryObject | undefined;
  /** What the accesses name as their extent, for ordering HyperOps. */
  extents: Set<MemoryObject | undefined>;
  references: Reference[];
  isWritten: boolean;
}

/** A load or a store, in a part of its domain in which its address is one expression. */
export interface Reference {
  access: Access;
  block: Block;
  counters: Variable[];
  /** Its place in the nest's text. */
  position: number;
  array: NestArray;
  domain: Polyhedron;
  address: Affine;
  bytes: number;
  /** For an array that is written: equal exactly where the addresses are. The last counts bytes. */
  subscripts: Affine[];
}

export interface Accesses {
  arrays: NestArray[];
  references: Map<Access, Reference[]>;
  /** Loads whose subscripts are opaque, from arrays that the nest leaves alone. */
  gathers: Set<Access>;
}

export function objectOf({ extent }: Access): MemoryObject | undefined {
  return extent?.name === STACK.name ? undefined : extent;
}

function nameOf(access: Access): string {
  const name = objectOf(access)?.name ?? access.name;
  return name ? `'${name}'` : "an access";
}

/** Any key is safe, as the guard keeps arrays apart. A pointer is likely a symbol that bounds no loop and has no factor. */
function pointersIn(address: Affine, domain: Polyhedron, guard: Guard): string {
  const bare = address.variables.filter(
    (each, at) => address.coefficients[at] === 1 && !each.definition && guard.isInvariant(Affine.of(each)),
  );
  const isSize = (symbol: Variable): boolean =>
    guard.context.range(Affine.of(symbol))[1] < STACK_START ||
    domain.constraints.some((each) => each.mentions(symbol) && !guard.isInvariant(each));
  const pointers = bare.length > 1 ? bare.filter((symbol) => !isSize(symbol)) : bare;
  return (pointers.length > 0 ? pointers : bare).map(({ id }) => id).join();
}

class AccessFinder {
  readonly references = new Map<Access, Reference[]>();
  readonly gathers = new Set<Access>();
  private readonly byKey = new Map<MemoryObject | string, NestArray>();
  private readonly tree: LoopTree;
  private readonly guard: Guard;

  constructor(tree: LoopTree, guard: Guard) {
    this.tree = tree;
    this.guard = guard;
  }

  get arrays(): NestArray[] {
    return [...this.byKey.values()];
  }

  add(access: Access, block: Block, position: number, mayGather: boolean): Refusal | undefined {
    const { tree, guard } = this;
    const refusal = (why: string): Refusal => new Refusal(why, access.place);
    const [name, object, domain] = [nameOf(access), objectOf(access), tree.domainOf(block)];
    const cases = domain.length > 0 ? tree.formAt(access.operands[0], block) : [];
    const form = cases?.every((piece) => guard.isAffine(piece.domain)) ? cases : undefined;
    const strides = form?.flatMap(({ value }) => [...stridesOf(value, guard)]) ?? [];
    const multiplies = strides.some(([, stride]) => !guard.isInvariant(stride));
    // A stream moves by strides.
    if (mayGather && (!form || multiplies || strides.some(([term]) => term.quotient))) {
      this.gathers.add(access);
      this.arrayFor(access, object ?? "gathered");
      return undefined;
    }
    if (!form) return refusal(`the subscript of ${name} ${causeOf(access.operands[0], tree)}`);
    if (multiplies) return refusal(`the subscript of ${name} multiplies two counters`);
    if (access.speculative && !object && !this.isRepeated(access, block))
      return refusal("a branch on data decides whether this pointer is followed");
    const counters = tree.axesOf(block).map(({ counter }) => counter);
    const { bytes } = ELEMENTS[access.element];
    const own = restrict(form, domain).map(({ domain: part, value: address }): Reference => {
      const array = this.arrayFor(access, object ?? pointersIn(address, part, guard));
      return { access, block, counters, position, array, domain: part, address, bytes, subscripts: [] };
    });
    for (const reference of own) reference.array.references.push(reference);
    this.references.set(access, own);
    return undefined;
  }

  /** Those that are read before the nest are read whether or not it would have come to them. */
  earlyRead(access: Access): NestArray {
    const references = (this.references.get(access) ?? [])
      .slice(0, 1)
      .map((each) => ({ ...each, domain: Polyhedron.ALL }));
    return { name: nameOf(access), object: objectOf(access), extents: new Set(), references, isWritten: false };
  }

  /** Whether the source is sure to have touched the same word before. */
  private isRepeated({ element, operands }: Access, block: Block): boolean {
    return [...this.references].some(
      ([other, [first]]) =>
        !other.speculative &&
        other.element === element &&
        other.operands[0] === operands[0] &&
        first !== undefined &&
        this.tree.flow.dominates(first.block, block),
    );
  }

  private arrayFor(access: Access, key: MemoryObject | string): NestArray {
    const array = this.byKey.get(key) ?? {
      name: nameOf(access),
      object: objectOf(access),
      extents: new Set(),
      references: [],
      isWritten: false,
    };
    this.byKey.set(key, array);
    array.extents.add(access.extent);
    array.isWritten ||= access.kind === "store";
    return array;
  }
}

/** A reference through a constant pointer, such as a null one, that leaves all objects. No stream may make it. */
function strayOf({ references }: NestArray, guard: Guard, objects: readonly MemoryObject[]): Reference | undefined {
  return references.find(({ address, bytes, domain }) => {
    const holds = (object: MemoryObject): boolean =>
      guard.proves(domain, address.minus(object.address)) &&
      guard.proves(domain, Affine.of(object.address + object.bytes - bytes).minus(address));
    const isKnown = ({ roots }: Affine): boolean => roots.every((root) => guard.counters.includes(root));
    // Where symbols bound the loops, only the start can be judged.
    const startsIn = (object: MemoryObject): boolean =>
      address.constant >= object.address && address.constant <= object.address + object.bytes;
    return isKnown(address) && !objects.some(domain.constraints.every(isKnown) ? holds : startsIn);
  });
}

/** Has the guard keep each reference inside its object. */
function confine({ name, object, references }: NestArray, guard: Guard): Refusal | undefined {
  if (!object) return undefined;
  const [first, last] = [Affine.of(object.address), Affine.of(object.address + object.bytes)];
  const stray = runsOf(references).find(
    ({ low, end, when }) => !guard.require(when, low.minus(first)) || !guard.require(when, last.minus(end)),
  );
  if (!stray) return undefined;
  const culprit = references.find(({ domain, address }) => domain === stray.when && address.isParallel(stray.low));
  return new Refusal(`this may reach outside ${name}`, (culprit ?? references[0]).access.place);
}

/** Sorts a nest's accesses into arrays, and has the guard keep them in bounds and apart. */
export function findAccesses(
  outline: Outline,
  tree: LoopTree,
  guard: Guard,
  gathers: boolean,
  objects?: readonly MemoryObject[],
): Accesses | Refusal {
  const finder = new AccessFinder(tree, guard);
  const all = tree.flow.order.flatMap((block) =>
    block.instructions.filter(isAccess).map((access) => ({ access, block })),
  );
  const results = new Set([...outline.outputs.values()].map(({ extent }) => extent));
  const stores = all.filter(({ access }) => access.kind === "store" && !results.has(access.extent));
  const stored = new Set(stores.map(({ access }) => objectOf(access)));
  for (const [position, { access, block }] of all.entries()) {
    const object = objectOf(access);
    const isLeftAlone = object ? !stored.has(object) : stored.size === 0;
    const mayGather = gathers && isLeftAlone && access.kind === "load" && !access.speculative;
    const refusal = finder.add(access, block, position, mayGather);
    if (refusal) return refusal;
  }
  if (tree.refusal) return tree.refusal;

  const { arrays } = finder;
  for (const array of arrays) {
    const stray = objects && !array.object && strayOf(array, guard, objects);
    if (stray) return new Refusal(`${array.name} may lie in no array`, stray.access.place);
    const refusal = confine(array, guard);
    if (refusal) return refusal;
  }
  for (const array of arrays) {
    if (array.isWritten && !findSubscripts(array, guard))
      return new Refusal(`the subscripts of ${array.name} have no common shape`, array.references[0].access.place);
  }
  const reachable = arrays.filter(({ object }) => !results.has(object));
  const early = tree.symbolLoads.map((access) => finder.earlyRead(access));
  return (
    separate([...reachable, ...early], guard) ?? { arrays, references: finder.references, gathers: finder.gathers }
  );
}
