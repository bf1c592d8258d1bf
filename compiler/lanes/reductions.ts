import { isFloat } from "../../fabric/isa/values.ts";
import type { Loop } from "../analysis/control-flow.ts";
import {
  type Block,
  type Computation,
  constant,
  type Instruction,
  incoming,
  isBoolean,
  type Phi,
  type Value,
} from "../ir/ir.ts";
import type { Make } from "../passes/algebra.ts";
import type { Counting } from "./counting.ts";
import { alternativesOf, narrowingOf } from "./normalise.ts";

/** Values that a loop carries round, and that lanes can each work on a part of and merge exactly. */

export type User = Instruction | Phi | Block;
export type Users = ReadonlyMap<Value, User[]>;

/** A phi of the header, and all the versions of its variable in an iteration. */
interface Web {
  phi: Phi;
  versions: Set<Value>;
}

/** Each update applies one associative operation. */
export interface Fold extends Web {
  kind: "fold";
  verb: string;
  narrowing: Computation | undefined;
  /** What reads a version other than to update it. With any, it is a cursor. */
  readers: User[];
}

/** Each update replaces it. The latest wins, unless a comparison with it decides, as for a minimum. */
export interface Choice extends Web {
  kind: "choice";
  /** The update is made where the comparison is `when`. The candidate is its operand number `side`. */
  test?: { comparison: Computation; side: number; when: boolean };
  /** Replaced exactly when it is, as the position of a minimum. */
  companions: Web[];
}

export type Reduction = Fold | Choice;

const IDENTITIES: Record<string, number> = { add: 0, or: 0, xor: 0, mul: 1, and: -1 };

export function identityOf(verb: string, type: Value["type"]): Value {
  return constant(type, verb === "add" && isFloat(type) ? -0 : IDENTITIES[verb]);
}

export function usersIn(blocks: readonly Block[]): Users {
  const users = new Map<Value, User[]>();
  const note = (value: Value, user: User): unknown => users.get(value)?.push(user) ?? users.set(value, [user]);
  for (const block of blocks) {
    for (const user of [...block.phis, ...block.instructions]) for (const operand of user.operands) note(operand, user);
    if (block.operand) note(block.operand, block);
  }
  return users;
}

export function isValue(user: User): user is Instruction | Phi {
  return "kind" in user;
}

/** The associative operation that it applies to this operand, if it does. */
export function verbOn(value: Value, operand: Value): string | undefined {
  if (value.kind !== "operation" || value.operands.filter((each) => each === operand).length !== 1) return undefined;
  const [verb] = value.operation.name.split(".");
  if (verb === "sub") return value.operands[0] === operand ? "add" : undefined;
  return Object.hasOwn(IDENTITIES, verb) ? verb : undefined;
}

/** What lies on a way from the phi back to itself. */
function webOf(phi: Phi, loop: Loop, counting: Counting, users: Users): Web {
  const isOther = (value: Value): boolean => value !== phi && loop.header.phis.some((each) => each === value);
  const after = new Set<Value>([phi]);
  for (const value of after) {
    for (const user of users.get(value)?.filter(isValue) ?? [])
      if (!isOther(user) && (alternativesOf(user) ?? (isBoolean(user) ? [] : user.operands)).includes(value))
        after.add(user);
  }
  const versions = new Set<Value>([phi, incoming(phi, loop.latches[0])].filter((value) => after.has(value)));
  for (const value of versions) {
    if (value === phi || !("operands" in value) || counting.isInvariant(value, loop)) continue;
    for (const operand of value.operands) if (after.has(operand)) versions.add(operand);
  }
  return { phi, versions };
}

function readersOf({ versions }: Web, users: Users): User[] {
  return [...versions]
    .flatMap((version) => users.get(version) ?? [])
    .filter((user) => !isValue(user) || !versions.has(user));
}

function foldOf(web: Web, users: Users, next: Value, fastMath: boolean): Fold | undefined {
  const { phi, versions } = web;
  const verbs = new Set<string | undefined>();
  const narrowings: Computation[] = [];
  for (const version of versions) {
    const alternatives = alternativesOf(version);
    if (version === phi || !("operands" in version)) continue;
    const own = version.operands.filter((operand) => versions.has(operand));
    if (alternatives) {
      if (own.length !== alternatives.length || !alternatives.every((each) => versions.has(each))) return undefined;
    } else if (version.kind === "operation" && narrowingOf(version)) narrowings.push(version);
    else verbs.add(own.length === 1 && own[0].type === version.type ? verbOn(version, own[0]) : undefined);
  }
  const [verb] = verbs;
  const [narrowing] = narrowings;
  if (!verb || verbs.size > 1 || !versions.has(next) || (isFloat(phi.type) && !fastMath)) return undefined;
  // Low bits depend only on low bits, so it is enough that every update is narrowed alike.
  const isNarrowed = (version: Value): boolean =>
    alternativesOf(version) !== undefined ||
    narrowings.some((each) => each === version) ||
    (users.get(version) ?? []).every(
      (user) => isValue(user) && String(narrowingOf(user)) === String(narrowingOf(narrowing)),
    );
  if (narrowing && ![...versions].every(isNarrowed)) return undefined;
  return { ...web, kind: "fold", verb, narrowing, readers: readersOf(web, users) };
}

/** Where and under which conditions it is replaced, in a form that is equal for two webs that are replaced together. */
function patternOf(
  { phi, versions }: Web,
  next: Value,
  numberOf: (each: Value | Block) => number,
  counting: Counting,
): string {
  const seen = new Map<Value, number>([[phi, 0]]);
  const visit = (value: Value): string => {
    if (!versions.has(value)) return "new";
    if (seen.has(value) || !("operands" in value)) return `#${seen.get(value)}`;
    seen.set(value, seen.size);
    if (value.kind !== "phi") return `(${numberOf(value.operands[0])}? ${value.operands.slice(1).map(visit)})`;
    const order = [...value.from.keys()].sort(
      (a, b) => counting.flow.rank(value.from[a]) - counting.flow.rank(value.from[b]),
    );
    return `(${numberOf(counting.homes.get(value) ?? value)}: ${order.map((at) => visit(value.operands[at]))})`;
  };
  return visit(next);
}

function choiceOf(web: Web, users: Users): Choice | undefined {
  const { phi, versions } = web;
  const choose = [...versions].every(
    (version) => alternativesOf(version) && (version.kind !== "operation" || !versions.has(version.operands[0])),
  );
  const [comparison, ...others] = readersOf(web, users);
  if (!choose || others.length > 0) return undefined;
  if (!comparison) return { ...web, kind: "choice", companions: [] };
  if (!isValue(comparison) || comparison.kind !== "operation" || !/^u?l[te]\./.test(comparison.operation.name))
    return undefined;
  const side = comparison.operands.findIndex((operand) => !versions.has(operand));
  const updates = [...versions].filter(
    (version) => version !== phi && alternativesOf(version)?.some((each) => !versions.has(each)),
  );
  const [update] = updates;
  if (updates.length !== 1 || update.kind !== "operation" || update.operands[0] !== comparison) return undefined;
  const when = update.operands[1] === comparison.operands[side];
  const isPlain =
    update.operands[when ? 1 : 2] === comparison.operands[side] &&
    update.operands[when ? 2 : 1] === comparison.operands[1 - side];
  // An update on a failed comparison would take a NaN, and what follows that depends on the order.
  return isPlain && (when || !isFloat(phi.type))
    ? { ...web, kind: "choice", test: { comparison, side, when }, companions: [] }
    : undefined;
}

/** Of all the header's phis that are no counters; or else the first that must pass from each iteration to the next. */
export function reductionsOf(loop: Loop, counting: Counting, fastMath: boolean): Reduction[] | Phi {
  const users = usersIn(loop.blocks);
  const nextOf = ({ phi }: Pick<Web, "phi">): Value => incoming(phi, loop.latches[0]);
  const found: Reduction[] = [];
  for (const phi of loop.header.phis.filter((each) => !counting.counterOf(each, loop))) {
    const web = webOf(phi, loop, counting, users);
    const reduction = choiceOf(web, users) ?? foldOf(web, users, nextOf(web), fastMath);
    if (!reduction || [...web.versions].some((version) => found.some(({ versions }) => versions.has(version))))
      return phi;
    const start = counting.rangeOf(counting.startOf(phi, loop));
    const type = reduction.kind === "fold" && reduction.narrowing && narrowingOf(reduction.narrowing);
    if (type && !(start && start[0] >= type[0] && start[1] <= type[1])) return phi;
    found.push(reduction);
  }
  const numbers = new Map<Value | Block, number>();
  const numberOf = (each: Value | Block): number => numbers.get(each) ?? numbers.set(each, numbers.size).size - 1;
  const followers = new Set<Web>();
  for (const leader of found) {
    if (leader.kind !== "choice" || !leader.test) continue;
    const pattern = patternOf(leader, nextOf(leader), numberOf, counting);
    leader.companions = found.filter(
      (other) =>
        other.kind === "choice" && !other.test && patternOf(other, nextOf(other), numberOf, counting) === pattern,
    );
    const isOwn = (user: User): boolean =>
      isValue(user) &&
      user.operands.lastIndexOf(leader.test?.comparison ?? user) === 0 &&
      [leader, ...leader.companions].some(({ versions }) => versions.has(user));
    if (!users.get(leader.test.comparison)?.every(isOwn)) return leader.phi;
    for (const companion of leader.companions) followers.add(companion);
  }
  return found.filter((each) => !followers.has(each));
}

/** Whether lanes must also keep the iteration of its last update, because that tells equal candidates apart. */
export function needsStamp(reduction: Reduction): reduction is Choice {
  return (
    reduction.kind === "choice" && (!reduction.test || reduction.companions.length > 0 || isFloat(reduction.phi.type))
  );
}

/** Of two lanes' results: its own value, its companions', and any stamp. */
export function merge(reduction: Reduction, a: readonly Value[], b: readonly Value[], make: Make): Value[] {
  if (reduction.kind === "fold") return [make(`${reduction.verb}.${a[0].type}`, a[0], b[0])];
  const { test } = reduction;
  const replaces = (candidate: Value, holder: Value, holds: boolean): Value => {
    if (!test) return constant("i32", Number(holds));
    const outcome = make(
      test.comparison.operation.name,
      ...(test.side === 0 ? [candidate, holder] : [holder, candidate]),
    );
    return holds === test.when ? outcome : make("eq.i32", outcome, constant("i32", 0));
  };
  let takesSecond = replaces(b[0], a[0], true);
  if (needsStamp(reduction)) {
    const isLater = make("lt.i32", a[a.length - 1], b[b.length - 1]);
    takesSecond = test ? make("select.i32", isLater, takesSecond, replaces(a[0], b[0], false)) : isLater;
  }
  return a.map((value, at) => make(`select.${value.type}`, takesSecond, b[at], value));
}
