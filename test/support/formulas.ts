import { placementOf } from "../../tools/designs/graph/placement.ts";
import { SizedKernel } from "../../tools/designs/sizes.ts";
import { Study } from "../../tools/designs/study.ts";
import { Survey } from "../../tools/designs/survey.ts";

/** Reads a formula or a condition as a person would. */
export function valueOfFormula(text, sizes) {
  const names = [...Object.keys(sizes).sort((a, b) => b.length - a.length)];
  const tokens = text.match(new RegExp(`floor\\(|${names.join("|")}|\\d+|[<>]=|\\S`, "g"));
  const code = tokens.map((token, at) => {
    const joins = /[\w)]$/.test(tokens[at - 1] ?? "") && /^[\w(]/.test(token);
    return (joins ? "*" : "") + ({ "^": "**", "floor(": "Math.floor(" }[token] ?? sizes[token] ?? token);
  });
  return new Function(`return ${code.join("")}`)();
}

/** Holds the formulas of a kernel's designs to its dependence graph at five sizes. Returns how many were compared. */
export function compareFormulas(file, top, expect) {
  const survey = new Survey([file], {}, 0);
  const listed = survey.designs.slice(0, top).map((design) => ({ design, formulas: survey.formulas?.of(design) }));
  const given = [...SizedKernel.open([file], {}).sizes];
  const counts = { designs: listed.length, cells: 0, steps: 0 };
  for (const more of listed.some(({ formulas }) => formulas) ? [0, 1, 2, 3, 5] : []) {
    const ranks = given.map(([, value]) => given.filter(([, other]) => other < value).length);
    const sizes = Object.fromEntries(given.map(([name], at) => [name, 3 + more + 2 * ranks[at] + (at % 2) * more]));
    const { graph } = new Study([file], { arg: Object.entries(sizes).map(([name, value]) => [name, String(value)]) });
    for (const { design, formulas } of listed) {
      if (!formulas?.conditions.every((condition) => valueOfFormula(condition, sizes))) continue;
      const { cells, steps } = placementOf(graph, design);
      const where = `${file.name} at ${JSON.stringify(sizes)}: ${JSON.stringify(formulas)}`;
      expect(valueOfFormula(formulas.cells, sizes), where).toBe(cells.count);
      counts.cells++;
      if (!formulas.steps) continue;
      expect(valueOfFormula(formulas.steps, sizes), where).toBe(steps);
      expect(valueOfFormula(formulas.utilization, sizes), where).toBeCloseTo(
        graph.nodes.count / (cells.count * steps),
        12,
      );
      counts.steps++;
    }
  }
  return counts;
}
