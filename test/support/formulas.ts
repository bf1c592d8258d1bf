import { lineOf } from "../../compiler/designs/choose.ts";
import { STACK_START } from "../../fabric/isa/memory.ts";
import { placementOf } from "../../tools/designs/graph/placement.ts";
import { isolateNest } from "../../tools/designs/isolate.ts";
import { SizedKernel } from "../../tools/designs/sizes.ts";
import { Survey } from "../../tools/designs/survey.ts";

/** Reads a formula or a condition as a person would. */
export function valueOfFormula(text, sizes) {
  const names = [...Object.keys(sizes).sort((a, b) => b.length - a.length)];
  const tokens = text.match(new RegExp(`floor\\(|${names.join("|")}|\\d+|[<>]=|\\S`, "g"));
  const code = tokens.map((token, at) => {
    const joins = /[\w)]$/.test(tokens[at - 1] ?? "") && /^[\w(]/.test(token);
    return (joins ? "*" : "") + ({ "^": "**", "=": "===", "floor(": "Math.floor(" }[token] ?? sizes[token] ?? token);
  });
  return new Function(`return ${code.join("")}`)();
}

/** Holds the formulas of a kernel's best designs to its dependence graph at five sizes. Returns what it compared. */
export function compareFormulas(file, top, expect) {
  const survey = new Survey([file], { full: true }, Infinity);
  const kernel = SizedKernel.open([file], {});
  const given = Object.fromEntries(kernel.sizes);
  const { loops } = kernel.analysis.region;
  const line = loops.length === 1 ? lineOf(loops[0]) : undefined;
  const graphs = new Map();
  const counts = { designs: 0, derived: 0, fitted: 0, compared: 0 };
  for (const design of survey.designs.slice(0, top)) {
    const formulas = survey.formulasOf(design);
    counts.designs++;
    if (!formulas) continue;
    const { fitted, conditions } = formulas;
    counts[fitted ? "fitted" : "derived"]++;
    const varied = Object.keys(given).filter((name) => !conditions.includes(`${name} = ${given[name]}`));
    const gap = fitted ? fitted.values[1] - fitted.values[0] : 1;
    const start = fitted ? { ...given, [fitted.size]: fitted.values[0] } : given;
    const sizesAt = (more) => {
      const sizes = { ...start };
      for (const [at, name] of varied.entries()) sizes[name] += gap * (at === 0 ? more : more >> 1);
      return sizes;
    };
    const allowed = Array.from({ length: 60 }, (_, at) => sizesAt(fitted ? at : at - 30)).filter(
      (sizes) =>
        Object.values(sizes).every((size) => size > 1) && conditions.every((each) => valueOfFormula(each, sizes)),
    );
    // From the smallest that the conditions allow. The last two lie past those that a formula was fitted at.
    for (const at of [0, 1, 2, ...(fitted ? [fitted.values.length, fitted.values.length + 1] : [3, 7])]) {
      const sizes = allowed[at];
      const arg = Object.entries(sizes).map(([name, value]) => [name, String(value)]);
      if (!graphs.has(String(arg)))
        graphs.set(String(arg), isolateNest(kernel.at(new Map(Object.entries(sizes))), line, STACK_START).graph);
      const graph = graphs.get(String(arg));
      const schedule = formulas.schedule?.map((entry) => valueOfFormula(entry, sizes)) ?? design.schedule;
      const { cells, steps } = placementOf(graph, { ...design, schedule });
      const where = `${file.name} at ${arg}: ${JSON.stringify(formulas)}`;
      expect(valueOfFormula(formulas.cells, sizes), where).toBe(cells.count);
      expect(valueOfFormula(formulas.steps, sizes), where).toBe(steps);
      expect(valueOfFormula(formulas.utilization, sizes), where).toBeCloseTo(
        graph.nodes.count / (cells.count * steps),
        12,
      );
      counts.compared++;
    }
  }
  return counts;
}
