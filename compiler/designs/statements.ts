import type { Affine } from "../affine/affine.ts";
import { alike } from "../loops/dependences.ts";
import type { Region } from "../loops/describe.ts";
import { dependencesOf, type Source, type Statement, type Word } from "../loops/graph.ts";
import { Refusal } from "../loops/refusal.ts";

/** Which statements of a region a design is made of. */

/** An operation without its type: `add` for `add.f32`. */
export function verbOf(op: string): string {
  return op.split(".")[0];
}

/** The statements of some of a region's nests that lead to memory or to another nest, and the copies around them. */
export function statementsOf({ statements }: Region, nests: readonly number[]): Statement[] {
  const isOwn = ({ body, counters, op }: Statement): boolean =>
    nests.includes(body.nest) && (counters.length > 0 || verbOf(op) === "move");
  const needed = new Set(statements.filter((each) => each.outputs.length > 0 || !isOwn(each)));
  for (const statement of needed) for (const { source } of dependencesOf([statement])) needed.add(source.statement);
  return statements.filter((each) => isOwn(each) && needed.has(each));
}

/** The analysis gives a counter of 64 bits as one of 32 and a conversion, which the source does not have. */
function widensCounter({ tree }: Region, { op, place }: Statement): boolean {
  const phis = tree.flow.loops.flatMap(({ header }) => header.phis);
  return op === "to_i64.i32" && phis.some((phi) => phi.type === "i64" && phi.place === place);
}

/** Those that cells run. A change of sign of a word on its way in needs none, nor does a copy, unless it links two that do. */
export function computingIn(region: Region, statements: readonly Statement[]): Statement[] {
  const isWord = ({ value }: { value: Source }): boolean =>
    value.kind === "memory" || (value.kind === "result" && !statements.includes(value.statement));
  const isFree = (each: Statement): boolean =>
    verbOf(each.op) === "move" ||
    widensCounter(region, each) ||
    (verbOf(each.op) === "neg" && each.operands[0].every(isWord));
  const dependences = dependencesOf(statements).filter(({ source }) => statements.includes(source.statement));
  const [fed, feeding] = [0, 1].map(() => new Set(statements.filter((each) => !isFree(each))));
  for (const each of fed)
    for (const { consumer, source } of dependences) if (source.statement === each) fed.add(consumer);
  for (const each of feeding)
    for (const { consumer, source } of dependences) if (consumer === each) feeding.add(source.statement);
  return statements.filter((each) => fed.has(each) && feeding.has(each));
}

export function expressionsIn(source: Source): Affine[] {
  if (source.kind === "result") return source.at;
  if (source.kind === "memory") return [source.address];
  return source.kind === "index" ? [source.form] : [];
}

/** Why these statements have no graph that is known when compiling, if they have none. */
export function obstacleIn({ symbols }: Region, statements: readonly Statement[]): Refusal | undefined {
  const elements = new Map<Word["array"], Word["element"]>();
  for (const { table, place, body, domain, operands, outputs } of statements) {
    if (table) return new Refusal(`the subscript of '${table.name}' depends on data`, place);
    const sources = operands.flat();
    const forms = body.axes.flatMap(({ first, last }) => [...first, ...last]);
    const symbol = [
      ...[...domain, ...[...sources, ...outputs, ...forms].map((each) => each.domain)].flatMap(
        ({ constraints }) => constraints,
      ),
      ...forms.map(({ value }) => value),
      ...sources.flatMap(({ value }) => expressionsIn(value)),
      ...outputs.map(({ address }) => address),
    ]
      .flatMap(({ roots }) => roots)
      .find((root) => symbols.recipes.has(root));
    if (symbol) return new Refusal(`it depends on '${symbol.name}', which is not known when compiling`, place);
    for (const { array, element } of [
      ...outputs,
      ...sources.flatMap(({ value }) => (value.kind === "memory" ? value : [])),
    ]) {
      if (!array.object) return new Refusal("this access may reach more than one array", place);
      if (!alike(element, elements.get(array) ?? element))
        return new Refusal(`${array.name} is accessed as more than one type`, place);
      elements.set(array, element);
    }
  }
  return undefined;
}
