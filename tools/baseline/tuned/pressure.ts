import { Affine } from "../../../compiler/affine/affine.ts";
import { isFloat } from "../../../fabric/isa/values.ts";
import { ValueKeys } from "../core/value-keys.ts";
import { isTemporary, type Operand, type Statement, type Temporary } from "./nest.ts";

/** The registers that the statements of a loop need, if they run in their order. */

/** What a loop leaves to the scheduler, to spills and to the loops around it. */
const SPARE = { floating: 3, integer: 10 };

interface Life {
  isFloating: boolean;
  from: number;
  to: number;
}

export function isFloating(operand: Operand): boolean {
  return !(operand instanceof Affine) && (isFloat(operand.type) || (isTemporary(operand) && operand.lanes > 1));
}

/** Whether it takes no instruction. */
export function isFree({ kind, to, operands: [first] }: Statement): boolean {
  if (kind !== "move") return false;
  if (first instanceof Affine) return first.constant === 0 && first.variables.length < 2;
  return to?.lanes === (isTemporary(first) ? first.lanes : 1);
}

function livesIn(statements: readonly Statement[], fusions: ReadonlyMap<Statement, Statement>): Life[] {
  const keys = new ValueKeys();
  const products = new Set<Operand | undefined>([...fusions.values()].map(({ to }) => to));
  /** The values that lie in the register of another. */
  const homes = new Map<Operand, Operand>();
  const lives = new Map<Temporary | string, Life>();
  for (const [at, each] of statements.entries()) {
    if (products.has(each.to)) continue;
    const given = [
      ...each.operands.filter((operand) => !products.has(operand)),
      ...(fusions.get(each)?.operands ?? []),
    ];
    const operands = given.map((operand) => homes.get(operand) ?? operand);
    for (const operand of operands) {
      if (operand instanceof Affine || (operand.kind === "constant" && !isFloat(operand.type))) continue;
      const key = isTemporary(operand) ? operand : keys.of(operand);
      const life = lives.get(key) ?? { isFloating: isFloating(operand), from: 0, to: statements.length };
      life.to = Math.max(at, life.to);
      lives.set(key, life);
    }
    if (!each.to || each.to.isPhi) continue;
    // A sum takes over the register of the carried scalar that it adds to.
    const isSum = each.kind === "compute" && /Add|integer$/.test(each.operation.unit);
    const home = isFree(each)
      ? operands[0]
      : isSum && operands.find((operand) => isTemporary(operand) && operand.isPhi);
    if (home) homes.set(each.to, home);
    else lives.set(each.to, { isFloating: isFloating(each.to), from: at, to: at });
  }
  return [...lives.values()];
}

/** How many more it needs than it can have. `integers` are taken by its pointers and conditions. */
export function spillsIn(
  statements: readonly Statement[],
  fusions: ReadonlyMap<Statement, Statement>,
  integers: number,
  registers: number,
): number {
  const lives = livesIn(statements, fusions);
  return [true, false].reduce((excess, floating) => {
    const change = new Int32Array(statements.length + 1);
    for (const { from, to } of lives.filter((life) => life.isFloating === floating)) {
      change[from]++;
      change[to]--;
    }
    let [live, most] = [0, 0];
    for (const each of change) {
      live += each;
      most = Math.max(most, live);
    }
    return excess + Math.max(0, most + (floating ? SPARE.floating : integers + SPARE.integer) - registers);
  }, 0);
}
