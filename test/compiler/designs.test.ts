import { describe, expect, test } from "vitest";
import { locate } from "../../compiler/diagnostic.ts";
import { boundsOfNest } from "../../tools/designs/graph/bounds.ts";
import { programsOf, rowText } from "../../tools/designs/graph/programs.ts";
import { recurrencesOf } from "../../tools/designs/graph/recurrences.ts";
import { publishedFor } from "../../tools/designs/published.ts";
import { best, study } from "../support/designs.ts";
import { thrownBy } from "../support/run.ts";

const linksOf = ({ wiring }) =>
  wiring.links.map(({ variable, displacement, delay }) => `${variable} (${displacement}) ${delay}`).sort();
const vectorsOf = ({ nest }) => nest.edges.map(({ variable, vector }) => `${variable} (${vector})`).sort();
const total = (numbers) => numbers.reduce((a, b) => a + b);
const PIPELINED = { mul: 3, add: 3 };

describe("Abellard and Abellard's matrix products", () => {
  test.for([2, 3, 4])("n = %i: the square, the diamond and the hexagon, ideal and on the fabric", (n) => {
    const sizes = { "0,0,1": n * n, "1,1,0": n * (2 * n - 1), "1,1,1": 3 * n * n - 3 * n + 1 };
    for (const [direction, cells] of Object.entries(sizes)) {
      const found = best("product", { arg: { n }, schedule: [1, 1, 1], project: direction.split(",").map(Number) });
      expect(found).toMatchObject({ cells, steps: 3 * n - 2, verified: true });
      const fabric = found.study.onFabric(found.design);
      expect(fabric).toMatchObject({ verified: true, mapping: expect.stringMatching(`^${cells} cells .*as designed`) });
      expect(fabric.workRatio).toBeCloseTo((fabric.ces * fabric.cycles) / (cells * found.steps));
    }
  });

  test("the search puts the square first, with C in place and A and B crossing", () => {
    const found = best("product");
    expect(found.design).toMatchObject({ schedule: [1, 1, 1], projection: [0, 0, 1] });
    expect(linksOf(found)).toEqual(["A (0,1) 1", "B (1,0) 1", "C (0,0) 1"]);
  });
});

describe("Koziris et al.", () => {
  test("a 5x3 by 3x3 product meets both lower bounds", () => {
    const found = best("product", { arg: { m: 5, n: 3, l: 3 } });
    expect(found).toMatchObject({ cells: 9, steps: 9, verified: true });
    expect(found.measures.activity).toEqual([1, 3, 6, 8, 9, 8, 6, 3, 1]);
    expect(boundsOfNest(found.study.nest)).toEqual({ steps: 9, cells: 9 });
  });

  test("a cube of side 4 needs 12 cells, where a projection takes 16", () => {
    expect(boundsOfNest(study("product").nest)).toEqual({ steps: 10, cells: 12 });
  });
});

describe("Dokouzyiannis and Mokios's graphs", () => {
  test.for([
    ["matvec", 16, 24, 20, ["b (1,0)", "c (0,1)"]],
    ["product", 64, 144, 32, ["A (0,1,0)", "B (1,0,0)", "C (0,0,1)"]],
  ])("%s has %i nodes and %i edges", ([name, nodes, edges, inputs, vectors]) => {
    const own = study(name);
    expect([own.graph.nodes.count, total(own.nest.edges.map(({ count }) => count))]).toEqual([nodes, edges]);
    expect([own.graph.inputCount, vectorsOf(own)]).toEqual([inputs, vectors]);
  });

  test("the recurrences are in single assignment, with b localised", () => {
    const { nest, image } = study("matvec");
    expect(recurrencesOf(nest, image.layout)).toEqual([
      "c(i,j) = c_1(i,j) + A[i][j] * b(i,j)",
      "c_1(i,j) = 0 if j = 0, else c(i,j-1)",
      "b(i,j) = b[j] if i = 0, else b(i-1,j)",
      "c[i] = c(i,j), where j = 3",
    ]);
  });
});

describe("Maslennikow's elimination", () => {
  test.for([
    [4, 20, 14],
    [5, 40, 23],
    [8, 168, 62],
  ])("N = %i: %i nodes in %i steps", ([n, nodes, steps]) => {
    const found = best("elimination", { arg: { n }, allocate: [[1, 0, 0]] });
    expect(found).toMatchObject({ cells: n - 1, steps, verified: true, design: { schedule: [1, 1, n - 1] } });
    expect(found.study.graph.nodes.count).toBe(nodes);
  });

  test("the second cell divides at 7 to 9, and updates from 11 to 21", () => {
    const { design, study: own } = best("elimination", { allocate: [[1, 0, 0]] });
    const rows = programsOf(own.graph, design, own.functions)(1);
    expect(rows.map((row) => [own.functions.names[row.function], ...rowText(row, own.graph.axes)])).toEqual([
      ["div", "p=1 i=2..4 j=1", "i+5"],
      ["mul sub", "p=1 i=2..4 j=2..4", "i+4j+1"],
    ]);
  });
});

describe("triangular solve", () => {
  test.for([2, 5, 8, 15])("n = %i: Cheng and Sahni's chain, and its ring in the same time", (n) => {
    const half = Math.ceil(n / 2);
    const [chain, ring] = [undefined, [half]].map((fold) => best("solve", { arg: { n }, project: [0, 1], fold }));
    for (const [found, P] of [
      [chain, n],
      [ring, half],
    ]) {
      expect(found).toMatchObject({ cells: P, steps: 2 * n - 1, verified: true });
      const [B, TC, TD] = [half + 1, 2 * n - 1, 2 * n];
      const R = ((P * TC) / ((n * (n + 1)) / 2)) * ((B * TD) / ((n * (n + 5)) / 2));
      expect(found.measures.chengSahni).toEqual({ P, B, TC, TD, R: expect.closeTo(R) });
    }
    expect(linksOf(ring)).toContain(`x (${1 - half}) 1`);
  });

  test("with three-stage units, contraflow is slowed 7.5 times and 15 cells become one", () => {
    const found = best("solve", { arg: { n: 150 }, project: [1, 1], stages: PIPELINED, coalesce: "auto" });
    expect(found).toMatchObject({ cells: 10, steps: 2244, verified: true, design: { slowdown: 7.5 } });
    expect(found.design.stages).toMatchObject({ div: 9 });
    expect(publishedFor(found.study.nest, found.design)).toMatchObject({ steps: 4456, cells: 10 });
  });

  test("600 unknowns on 10 pipelined cells, beside Valero-Garcia's 24,706 steps", () => {
    const found = best("solve", { arg: { n: 600 }, project: [0, 1], stages: PIPELINED, coalesce: "auto", fold: [10] });
    expect(found).toMatchObject({ cells: 10, steps: 20890, verified: true });
    expect(publishedFor(found.study.nest, found.design)).toMatchObject({ steps: 24706, cells: 10 });
  });

  test("without retiming, the same latencies break the array", () => {
    const { design, study: own } = best("solve", { project: [1, 1], stages: PIPELINED });
    const plain = best("solve", { project: [1, 1] }).design;
    expect(own.examinePlacement({ ...plain, latencies: design.latencies }).mismatch).toMatch(/is not ready to be sent/);
  });
});

describe("Bellis's Cholesky arrays", () => {
  // His projections are over (j,k,n). The right-looking loops run in another order.
  test.for([
    ["cholesky", [0, 1, 2]],
    ["cholesky-rows", [0, 1, 2]],
    ["cholesky-right", [2, 1, 0]],
  ])("%s: five projections, each on 10 cells", ([name, order]) => {
    for (const direction of ["100", "010", "001", "110", "111"]) {
      const found = best(name, { schedule: [1, 1, 1], project: order.map((axis) => Number(direction[axis])) });
      expect(found, direction).toMatchObject({ cells: 10, steps: 10, verified: true });
    }
  });

  test("the hexagon has six multipliers, three dividers and one root", () => {
    const { measures, study: own } = best("cholesky", { project: [1, 1, 1] });
    const types = measures.cellTypes.map(({ functions, cells }) => [
      functions.map((at) => own.functions.names[at]),
      cells,
    ]);
    expect(Object.fromEntries(types)).toEqual({ "mul sub": 6, div: 3, sqrt: 1 });
  });
});

describe("Bala Tripura Sundari's linear arrays", () => {
  test("the filter takes 28 steps on 9 cells, and broadcasts its pixels", () => {
    const found = best("filter", { allocate: [[0, 0, 3, 1]], schedule: [4, 1, 5, 1] });
    expect(found).toMatchObject({ cells: 9, steps: 28, verified: true });
    expect(linksOf(found)).toEqual(["I (-1) 0", "I (3) 1", "sum (1) 1", "sum (1) 3", "w (0) 1", "w (0) 4"]);
  });

  test("under a budget of 9 cells, the search finds lines that are faster still", () => {
    const own = study("filter", { cells: 9 });
    for (const design of own.designs) {
      expect([design.allocation.length, design.cells <= 9]).toEqual([1, true]);
      expect(own.examine(design).mismatch).toBeUndefined();
    }
    expect(own.designs[0].steps).toBe(18);
  });

  test("the printed block matching collides, and the repair takes 72 steps on 9 cells", () => {
    const printed = { allocate: [[0, 0, 1, 3, 0, 0]], schedule: [32, 0, 1, 1, 24, 8] };
    expect(thrownBy(() => study("matching", printed).designs).message).toMatch(
      "(v,h,m,n,i,j) = (0,0,-1,-1,0,0) and (0,1,-1,-1,0,0) collide: both run in cell (-4) at time -2",
    );
    const repaired = best("matching", { allocate: [[0, 0, 3, 1, 0, 0]], schedule: [32, 16, 3, 1, 4, 1] });
    expect(repaired).toMatchObject({ cells: 9, steps: 72, verified: true });
  });
});

test("Pérez's iteration schedule misses its feedback, and the repair takes 38 steps", () => {
  expect(thrownBy(() => study("unmix", { schedule: [1, 1, 1] }).designs).message).toMatch(
    "violates the dependence (1,0,-2) of 'next': it is made by iteration (t,i,j) = (0,0,2) at time 2, " +
      "and needed by (1,0,0) at time 1",
  );
  expect(best("unmix", { schedule: [3, 1, 1], project: [1, 0, 0] })).toMatchObject({
    cells: 9,
    steps: 38,
    verified: true,
  });
});

describe("Cheng and Fu's blocks", () => {
  test.for([
    [[0, 0, 1], "stay in their cells"],
    [[1, 0, 0], "are carried into the next block"],
  ])("an 8x8 product on 4x4 cells along %j, where sums %s", ([project]) => {
    const found = best("product", { arg: { n: 8 }, project, fold: [4, 4] });
    expect(found).toMatchObject({ cells: 16, steps: 38, verified: true });
    expect(publishedFor(found.study.nest, found.design)).toMatchObject({ steps: 40, cells: 53 });
    expect(found.study.onFabric(found.design).verified).toBe(true);
  });
});

describe("lock step", () => {
  test.for([
    ["a longer delay", (link) => ({ ...link, delay: link.delay + 1 })],
    ["another displacement", (link) => ({ ...link, shift: link.shift + 1 })],
  ])("fails if any one link is given %s", ([, change]) => {
    const { design, wiring, study: own } = best("product", { project: [1, 1, 1] });
    for (const [at, link] of wiring.links.entries())
      expect(own.simulate(design, { ...wiring, links: wiring.links.with(at, change(link)) }).mismatch).toMatch(/fails/);
  });

  test("fails if a port is fed the wrong word", () => {
    const { design, wiring, study: own } = best("relax");
    const { used, userOf } = own.graph;
    const use = used.findIndex(
      (_, at) => wiring.linkOf[at] < 0 && wiring.linkOf[at + 1] < 0 && userOf[at] === userOf[at + 1],
    );
    used[use] = used[use + 1];
    expect(own.simulate(design, wiring).mismatch).toMatch(/^[uv]\[\d\] .* with the array/);
  });

  test.for(["backwards", "relax"])("verifies every design of %s", (name) => {
    const own = study(name);
    expect(own.designs.length).toBeGreaterThan(2);
    for (const design of own.designs) expect(own.examine(design).mismatch).toBeUndefined();
  });
});

test.for([
  ["for (int j = 0; j < 4; j++)", "y[i] += x[at[j]];", 4, "the subscript of 'x' depends on the contents of 'at'"],
  ["for (int j = 0; j < 4; j++)", "y[i] += x[i * j];", 4, "the subscript of 'x' multiplies two counters"],
  ["for (int j = 1; j < 16; j *= 2)", "y[i] += x[j];", 3, "'j' changes by a factor"],
  ["for (int j = 0; j < at[i]; j++)", "y[i] += x[j];", 3, "depends on the contents of 'at'"],
])("%s %s is not affine", ([loop, body, line, reason]) => {
  const text = `void f(const int at[4], const float x[16], float y[4]) {\nfor (int i = 0; i < 4; i++)\n${loop}\n${body}\n}`;
  const { message, place } = thrownBy(() => study(text));
  expect(message).toMatch(new RegExp(`^cannot treat this nest as affine: .*${reason}`));
  expect(locate(place).line).toBe(line);
});

test.for([
  ["a branch on a scalar is a select", "int", "if (at[0] > 0) y[i] += x[j];", "add select"],
  ["a counter of 64 bits is no operation", "long", "y[i] += j;", "to_f32 add"],
  ["a choice by the counters is none", "int", "y[i] *= i == j ? 2 : x[j];", "mul"],
  ["a value that is handed round is not computed", "int", "{ float t = a; a = b; b = t; y[i] *= t; }", "mul"],
  ["a subscript may divide", "int", "y[i] *= x[(i + j) / 2];", "mul"],
])("%s", ([, type, body, does]) => {
  const found = best(`void f(const int at[4], const float x[16], float y[4]) {
    float a = x[0], b = x[1];
    for (int i = 0; i < 4; i++) for (${type} j = 0; j < 5; j++) ${body}
  }`);
  expect([found.verified, found.study.functions.names]).toEqual([true, [does]]);
});
