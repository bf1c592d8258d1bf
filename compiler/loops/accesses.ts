import { type MemoryObject, STACK } from "../../fabric/isa/memory.ts";
import { ELEMENTS } from "../../fabric/isa/values.ts";
import { Affine } from "../affine/affine.ts";
import { restrict } from "../affine/pieces.ts";
import { Polyhedron } from "../affine/polyhedron.ts";
import { type Access, type Block, isAccess } from "../ir/ir.ts";
import type { Guard } from "./guard.ts";
import { causeOf, type LoopTree } from "./loop-tree.ts";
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
  /** Its place in the nest's text. */
  position: number;
  array: NestArray;
  domain: Polyhedron;
  address: Affine;
  /** For an array that is written: equal exactly where the addresses are. The last counts bytes. */
  subscripts: Affine[];
}

export interface Accesses {
  arrays: NestArray[];
  references: Map<Access, Reference[]>;
  /** Loads whose subscripts are opaque, from arrays that the nest leaves alone. */
  gathers: Set<Access>;
}

/** The first byte that something may touch and the one after the last, in symbols. */
type Span = [low: Affine, end: Affine];

export function objectOf({ extent }: Access): MemoryObject | undefined {
  return extent?.name === STACK.name ? undefined : extent;
}

export function bytesOf({ access }: Pick<Reference, "access">): number {
  return ELEMENTS[access.element].bytes;
}

function nameOf(access: Access): string {
  const name = objectOf(access)?.name ?? access.name;
  return name ? `'${name}'` : "an access";
}

function spanOf({ address, bytes }: MemoryObject): Span {
  return [Affine.of(address), Affine.of(address + bytes)];
}

/** Spans whose ends differ only by constants become one. */
function spansOf({ object, references }: Pick<NestArray, "object" | "references">, guard: Guard): Span[] | undefined {
  if (object) return [spanOf(object)];
  const spans = new Map<string, Span>();
  for (const reference of references) {
    const { domain, address } = reference;
    const low = guard.least(domain, address);
    const end = guard.least(domain, address.times(-1))?.times(-1).plus(bytesOf(reference));
    if (!low || !end) return undefined;
    const key = `${low.linearKey} ${end.linearKey}`;
    const [from, to] = spans.get(key) ?? [low, end];
    spans.set(key, [from.constant < low.constant ? from : low, to.constant > end.constant ? to : end]);
  }
  return [...spans.values()];
}

/** Has the guard keep every array that is written apart from all else, where their objects do not. */
function separate(arrays: readonly NestArray[], others: readonly NestArray[], guard: Guard): Refusal | undefined {
  for (const [at, array] of arrays.entries()) {
    const rivals = [...arrays.filter((other, index) => index > at || (index < at && !other.isWritten)), ...others];
    for (const other of array.isWritten ? [array, ...rivals] : []) {
      if (array.object && other.object) continue;
      const [ours, theirs] = [array, other].map((each) => spansOf(each, guard));
      const isApart = ([low, end]: Span): boolean =>
        other === array
          ? guard.either([low]) && guard.either([Affine.of(2 ** 31).minus(end)])
          : theirs?.length !== 0 &&
            Boolean(theirs?.every(([from, to]) => guard.either([from.minus(end), low.minus(to)])));
      if (!ours?.every(isApart))
        return new Refusal(`${array.name} may overlap ${other.name}`, array.references[0].access.place);
    }
  }
  return undefined;
}

/** Sorts a nest's accesses into arrays, and has the guard keep them in bounds and apart. */
export function findAccesses(tree: LoopTree, guard: Guard, mayGather: boolean): Accesses | Refusal {
  const arrays = new Map<MemoryObject | string, NestArray>();
  const references = new Map<Access, Reference[]>();
  const gathers = new Set<Access>();
  const all = tree.flow.order.flatMap((block) =>
    block.instructions.filter(isAccess).map((access) => ({ access, block })),
  );
  const stored = new Set(all.flatMap(({ access }) => (access.kind === "store" ? [objectOf(access)] : [])));
  const arrayFor = (access: Access, address: Affine): NestArray => {
    const object = objectOf(access);
    // Any key is safe, as the guard keeps arrays apart. A base is likely to be the symbol that nothing multiplies.
    const bases = address.variables.filter(
      (each, at) => address.coefficients[at] === 1 && !each.definition && guard.isInvariant(Affine.of(each)),
    );
    const key = object ?? bases.map(({ id }) => id).join();
    const array = arrays.get(key) ?? {
      name: nameOf(access),
      object,
      extents: new Set(),
      references: [],
      isWritten: false,
    };
    arrays.set(key, array);
    array.extents.add(access.extent);
    array.isWritten ||= access.kind === "store";
    return array;
  };

  for (const [position, { access, block }] of all.entries()) {
    const domain = tree.domainOf(block);
    const object = objectOf(access);
    const form = domain.length > 0 ? tree.formAt(access.operands[0], block) : [];
    const canGather = mayGather && access.kind === "load" && !access.speculative && !stored.has(object);
    // A stream moves by strides.
    const isStrided = form?.every(({ value }) =>
      value.variables.every((each) => !each.quotient || guard.isInvariant(Affine.of(each))),
    );
    if (canGather && !isStrided && (object || stored.size === 0)) {
      gathers.add(access);
      arrayFor(access, Affine.ZERO);
      continue;
    }
    if (!form)
      return new Refusal(`the subscript of ${nameOf(access)} ${causeOf(access.operands[0], tree)}`, access.place);
    if (form.some(({ value }) => guard.counters.some((each) => !guard.isInvariant(value.stride(each) ?? Affine.ZERO))))
      return new Refusal(`the subscript of ${nameOf(access)} multiplies two counters`, access.place);
    if (access.speculative && !object)
      return new Refusal("a branch on data decides whether this pointer is followed", access.place);
    const own = restrict(form, domain).map(({ domain: part, value: address }): Reference => {
      const array = arrayFor(access, address);
      return array.references[
        array.references.push({ access, block, position, array, domain: part, address, subscripts: [] }) - 1
      ];
    });
    references.set(access, own);
    const [low, end] = object ? spanOf(object) : [];
    for (const reference of own) {
      const { domain: part, address } = reference;
      if (
        low &&
        end &&
        !(guard.require(part, address.minus(low)) && guard.require(part, end.minus(address).minus(bytesOf(reference))))
      )
        return new Refusal(`this may reach outside ${nameOf(access)}`, access.place);
    }
  }
  if (tree.refusal) return tree.refusal;

  const list = [...arrays.values()];
  // Those that are read before the nest are read whether or not it would have come to them.
  const early = tree.symbolLoads.map((access): NestArray => {
    const [reference] = references.get(access) ?? [];
    const own = reference ? [{ ...reference, domain: Polyhedron.ALL }] : [];
    return { name: nameOf(access), object: objectOf(access), extents: new Set(), references: own, isWritten: false };
  });
  const refusal = separate(list, early, guard);
  if (refusal) return refusal;
  for (const array of list.filter(({ isWritten }) => isWritten)) {
    if (!findSubscripts(array.references, array.object?.address ?? 0, guard))
      return new Refusal(`the subscripts of ${array.name} have no common shape`, array.references[0].access.place);
  }
  return { arrays: list, references, gathers };
}
