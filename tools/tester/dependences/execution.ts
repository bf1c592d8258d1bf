import type { Region } from "../../../compiler/loops/describe.ts";
import type { Source, Statement, Word } from "../../../compiler/loops/graph.ts";
import { BUILT_IN_CFUS } from "../../../fabric/isa/cfu.ts";
import { operation } from "../../../fabric/isa/operations.ts";
import { ELEMENTS, type ElementType, fromWords, type Scalar } from "../../../fabric/isa/values.ts";
import { evaluated, extended, pieceAt, pointsOf, type Valuation } from "./points.ts";
import { apply, expect, type Walker } from "./walker.ts";

/** A statement at one point. */
interface Instance {
  statement: Statement;
  at: Valuation;
  sources?: Source[];
  results?: Scalar[];
}

function addressOf({ array: { object, name }, address, element }: Word, at: Valuation): number {
  const found = address.evaluate(at) | 0;
  const offset = object ? found - object.address : 0;
  expect(offset >= 0 && offset + ELEMENTS[element].bytes <= (object?.bytes ?? 8), `a word lies outside ${name}`);
  return found;
}

function resultsOf({ op }: Statement, operands: Scalar[], { memory }: Walker): Scalar[] {
  if (op.startsWith("load.")) return [memory.get(op.slice("load.".length) as ElementType, Number(operands[0]))];
  const cfu = BUILT_IN_CFUS.find((each) => each.op === op);
  if (!cfu) return [apply(operation(op), operands)];
  const values = [...operands, ...cfu.constants.map(({ type, words }) => fromWords(type, words))];
  for (const step of cfu.steps) {
    const inputs = step.operands.map((at) => values[at]);
    values.push(apply(operation(step.op), inputs));
  }
  return cfu.results.map((at) => values[at]);
}

/** Does a region's work by its statements alone, point by point, in whatever order their sources call for. */
export function executeStatements({ statements }: Region, symbols: Valuation, walker: Walker): void {
  const instances = new Map(statements.map((statement) => [statement, new Map<string, Instance>()]));
  for (const [statement, own] of instances) {
    for (const point of statement.domain.flatMap((part) => pointsOf(part, statement.counters, symbols))) {
      expect(!own.has(String(point)), `the parts of the domain of ${statement.op} overlap`);
      own.set(String(point), { statement, at: extended(symbols, statement.counters, point) });
    }
  }
  const instanceAt = (statement: Statement, point: readonly number[]): Instance => {
    const instance = instances.get(statement)?.get(String(point));
    expect(instance, `${statement.op} is needed at (${point}), where it does not run`);
    return instance;
  };
  /** Or the instance that must run first. */
  const operandOf = (source: Source, at: Valuation): Scalar | Instance => {
    if (source.kind === "value") return walker.read(source.value);
    if (source.kind === "index") return source.form.evaluate(at) | 0;
    if (source.kind === "memory") {
      const word = walker.memory.get(source.element, addressOf(source, at));
      return source.negated ? -word : word;
    }
    const producer = instanceAt(source.statement, evaluated(source.at, at));
    return producer.results?.[source.result] ?? producer;
  };

  const pending = [...instances.values()].flatMap((own) => [...own.values()]);
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { statement, at, results } = next;
    if (results) continue;
    next.sources ??= statement.operands.map((pieces) => pieceAt(pieces, at, `an operand of ${statement.op}`).value);
    const operands = next.sources.map((source) => operandOf(source, at));
    const awaited = operands.find((operand) => typeof operand === "object");
    expect(!awaited?.sources, `${statement.op} depends on itself`);
    if (awaited) pending.push(next, awaited);
    else next.results = resultsOf(statement, operands as Scalar[], walker);
  }

  const stored = new Set<number>();
  for (const statement of statements) {
    for (const output of statement.outputs) {
      for (const point of pointsOf(output.domain, statement.counters, symbols)) {
        const { at, results = [] } = instanceAt(statement, point);
        const address = addressOf(output, at);
        expect(!stored.has(address), `a word of ${output.array.name} is stored twice`);
        stored.add(address);
        walker.memory.set(output.element, address, results[output.result]);
      }
    }
  }
}
