import { Affine } from "../../../compiler/affine/affine.ts";
import { constant } from "../../../compiler/ir/ir.ts";
import { operation } from "../../../fabric/isa/operations.ts";
import { ELEMENTS, type ValueType } from "../../../fabric/isa/values.ts";
import {
  bodyOf,
  isLocated,
  isStraight,
  isTemporary,
  type Loop,
  move,
  type Node,
  type Operand,
  type Part,
  partOf,
  runOf,
  type Statement,
  statementsIn,
  type Temporary,
  temporary,
} from "./nest.ts";

/** Consecutive iterations of a loop, an outer one too, become the lanes of vectors. Each lane rounds as its iteration did. */

/** The operations that are exactly associative, by their neutral values. A floating sum is not. */
const NEUTRAL: Record<string, number> = { add: 0, sub: 0, or: 0, xor: 0, and: -1 };

/** The temporaries that differ from one iteration to the next. */
function varyingIn(loop: Loop): { varying: Set<Temporary>; varies: (statement: Statement) => boolean } {
  const { counter, carried } = loop;
  const varying = new Set(carried);
  const differs = (operand: Operand): boolean =>
    operand instanceof Affine ? operand.mentions(counter) : isTemporary(operand) && varying.has(operand);
  const varies = (each: Statement): boolean =>
    each.operands.some(differs) || (isLocated(each) && differs(each.site.address)) || (!!each.to && differs(each.to));
  const statements = statementsIn(bodyOf(loop));
  for (let size = -1; size < varying.size; ) {
    size = varying.size;
    for (const each of statements) if (each.to && varies(each)) varying.add(each.to);
  }
  return { varying, varies };
}

/** How many of the loop's widest values fit a vector; 1 if something in it has no vector form. */
export function lanesOf(loop: Loop, vectorBits: number): number {
  const { counter } = loop;
  const body = bodyOf(loop);
  const { varies } = varyingIn(loop);
  const controls = (nodes: readonly Node[]): Affine[] =>
    nodes.flatMap((node) => [
      ...node.when,
      ...(node.kind === "run" ? [] : [...node.lows, ...node.highs, ...(node.entry ?? []), ...controls(bodyOf(node))]),
    ]);
  const hasForm = (each: Statement): boolean => {
    if (isLocated(each))
      return each.site.address.stride(counter)?.equals(Affine.of(each.site.reference.bytes)) ?? false;
    const [first] = each.operands;
    if (first instanceof Affine) return each.kind === "move" && !first.hides([counter]);
    return each.kind === "move" || (each.kind === "compute" && !/integerDivide|math/.test(each.operation.unit));
  };
  const statements = statementsIn(body).filter((each) => each.kind === "store" || varies(each));
  if (loop.hasResults || statements.length === 0 || !statements.every(hasForm)) return 1;
  if (controls(body).some((each) => each.mentions(counter)) || !reductionsOf(loop)) return 1;
  const bitsOf = (type: ValueType): number => 8 * ELEMENTS[type].bytes;
  const widths = statements.map((each) =>
    isLocated(each) ? bitsOf(each.site.reference.access.type) : each.to ? bitsOf(each.to.type) : 0,
  );
  return Math.max(1, vectorBits / Math.max(...widths));
}

interface Reduction {
  variable: Temporary;
  update: Extract<Statement, { kind: "compute" }>;
}

/** Undefined unless each carried scalar only has something added to it, in an innermost loop. */
function reductionsOf(loop: Loop): Reduction[] | undefined {
  const body = bodyOf(loop);
  if (loop.carried.length > 0 && (!isStraight(body) || body.length > 1)) return undefined;
  const statements = statementsIn(body);
  const soleUser = (value: Temporary | undefined): Statement | undefined => {
    const users = statements.flatMap((each) => each.operands.flatMap((operand) => (operand === value ? each : [])));
    return users.length === 1 ? users[0] : undefined;
  };
  const reductions = loop.carried.flatMap((variable): Reduction[] => {
    const old = soleUser(variable)?.to;
    const update = soleUser(old);
    if (update?.kind !== "compute" || soleUser(update.to)?.to !== variable) return [];
    const [verb, type] = update.operation.name.split(".");
    const isExact = verb in NEUTRAL && type.startsWith("i") && (verb !== "sub" || update.operands[0] === old);
    return isExact ? [{ variable, update }] : [];
  });
  return reductions.length === loop.carried.length ? reductions : undefined;
}

/** The loop's body on vectors. `lanesOf` must have allowed it. */
export function vectorised(loop: Loop, lanes: number): Part | undefined {
  const { counter } = loop;
  const { varying, varies } = varyingIn(loop);
  if ([...varying].some((each) => each.lanes > 1)) return undefined;
  const vectors = new Map([...varying].map((each) => [each, { ...each, lanes }]));
  const vectorOf = (scalar: Temporary): Temporary => vectors.get(scalar) ?? scalar;
  const widened = (each: Statement): Statement => {
    if (each.kind !== "store" && !varies(each)) return each;
    const [first] = each.operands;
    const to = each.to && vectorOf(each.to);
    const operands = each.operands.map((operand) => (isTemporary(operand) ? vectorOf(operand) : operand));
    if (isLocated(each)) return { ...each, to, operands, site: { ...each.site, lanes, along: counter } };
    if (first instanceof Affine && first.mentions(counter))
      return { kind: "ramp", step: first.coefficient(counter), to, operands, place: each.place };
    return { ...each, to, operands };
  };
  const walk = (nodes: readonly Node[]): Node[] =>
    nodes.map((node) =>
      node.kind === "run"
        ? runOf(node.statements.map(widened), node.when)
        : { ...node, carried: node.carried.map(vectorOf), parts: [partOf(walk(bodyOf(node)))] },
    );
  const reductions = reductionsOf(loop);
  if (!reductions) return undefined;
  const part = partOf(walk(bodyOf(loop)), lanes);
  for (const { variable, update } of reductions) {
    const { place, to } = update;
    const [verb] = update.operation.name.split(".");
    const combine = verb === "sub" ? operation(`add.${variable.type}`) : update.operation;
    const [total, old] = [temporary(variable.type), temporary(variable.type)];
    part.before.push(move(vectorOf(variable), constant(variable.type, NEUTRAL[verb]), place));
    part.after.push(
      { kind: "reduce", operation: combine, to: total, operands: [vectorOf(variable)], place },
      move(old, variable, place),
      { kind: "compute", operation: combine, to, operands: [old, total], place },
      move(variable, to ?? total, place),
    );
  }
  return part;
}
