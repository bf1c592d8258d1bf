import { expect, test } from "vitest";
import { allocationAlong, indicesTo } from "../../compiler/designs/vectors.ts";
import { Random } from "../../compiler/random.ts";
import { placementOf } from "../../tools/designs/graph/placement.ts";
import { programsOf } from "../../tools/designs/graph/programs.ts";
import { recurrencesOf } from "../../tools/designs/graph/recurrences.ts";
import { designOf as reportedDesign } from "../../tools/report/figures.ts";
import { nested } from "../../tools/report/json.ts";
import { arrayIn } from "../../tools/run/inputs.ts";
import { study, unless } from "../support/designs.ts";
import { evaluate, randomNest } from "../support/nests.ts";
import { run } from "../support/run.ts";

/** NESTS=100,900 tries 900 others. */
const [FIRST, COUNT] = (process.env.NESTS ?? "0,24").split(",").map(Number);

function expectSound(own, chosen) {
  const { design, mismatch, measures } = own.examine(chosen);
  const { graph, functions } = own;
  expect(mismatch).toBeUndefined();
  expect(measures.bounds.steps).toBeLessThanOrEqual(design.steps);
  expect(measures.bounds.cells).toBeLessThanOrEqual(design.cells.count);

  const unrolled = (point, step, [loop, ...inner]) =>
    loop
      ? indicesTo(loop.count).flatMap((turn) =>
          unrolled(
            point.map((entry, at) => entry + turn * loop.stride[at]),
            step + turn * loop.steps,
            inner,
          ),
        )
      : `${point} at ${step}`;
  const programOf = programsOf(graph, design, functions);
  const programmed = indicesTo(design.cells.count).flatMap((cell) =>
    programOf(cell).flatMap(({ from, step, loops }) => unrolled(from, step, loops)),
  );
  const scheduled = [...design.timeOf].map((time, node) => `${graph.nodes.at(node)} at ${time + 1}`);
  expect(programmed.sort()).toEqual(scheduled.sort());
}

function expectRecurrencesToGive({ values, returnValue }, { graph, nest, image, start }) {
  const memory = start.memory();
  const arrays = Object.fromEntries(image.layout.arrays.map((array) => [array.name, nested(arrayIn(memory, array))]));
  const points = indicesTo(graph.nodes.count).map((node) => graph.nodes.at(node));
  const stored = evaluate(recurrencesOf(nest, image.layout), graph.axes, points, arrays);
  for (const [element, value] of stored ?? [])
    expect(
      element.split(" ").reduce((part, key) => part[key], { ...values, s: returnValue }),
      element,
    ).toBe(value);
}

test.for(indicesTo(COUNT).map((at) => FIRST + at))("random nest %i", (seed, { skip }) => {
  const text = randomNest(seed);
  const random = new Random(seed, "options");
  const pick = (list) => random.pick(list);
  const own = unless(/has no loop|only copies/, () => study(text));
  skip(!own, "its loops are empty");
  const { search } = own.nest;
  const { axes } = own.graph;
  const size = () => 1 + random.below(4);
  const stages = { mul: size(), add: size() };
  const requests = [
    {},
    { cells: 2 * size() },
    { fold: [size()] },
    { coalesce: pick(["auto", [size()]]) },
    { stages, ...pick([{}, { coalesce: "auto" }, { fold: [size()] }, { coalesce: [4], fold: [2] }]) },
  ];
  const chosen = requests.flatMap((request) => {
    const designs = unless(/feed each other/, () => search.designs(request)) ?? [];
    expect(designs.length > 0 || request.fold !== undefined).toBe(true);
    return designs.length > 0 ? { request, design: pick(designs) } : [];
  });
  for (const { design } of chosen) expectSound(own, design);

  // The checker accepts a map exactly when the array works.
  for (let trial = 0; trial < 4; trial++) {
    const schedule = pick(own.designs).schedule.map((entry) => entry + pick([-1, 0, 0, 1]));
    const { projection } = pick(own.designs);
    const accepted = unless(/violates|collide/, () => search.designs({ schedule, project: projection }));
    const design = placementOf(own.graph, { schedule, projection, allocation: allocationAlong(projection) });
    expect(own.examinePlacement(design).mismatch === undefined, `${schedule} along ${projection}`).toBe(
      accepted !== undefined,
    );
  }

  const { request, design } = pick(chosen);
  const { schedule, projection, allocation, fold, coalesce } = design;
  const where = projection ? { project: projection } : { allocate: allocation };
  const options = { fold, coalesce, ...request, cells: undefined, schedule, ...where };
  const result = run(text, { effort: 0, ...options });
  expect(result.mismatch).toBeUndefined();
  expect(reportedDesign(result), `over ${axes}`).toMatchObject({ cells: design.cells, steps: design.steps });
  expectRecurrencesToGive(result, own);
});
