import { expect, test } from "vitest";
import { bindArguments } from "../../compiler/arguments.ts";
import { readC } from "../../compiler/c/front-end.ts";
import { designFor } from "../../compiler/designs/design-for.ts";
import { describe } from "../../compiler/loops/describe.ts";
import { Surroundings } from "../../compiler/loops/outline.ts";
import { addPreheaders } from "../../compiler/passes/hoist.ts";
import { optimise } from "../../compiler/passes/pipeline.ts";
import { specialise } from "../../compiler/specialise.ts";
import { Workspace } from "../../compiler/workspace.ts";
import { BUILT_IN_CFUS } from "../../fabric/isa/cfu.ts";
import { source, thrownBy } from "../support/run.ts";

const ISA = { cfus: BUILT_IN_CFUS };

/** All the kernel's outermost loops, described together. */
function regionOf(text) {
  const kernel = readC([source(text)], { defines: [], includeDirs: [] });
  const { module, stackTop } = specialise(kernel, bindArguments(kernel.signature, new Map(), new Map()));
  const fn = optimise(module);
  addPreheaders(fn);
  const whole = new Surroundings(fn, new Workspace({ name: "", address: 3e8, bytes: 0, stride: 1 }), stackTop);
  const loops = whole.flow.loops.filter(({ parent }) => !parent).reverse();
  return describe(whole, loops, { cfus: BUILT_IN_CFUS, gathers: true, budget: 1e6 });
}

const pointsOf = ({ points }) => [...points].map(([{ op }, point]) => `${op.split(".")[0]} (${point.join(", ")})`);
const solve = (n, before = "", after = "") => `void f(const float A[${n}][${n}], float b[${n}], float x[${n}]) {
  ${before}
  for (int i = 0; i < ${n}; i++) {
    float c = b[i];
    for (int j = 0; j < i; j++) c -= A[i][j] * x[j];
    x[i] = c / A[i][i];
  }
  ${after}
}`;

test("a statement outside the deepest loop completes the triangle", () => {
  const design = designFor(regionOf(solve(6)), 0, { schedule: [1, 1], project: [1, 1] }, ISA);
  expect(design.ideal).toMatchObject({ cells: 6, steps: 11 });
  expect([...design.points.values()].map(String)).toEqual(["i,j", "i,i"]);
});

test("the nests on either side stay out of the design", () => {
  const region = regionOf(
    solve(6, "for (int k = 0; k < 6; k++) b[k] *= 3;", "for (int k = 0; k < 6; k++) x[k] *= x[k];"),
  );
  const design = designFor(region, 1, { project: [0, 1] }, ISA);
  expect(design.ideal).toMatchObject({ schedule: [1, 1], cells: 6, steps: 11 });
  expect([...design.points.keys()].map(({ body }) => body.nest)).toEqual([1, 1]);
  expect(pointsOf(designFor(region, 2, { schedule: [1] }, ISA))).toEqual(["mul (k)"]);
});

test("a counter that falls gives an axis that begins at 0", () => {
  const region = regionOf("void f(float x[9]) { for (int i = 7; i >= 0; i--) x[i] /= x[i + 1]; }");
  expect(pointsOf(designFor(region, 0, { schedule: [1] }, ISA))).toEqual(["div (i + 7)"]);
});

test("a design of two million nodes is counted, not visited", () => {
  expect(designFor(regionOf(solve(2000)), 0, { project: [0, 1] }, ISA).ideal).toMatchObject({
    cells: 2000,
    steps: 3999,
  });
});

test("a condition on a quotient bounds the nodes", () => {
  const region = regionOf("void f(float x[100]) { for (int i = 0; i < 100; i++) if (i / 4 < 10) x[i] *= 3; }");
  expect(designFor(region, 0, { schedule: [1] }, ISA).ideal).toMatchObject({ cells: 1, steps: 40 });
});

test.for([
  ["y[i] += x[at[i]];", "the subscript of 'x' depends on data"],
  ["y[i] += x[i + (at[0] & 3)];", "is not known when compiling"],
])("%s takes a hint, but no design", ([body, reason]) => {
  const region = regionOf(
    `void f(const int at[4], const float x[8], float y[4]) { for (int i = 0; i < 4; i++) ${body} }`,
  );
  expect(designFor(region, 0, { project: [1] }, ISA)).toBeUndefined();
  expect(thrownBy(() => designFor(region, 0, { schedule: [1] }, ISA)).message).toMatch(reason);
});

test("an illegal design is an error", () => {
  expect(thrownBy(() => designFor(regionOf(solve(6)), 0, { schedule: [1, 0] }, ISA)).message).toMatch("violates");
});
