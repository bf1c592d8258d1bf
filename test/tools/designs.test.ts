import { existsSync, readFileSync } from "node:fs";
import { stripVTControlCharacters } from "node:util";
import { render } from "ink-testing-library";
import { createElement } from "react";
import { describe, expect, test, vi } from "vitest";
import { packagePath } from "../../compiler/files.ts";
import { drawStepper } from "../../tools/designs/screen.ts";
import { Stepper } from "../../tools/designs/stepper.ts";
import { designSvg } from "../../tools/designs/svg.ts";
import { Viewer } from "../../tools/designs/viewer.ts";
import { best, nestPath, study } from "../support/designs.ts";
import { scratch } from "../support/run.ts";

const { fabric, write, path } = scratch();
const words = (text) => text.split(" ");
const json = (...args) => JSON.parse(fabric(...args, "--json").stdout);
const read = (name) => readFileSync(path(name), "utf8");
const PRODUCT = nestPath("product");

describe("fabric systolic", () => {
  test("prints what the manual shows", () => {
    const manual = readFileSync(packagePath("docs", "designs.md"), "utf8");
    const examples = [...manual.matchAll(/^ {4}fabric (systolic .*)\n\n```\n([^`]*)```/gm)];
    // The fabric's cycles follow the mapper, and areas the technology.
    const lasting = (text) => text.replace(/^fabric .*\narea .*\n( .*\n)?/m, "");
    expect(examples.length).toBe(3);
    for (const [, command, shown] of examples) {
      const { stdout, stderr } = fabric(...words(command));
      expect(lasting(stdout + stderr)).toContain(lasting(shown).replace(/^kernels\//, ""));
    }
  });

  test("counts each iteration of a nest of halves, which a plain run takes in pairs", () => {
    write(
      "halves.c",
      `void k(const _Float16 A[4][4], const _Float16 B[4][4], _Float16 C[4][4]) {
        for (int i = 0; i < 4; i++) for (int k = 0; k < 4; k++) for (int j = 0; j < 4; j++) C[i][j] += A[i][k] * B[k][j]; }`,
    );
    const [design] = json("systolic", "halves.c", "--schedule", "1,1,1", "--project", "0,1,0").designs;
    expect(design).toMatchObject({ cells: 16, steps: 10, verified: true, fabric: { verified: true } });
  });

  test("lists verified designs as JSON, and each one's options select it", () => {
    const { designs, found, graph, lowerBounds } = json("systolic", PRODUCT, "--arg", "n=3");
    expect([found, graph, lowerBounds]).toEqual([
      designs.length,
      { nodes: 27, edges: 54, inputs: 18 },
      { steps: 7, cells: 7, stepsWithBroadcasts: 3 },
    ]);
    for (const { verified, activity, steps } of designs)
      expect([verified, activity.length, activity.reduce((a, b) => a + b)]).toEqual([true, steps, 27]);
    const last = designs.at(-1);
    const [again] = json("systolic", PRODUCT, "--arg", "n=3", ...words(last.options)).designs;
    expect(again).toMatchObject({ ...last, fabric: { verified: true, otherLoops: false } });
    expect(again.programs.length).toBe(last.cells);
  });

  test("sets a folded product beside Cheng and Fu's", () => {
    expect(fabric("systolic", PRODUCT, ...words("--arg n=8 --fold 4x4 --top 1")).stdout).toMatch(
      / 16 +38 .* yes\n.*\npublished 40 steps on 53 cells/s,
    );
  });

  test.for([
    ["--schedule 1,1,0", "product.c:7:17: error: the schedule (1,1,0) violates the dependence (0,0,1) of 'C'"],
    ["--schedule 1,1,1 --allocate 1,0,0", "(i,j,k) = (0,0,1) and (0,1,0) collide"],
    ["--project 1,1", "needs one entry for each loop"],
    ["--fold 2x2x2", "has 3 sizes, but the array has 2 dimensions"],
    ["--nest 2", "the loops are at 3, 4, 6"],
    ["--fast-math", "keeps the source's roundings"],
    ["--graph g.png", "must end in .dot"],
  ])("refuses %s, and writes nothing", ([options, message]) => {
    const { status, stdout, stderr } = fabric("systolic", PRODUCT, ...words(options), "--svg", "refused.svg");
    expect([status, stdout, existsSync(path("refused.svg"))]).toEqual([2, "", false]);
    expect(stderr).toContain(message);
  });

  test("asks for the source of an image", () => {
    expect(fabric("systolic", write("image.json", "{}")).stderr).toContain("derived from the kernel's source");
  });

  test("writes the graph in three formats", () => {
    for (const name of ["g.json", "g.dot", "g.svg"]) fabric("systolic", nestPath("matvec"), "--graph", name);
    const { nodes, edges } = JSON.parse(read("g.json"));
    const vectors = edges.map(
      ({ variable, from, to }) => `${variable} ${nodes[to].point.map((entry, at) => entry - nodes[from].point[at])}`,
    );
    expect([nodes.length, edges.length, new Set(vectors)]).toEqual([16, 24, new Set(["b 1,0", "c 0,1"])]);
    expect([read("g.dot").match(/ -> /g).length, read("g.svg").match(/<circle/g).length]).toEqual([24, 16]);
  });
});

describe("fabric run", () => {
  test("follows a design, and shows its steps, cycles and work ratio together", () => {
    const args = ["run", PRODUCT, ...words("--arg n=8 --project 0,0,1 --fold 4x4 --effort 0")];
    const { verified, design, cycles, cesUsed } = json(...args);
    const workRatio = (cesUsed * cycles.total) / (16 * 38);
    expect([verified, design]).toMatchObject([true, { fold: [4, 4], cells: 16, steps: 38, workRatio }]);
    expect(fabric(...args).stdout).toMatch(
      new RegExp(`folded onto 4x4\n +38 ideal steps on 16 cells; ${cycles.total} cycles .* ${workRatio.toFixed(2)}\n`),
    );
  });

  test("says when the work ratio counts other loops", () => {
    const text = `void f(const float A[4][4], float x[4], float y[4]) {
      for (int i = 0; i < 4; i++) for (int j = 0; j < 4; j++) y[i] += A[i][j] * x[j];
      for (int i = 0; i < 4; i++) x[i] *= y[i]; }`;
    for (const command of ["run", "systolic"]) {
      const { stdout } = fabric(command, write("two.c", text), ...words("--schedule 1,1 --project 0,1"));
      expect(stdout.replace(/\s+/g, " ")).toMatch(/work ratio [\d.]+, for the whole kernel, which has other loops/);
    }
  });

  test("refuses an illegal design", () => {
    const { status, stderr } = fabric("run", PRODUCT, "--schedule", "1,1,-1");
    expect([status, stderr]).toEqual([2, expect.stringContaining("violates the dependence (0,0,1)")]);
  });
});

test("the picture has every wire and node, and marks the long delays", () => {
  const found = best("filter", { allocate: [[0, 0, 3, 1]], schedule: [4, 1, 5, 1] });
  const svg = designSvg(found.study, found);
  const { links } = found.wiring;
  expect(svg.match(/marker-end/g).length).toBe(links.reduce((sum, { targets }) => sum + targets.size + 1, 0));
  expect(svg.match(/<g><title>/g).length).toBe(144);
  expect(svg.match(/font-size="8">\d+/g)).toEqual(['font-size="8">3', 'font-size="8">3']);
});

describe("the viewer", () => {
  const PLAIN = { colour: false, ascii: false };
  const screenOf = (stepper, width = 80, height = 24) =>
    drawStepper(stepper, width, height).lines(PLAIN).map(stripVTControlCharacters);

  function open() {
    const data = [
      ["A", write("A.csv", "1,2,3,4\n5,6,7,8\n1,1,1,1\n2,2,2,2\n")],
      ["b", write("b.csv", "5\n6\n7\n8\n")],
    ];
    const own = study("matvec", { in: data });
    return new Stepper(
      own,
      own.designs.map((design) => own.examine(design)),
    );
  }

  test("shows what the selected cell takes in and computes", () => {
    const stepper = open();
    stepper.press("llj");
    const screen = screenOf(stepper).join("\n");
    for (const part of ["step 3 of 7, 3 busy", "[a]→[a]→[a]→[·]", "(i,j) = (1,1)", "b = 6 from (0)", "c = 25 kept"])
      expect(screen).toContain(part);
    expect(screen).toContain("c = 61 ");
  });

  test("fits any terminal, in every design and view", () => {
    const stepper = open();
    for (const key of "Gv\tgv\tkv\t\t") {
      stepper.press(key, { tab: key === "\t" });
      for (const [width, height] of [
        [30, 5],
        [50, 14],
        [132, 50],
      ]) {
        const lines = screenOf(stepper, width, height);
        expect([lines.length, lines.filter((line) => line.length > width)]).toEqual([height, []]);
      }
    }
  });

  test("takes keys, and plays to the end", async () => {
    const stepper = open();
    const { stdin, lastFrame, unmount } = render(createElement(Viewer, { stepper, appearance: PLAIN }));
    await vi.waitFor(() => expect(lastFrame()).toContain("step 1 of 7"));
    stdin.write("Gh ");
    await vi.waitFor(() => expect(lastFrame()).toMatch(/step 7 of 7.*space play/s), { timeout: 20_000 });
    unmount();
  });
});
