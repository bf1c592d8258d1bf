import { Affine, type Variable } from "../../../compiler/affine/affine.ts";
import { ValueKeys } from "../core/value-keys.ts";
import type { Distances } from "./distances.ts";
import {
  isLocated,
  isStraight,
  isTemporary,
  type Located,
  move,
  type Node,
  type Operand,
  type Part,
  runOf,
  type Site,
  type Statement,
  statementsIn,
  type Temporary,
  temporary,
  tidied,
} from "./nest.ts";

/** Scalar replacement: what the copies of a body share, and what an innermost loop keeps touching, stays in registers. */

/** What temporaries are known to hold. No statement assigns what stands for them a second time. */
type Aliases = Map<Temporary, Operand>;

function wordKey({ address, reference, lanes }: Site): string {
  return `${address.key} ${reference.access.element} ${lanes}`;
}

function lanesIn(operand: Operand): number {
  return isTemporary(operand) ? operand.lanes : 1;
}

function verbOf(each: Statement): string {
  if ("operation" in each) return `${each.kind} ${each.operation.name}`;
  return each.kind === "gather" ? each.access.element : each.kind === "ramp" ? `ramp ${each.step}` : each.kind;
}

class Promoter {
  private readonly distances: Distances;
  private readonly values = new ValueKeys();
  private readonly numbers = new Map<Temporary, number>();

  constructor(distances: Distances) {
    this.distances = distances;
  }

  promoted(nodes: readonly Node[], aliases: Aliases): Node[] {
    return nodes.map((node) => {
      if (node.kind === "run" && node.when.length === 0) return runOf(this.numbered(node.statements, aliases));
      for (const { to } of statementsIn([node])) if (to) aliases.delete(to);
      if (node.kind === "run") return runOf(this.numbered(node.statements, new Map(aliases)), node.when);
      const parts = node.parts.map((part) =>
        this.hoisted({ ...part, body: this.promoted(part.body, new Map(aliases)) }, node.counter),
      );
      return { ...node, parts };
    });
  }

  private keyOf(operand: Operand): string {
    if (operand instanceof Affine) return operand.key;
    if (!isTemporary(operand)) return this.values.of(operand);
    if (!this.numbers.has(operand)) this.numbers.set(operand, this.numbers.size);
    return `t${this.numbers.get(operand)}`;
  }

  /** Value numbering of one run, through memory too. A store that is overwritten before it is read goes. */
  private numbered(statements: readonly Statement[], aliases: Aliases): Statement[] {
    const result: Statement[] = [];
    const computed = new Map<string, Temporary>();
    const words = new Map<string, { site: Site; value: Operand }>();
    const unread = new Map<string, Located>();
    const overwritten = new Set<Statement>();
    const forget = (known: Map<string, { site: Site }>, site: Site): void => {
      for (const [key, other] of known) if (this.distances.mayMeet(other.site, site)) known.delete(key);
    };
    const emit = (each: Statement, like: Temporary): Temporary => {
      const to = temporary(like.type, like.lanes);
      result.push({ ...each, to });
      return to;
    };
    const valueFor = (operand: Operand, { place }: Statement): Operand => {
      if (!isTemporary(operand)) return operand;
      const value = aliases.get(operand) ?? emit(move(undefined, operand, place), operand);
      aliases.set(operand, value);
      return value;
    };
    for (const given of statements) {
      const each = { ...given, operands: given.operands.map((operand) => valueFor(operand, given)) };
      const { to, operands } = each;
      const [first] = operands;
      let value: Operand | undefined;
      if (each.kind === "store") {
        const key = wordKey(each.site);
        const earlier = unread.get(key);
        if (earlier) overwritten.add(earlier);
        forget(words, each.site);
        unread.set(key, each);
        if (lanesIn(first) === each.site.lanes) words.set(key, { site: each.site, value: first });
        result.push(each);
      }
      if (!to) continue;
      if (each.kind === "load") {
        const key = wordKey(each.site);
        value = words.get(key)?.value;
        if (!value) forget(unread, each.site);
        value ??= emit(each, to);
        words.set(key, { site: each.site, value });
      } else if (each.kind === "move" && !(first instanceof Affine) && lanesIn(first) === to.lanes) value = first;
      else {
        const key = `${verbOf(each)} ${to.lanes} ${operands.map((operand) => this.keyOf(operand))}`;
        value = computed.get(key) ?? emit(each, to);
        computed.set(key, value);
      }
      aliases.set(to, value);
      result.push(move(to, value, each.place));
    }
    return result.filter((each) => !overwritten.has(each));
  }

  /** The words that an innermost loop can hold in registers, each with a store to it if there is one. */
  private fixedWords(located: readonly Located[], counter: Variable): Map<string, Located | undefined> {
    const groups = new Map<string, Located[]>();
    for (const each of located.filter(({ site }) => !site.address.mentions(counter)))
      groups.set(wordKey(each.site), [...(groups.get(wordKey(each.site)) ?? []), each]);
    const words = new Map<string, Located | undefined>();
    for (const [key, group] of groups) {
      const meets = (other: Located): boolean =>
        !group.includes(other) &&
        group.some(
          (own) => [own.kind, other.kind].includes("store") && this.distances.mayMeet(own.site, other.site, counter),
        );
      const store = group.find(({ kind }) => kind === "store");
      if (!located.some(meets)) words.set(key, store);
    }
    return words;
  }

  /** Moves what is the same in every iteration of an innermost loop to before it, and stores to one place to after it. */
  private hoisted(part: Part, counter: Variable): Part {
    const { body } = part;
    if (!isStraight(body) || body.length !== 1 || body[0].when.length > 0) return part;
    const [{ statements }] = body;
    const words = this.fixedWords(statements.filter(isLocated), counter);
    const assigned = new Set(statements.map(({ to }) => to));
    const [before, after]: Statement[][] = [[...part.before], []];
    const held = new Map<string, Temporary>();
    const isFixed = (operand: Operand): boolean =>
      operand instanceof Affine ? !operand.mentions(counter) : !isTemporary(operand) || !assigned.has(operand);
    const once = new Map(statements.map(({ to }, at) => [to, at]));
    const firsts = new Map(statements.map(({ to }, at) => [to, at] as const).reverse());
    const kept = statements.flatMap((each): Statement[] => {
      const { to, place } = each;
      if (isLocated(each)) {
        const key = wordKey(each.site);
        const store = words.get(key);
        if (!words.has(key)) return [each];
        if (store) {
          const variable = held.get(key) ?? temporary(each.site.reference.access.type, each.site.lanes, true);
          if (!held.has(key)) {
            if (to) before.push({ ...each, to: variable });
            after.push({ ...store, operands: [variable] });
          }
          held.set(key, variable);
          return [to ? move(to, variable, place) : move(variable, each.operands[0], place)];
        }
      } else if (to?.isPhi || once.get(to) !== firsts.get(to) || !each.operands.every(isFixed)) return [each];
      before.push(each);
      assigned.delete(to);
      return [];
    });
    return { ...part, before, body: [runOf(kept)], after: [...after, ...part.after] };
  }
}

/** Without the statements that lead to no store, and to none of `wanted`. */
function pruned(nodes: readonly Node[], wanted: Iterable<Temporary>): Node[] {
  const sources = new Map<Temporary | undefined, Temporary[]>();
  for (const { to, operands } of statementsIn(nodes)) {
    const list = sources.get(to) ?? [];
    for (const operand of operands) if (isTemporary(operand)) list.push(operand);
    sources.set(to, list);
  }
  const live = new Set([undefined, ...wanted]);
  for (const each of live) for (const source of sources.get(each) ?? []) live.add(source);
  const kept = (statements: readonly Statement[]): Statement[] => statements.filter(({ to }) => live.has(to));
  const walk = (list: readonly Node[]): Node[] =>
    tidied(
      list.map((node) =>
        node.kind === "run"
          ? runOf(kept(node.statements), node.when)
          : {
              ...node,
              parts: node.parts.map(({ step, before, body, after }) => ({
                step,
                before: kept(before),
                body: walk(body),
                after: kept(after),
              })),
            },
      ),
    );
  return walk(nodes);
}

/** `wanted` are the temporaries that are read after these nodes. */
export function promoted(nodes: readonly Node[], distances: Distances, wanted: Iterable<Temporary>): Node[] {
  return pruned(new Promoter(distances).promoted(nodes, new Map()), wanted);
}
