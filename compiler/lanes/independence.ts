import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { ELEMENTS, isFloat } from "../../fabric/isa/values.ts";
import { extentsOverlap } from "../analysis/alias.ts";
import type { Loop } from "../analysis/control-flow.ts";
import { combined, difference, type Linear, linearOf, sameSum, sumOf } from "../analysis/linear.ts";
import { isMultiple } from "../analysis/multiples.ts";
import { locate } from "../diagnostic.ts";
import {
  type Access,
  type Block,
  type Computation,
  incoming,
  isAccess,
  isOperation,
  sameValue,
  type Value,
} from "../ir/ir.ts";
import { Refusal } from "../loops/refusal.ts";
import { accessesIn } from "../passes/hoist.ts";
import type { Counting } from "./counting.ts";
import type { Footprints } from "./footprints.ts";
import { alternativesOf, narrowingOf } from "./normalise.ts";
import type { Promises } from "./promises.ts";
import { type Fold, isValue, type Users, usersIn, verbOn } from "./reductions.ts";
import { canWatch, type Row, rowsOf, type Watch, watchOf } from "./watch.ts";

/** Whether the iterations of a loop can go to different lanes, as far as memory is concerned. */

/** An array that the loop only folds values into, wherever the data says. */
export interface Scatter {
  object: MemoryObject;
  verb: string;
  updates: { load: Access; operation: Computation; store: Access }[];
}

export interface Independence {
  scatters: Scatter[];
  /** Arrays that each iteration has anew. */
  locals: MemoryObject[];
  watches: Watch[];
  rows: Row[];
  /** No load can see what the loop stores, so it may be begun again. */
  isRepeatable: boolean;
}

export interface Question {
  loop: Loop;
  counting: Counting;
  footprints: Footprints;
  trips: number;
  cursors: readonly Fold[];
  promises: Promises;
}

/** Bytes. Checking the rows of a larger array costs less than a copy of it for each lane. */
const MAX_SCATTERED_ROWS = 1024;

export function isAligned({ operands: [address], element }: Access): boolean {
  return isMultiple(address, Math.min(4, ELEMENTS[element].bytes), (value) => value);
}

/** Whether they are all whole elements of one array. */
export function areElementsOf(object: MemoryObject, accesses: readonly Access[]): boolean {
  const { bytes } = ELEMENTS[accesses[0].element];
  const isWhole = ({ extent, element, operands }: Access): boolean =>
    extent === object && element === accesses[0].element && isMultiple(operands[0], bytes, (value) => value);
  return object.address % bytes === 0 && object.bytes % bytes === 0 && accesses.every(isWhole);
}

function scatterOf(
  object: MemoryObject,
  accesses: readonly Access[],
  users: Users,
  { homes }: Counting,
): Scatter | undefined {
  const onlyUserOf = (value: Value): Value | undefined => {
    const [user, other] = users.get(value) ?? [];
    return user && !other && isValue(user) ? user : undefined;
  };
  const updates = accesses.flatMap((load) => {
    const operation = load.kind === "load" ? onlyUserOf(load) : undefined;
    const result = operation && onlyUserOf(operation);
    const type = result && narrowingOf(result);
    const store = type && type[1] - type[0] + 1 === 256 ** ELEMENTS[load.element].bytes ? onlyUserOf(result) : result;
    if (operation?.kind !== "operation" || store?.kind !== "store" || !sameValue(store.operands[0], load.operands[0]))
      return [];
    const between = homes.get(load)?.instructions.filter((each) => isAccess(each) && accesses.includes(each)) ?? [];
    return between[between.indexOf(load) + 1] === store ? { load, operation, store } : [];
  });
  const [verb, other] = new Set(updates.map(({ operation, load }) => verbOn(operation, load)));
  const isWhole =
    2 * updates.length === accesses.length && updates.every(({ operation, load }) => verbOn(operation, load));
  return verb && !other && isWhole && !isFloat(accesses[0].type) && areElementsOf(object, accesses)
    ? { object, verb, updates }
    : undefined;
}

/** What a block adds to a cursor, if every version is made from the one before it, by a constant step that is not negative. */
function advancesOf(
  { phi, versions }: Fold,
  { loop, counting }: Question,
): Map<Block, { from: Value; by: number }> | undefined {
  const advances = new Map<Block, { from: Value; by: number }>();
  const atEnd = new Map<Block, Value>();
  for (const block of loop.blocks) {
    const [merged, other] = block.phis.filter((each) => versions.has(each));
    const from = merged ?? atEnd.get(counting.flow.dominator(block));
    let [current, by]: [Value | undefined, number] = [from, 0];
    for (const each of block.instructions.filter((instruction) => versions.has(instruction))) {
      const [operand, step] = each.operands;
      if (operand !== current || alternativesOf(each)) return undefined;
      if (!narrowingOf(each))
        by +=
          isOperation(each, `add.${phi.type}`) && step.kind === "constant" && step.value > 0
            ? Number(step.value)
            : Number.NaN;
      current = each;
    }
    if (other || !from || !current || Number.isNaN(by)) return undefined;
    atEnd.set(block, current);
    advances.set(block, { from, by });
  }
  const isPassedOn = (from: Block, to: Block): boolean => {
    const entry = advances.get(to)?.from;
    return (
      !entry || atEnd.get(from) === (entry.kind === "phi" && to.phis.includes(entry) ? incoming(entry, from) : entry)
    );
  };
  return loop.blocks.every((from) => from.targets.every((to) => isPassedOn(from, to))) ? advances : undefined;
}

/** The stores that fill only the places that a cursor passes in their own block, each with the address at which its count is zero. */
function appendsOf(cursor: Fold, question: Question, stores: readonly Access[]): Map<Access, Linear> {
  const { counting, loop } = question;
  const advances = advancesOf(cursor, question);
  const appends = new Map<Access, Linear>();
  for (const store of stores) {
    const { from, by = 0 } = advances?.get(counting.homes.get(store) ?? loop.header) ?? {};
    let address = linearOf(store.operands[0]);
    for (const [term, factor] of address.terms)
      if (term !== from && cursor.versions.has(term) && "operands" in term && narrowingOf(term))
        address = combined(address, difference(linearOf(term.operands[0]), sumOf(term)), factor);
    const [[term, scale] = [], other] = [...address.terms].filter(([each]) => !counting.isInvariant(each, loop));
    const isLow = term && isOperation(term, "to_i32.i64") && term.operands[0] === from;
    const offset = isLow ? sumOf(0) : from && term && difference(linearOf(from), sumOf(term));
    if (!term || !scale || other || !offset || offset.terms.size > 0 || scale * by <= 0) continue;
    // Its place among the bytes that the block passes is settled against the other stores of the array.
    appends.set(store, {
      constant: (address.constant - scale * offset.constant) | 0,
      terms: new Map([...address.terms].map(([each, factor]) => [each === term ? cursor.phi : each, factor])),
    });
  }
  const room = (store: Access): number =>
    (appends.get(store)?.terms.get(cursor.phi) ?? 0) *
    (advances?.get(counting.homes.get(store) ?? loop.header)?.by ?? 0);
  const fits = ([store, address]: [Access, Linear]): boolean =>
    [...appends].every(([other, start]) => {
      const { constant, terms } = difference(address, start);
      return (
        !extentsOverlap(store, other) || (terms.size === 0 && constant + ELEMENTS[store.element].bytes <= room(store))
      );
    });
  return [...appends].every(fits) ? appends : new Map();
}

function describe(access: Access): string {
  const name = access.extent?.name ?? access.name;
  return `${access.kind} ${access.kind === "load" ? "from" : "to"} ${name ? `'${name}'` : "memory"}`;
}

export function independenceOf(question: Question): Independence | Refusal {
  const { loop, counting, footprints, trips, cursors, promises } = question;
  const accesses = accessesIn(loop);
  const stores = accesses.filter(({ kind }) => kind === "store");
  const users = usersIn(counting.flow.order);
  const appends = cursors.map((cursor) => appendsOf(cursor, question, stores));
  const isRepeatable = accesses.every(
    (load) => load.kind === "store" || !stores.some((store) => extentsOverlap(store, load)),
  );
  const independence: Independence = { scatters: [], locals: [], watches: [], rows: [], isRepeatable };

  let doubt: Refusal | undefined;
  for (const store of stores) {
    const near = accesses.filter((other) => extentsOverlap(store, other));
    if (independence.scatters.some(({ object }) => object === store.extent)) continue;
    const met = near.filter(
      (other) =>
        !appends.some((each) => each.has(store) && each.has(other)) && !footprints.keepApart(store, other, trips),
    );
    const isLocal = ({ extent }: Access): boolean => extent !== undefined && promises.isLocal(loop, extent);
    if (met.length === 0) continue;
    if (near.every(isLocal)) {
      independence.locals = [...new Set([...independence.locals, ...near.flatMap(({ extent }) => extent ?? [])])];
      continue;
    }
    const scatter = store.extent && scatterOf(store.extent, near, users, counting);
    const open = met.filter((other) => !promises.keepApart(loop, store, other));
    const watches = open.flatMap((other) => watchOf(store, other, footprints) ?? []);
    if (open.length === 0) continue;
    const rows = cursors.length === 0 ? rowsOf([...new Set([store, ...open])], question) : undefined;
    if (scatter && !(rows && scatter.object.bytes > MAX_SCATTERED_ROWS)) independence.scatters.push(scatter);
    else {
      const [other] = [
        ...open.filter((each) => each.kind === "load" && !watches.some(({ load }) => load === each)),
        ...open,
      ];
      const whose = other === store ? "its own" : `the ${describe(other)} at line ${locate(other.place).line}`;
      doubt = new Refusal(`the ${describe(store)} may meet ${whose} in another iteration`, store.place);
      if (!rows && (watches.length < open.length || cursors.length > 0)) return doubt;
      const isNew = ({ access, low, stride }: Row): boolean =>
        !independence.rows.some((each) => each.access === access && each.stride === stride && sameSum(each.low, low));
      if (rows) independence.rows.push(...rows.filter(isNew));
      else independence.watches.push(...watches);
    }
  }
  return doubt &&
    !canWatch(
      loop,
      independence.rows,
      (load, store) =>
        independence.watches.some((each) => each.store === store && each.load === load) ||
        promises.separates(loop, load, store),
    )
    ? doubt
    : independence;
}
