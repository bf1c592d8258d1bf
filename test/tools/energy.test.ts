import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { compileUnits } from "../../compiler/cfu/custom.ts";
import { areaOf } from "../../fabric/arch/area.ts";
import { PRESETS, REDEFINE } from "../../fabric/arch/presets.ts";
import { COEFFICIENTS } from "../../fabric/arch/technology/technology.ts";
import { loadArchitecture, overridden, printArchitecture } from "../../tools/architecture.ts";
import { readSource } from "../../tools/kernels.ts";
import { energyAndArea } from "../../tools/report/energy.ts";
import { printTechnology } from "../../tools/technology.ts";
import { ceAreas } from "../../tools/thesis/designs.ts";
import { pairs, run, SAMPLES, scratch } from "../support/run.ts";

const { write, fabric } = scratch();
const sum = (values) => values.reduce((all, each) => all + each, 0);
const machine = (set) => overridden(REDEFINE, new Map(pairs(set)));
const mm2 = (set) => areaOf(machine(set), compileUnits(machine(set))).mm2;

describe("energy", () => {
  test("of a multiply and a store, counted by hand", () => {
    const set = { topology: "mesh", rows: 1, cols: 1 };
    const result = run("void k(float a, float b, float p[1]) {\n p[0] = a * b; }", { set, arg: { a: 2, b: 3 } });
    const { energy, area } = energyAndArea(result);
    // Two instructions, two arguments and an address; the store, its acknowledgement, and the word to the binder.
    const [configured, packets] = [5, 8];
    const bit = 0.009;
    const inRouter = (ports) => 64 * (2 * bit + (0.021 * ports) / 4);
    const sram = (bytes) => 5 * Math.sqrt(bytes / 8192);
    const picojoules = {
      "operations.floatMultiply": 3.7,
      "operations.integer": 0.1,
      instructions: 2 * 64 * bit,
      operands: 4 * 2 * 32 * bit,
      routers: packets * (inRouter(2) + inRouter(3)),
      links: packets * 64 * Math.sqrt(area.ces[0]) * 0.04,
      banks: sram(2 ** 20 / 8) + (64 * 0.021 * 8) / 4,
      configuration: configured * (sram((4 * 65_536) / 5) + 64 * bit),
      support: 2 * (4 + 1) * 32 * bit,
      // A milliwatt for 20 ns is 20 pJ.
      leakage: area.mm2 * result.cycles * 20,
    };
    expect(Object.keys(energy.parts).sort()).toEqual(Object.keys(picojoules).sort());
    for (const [part, expected] of Object.entries(picojoules))
      expect(1e12 * energy.parts[part], part).toBeCloseTo(expected, 6);
    const { instructions, operands, banks } = picojoules;
    expect(energy.lines.map(({ line }) => line)).toEqual([2]);
    expect(1e12 * energy.lines[0].joules).toBeCloseTo(3.8 + instructions + operands + banks, 6);
  });

  test("of a resident loop counts each of its operations and words", () => {
    const source = "void k(const float a[100], float b[100]) { for (int i = 0; i < 100; i++) b[i] = a[i] / 3; }";
    const result = run(source, { mapping: "pipelined", set: { "memory.bytes": 1024 } });
    const { parts } = energyAndArea(result).energy;
    const { readBytes, writtenBytes } = result.counters.dram;
    expect(1e12 * parts["operations.floatDivide"]).toBeCloseTo(100 * 14.8, 6);
    expect(1e12 * parts.dram).toBeCloseTo(162.5 * (readBytes + writtenBytes), 6);
  });

  test.each([
    ["qrd", {}],
    ["faddeev", { mapping: "generic", set: { topology: "torus", "noc.linkBits": 64 }, defines: ["REAL=double"] }],
    ["spmv", { set: { "memory.bytes": 512 } }],
  ])("of %s adds up by part, by tile and by line", (kernel, options) => {
    const result = run(readSource(kernel), { effort: 0, ...options });
    const { energy, area } = energyAndArea(result);
    const events = [...result.tallies.values()].flatMap((tally) => tally.events);
    const { ces, memory } = result.counters;
    expect(sum(events.map(({ launches }) => launches))).toBe(sum(ces.map(({ launch }) => launch)));
    expect(sum(events.map(({ memoryWords }) => memoryWords))).toBe(memory.loads + memory.stores);
    expect(sum(Object.values(energy.parts)) / energy.joules).toBeCloseTo(1, 12);
    expect(sum(Object.values(area.parts)) / area.mm2).toBeCloseTo(1, 12);
    const { banks, dram = 0, configuration, support, leakage } = energy.parts;
    const outside = banks + dram + configuration + support + leakage * (1 - sum(area.tiles) / area.mm2);
    // What is left is the access routers' share of the network.
    expect(energy.outsideTiles).toBeGreaterThan(outside);
    expect(energy.outsideTiles).toBeLessThan(outside + energy.parts.routers + energy.parts.links);
    expect(energy.outsideLines).toBeGreaterThan(leakage + configuration + support + dram);
  });
});

describe("area", () => {
  const cached = { "memory.bytes": 65_536 };
  const numbers = (group, base = {}) =>
    Object.entries(REDEFINE[group]).flatMap(([key, value]) =>
      typeof value === "number" && value > 0
        ? [[base, { [`${group}.${key}`]: 2 * value > 31 && key === "counterBits" ? 31 : 2 * value }]]
        : [],
    );

  test.each([
    ...["ce", "stages", "noc", "streams", "support"].flatMap((group) => numbers(group)),
    ...numbers("dram", cached).filter(([, change]) => !("dram.latency" in change)),
    ...Object.keys(REDEFINE.extensions).map((key) => [
      { [`extensions.${key}`]: false },
      { [`extensions.${key}`]: true },
    ]),
    [{}, { rows: 9 }],
    [{}, { cols: 9 }],
    [{}, { "memory.banks": 9 }],
    [cached, { "memory.bytes": 131_072 }],
    [cached, { "memory.ways": 16 }],
    [{ "ce.rotationUnit": false }, { "ce.rotationUnit": true }],
    [{ topology: "mesh" }, { topology: "torus" }],
    [{ topology: "mesh" }, { topology: "king" }],
    [{ "noc.access": 4 }, { "noc.access": 5 }],
    [{}, { tiles: "[{ at: [1, 1], slots: 17 }]" }],
    [{}, { tiles: "[{ at: [1, 1], scratchpadWords: 257 }]" }],
    ...["float", "double", "half", "math", "memory", "integerDivide", "givens", "multiplyAdd"].map((name) => [
      { tiles: `[{ at: [1, 1], without: [${name}] }]` },
      { tiles: "[]" },
    ]),
    [{}, { "units.u.source": "int u(int a, int b) { return (a ^ b) + 1; }" }],
    [
      { "units.u.source": "int u(int a) { return a * a + a; }" },
      { "units.u.source": "int u(int a, int b) { return a * a + b; }" },
    ],
  ])("from %o grows with %o", (before, change) => {
    expect(mm2({ ...before, ...change })).toBeGreaterThan(mm2(before));
  });

  test("is there for every preset", () => {
    for (const { architecture } of PRESETS.values()) expect(areaOf(architecture, []).mm2).toBeGreaterThan(1);
  });

  test("of the three CEs that it was calibrated on is within 10% of the thesis's", () => {
    const { rows } = ceAreas().tables[0];
    expect(rows.map(({ published }) => published)).toEqual([0.140591, 0.166503, 0.596153]);
    for (const { ratio } of rows) expect(Math.abs(ratio - 1)).toBeLessThan(0.1);
  });
});

describe("the technology file", () => {
  test("marks each coefficient with its source, and reads back as no change", () => {
    for (const { source } of Object.values(COEFFICIENTS)) expect(source).not.toBe("");
    expect(machine({ technology: write("same.yaml", printTechnology(REDEFINE)) })).toEqual(REDEFINE);
  });

  test("of version 1 is read", () => {
    expect(machine({ technology: join(SAMPLES, "stored", "technology-1.yaml") }).technology).toEqual({
      "energy.floatAdd": { value: 0.5, basis: "assumed", source: "given by the user" },
      "leakage.perMm2": { value: 0.2, basis: "synthesised", source: "a library at 25 C" },
    });
  });

  test("is found beside the architecture that names it, and stays in its print and its images", () => {
    write(
      "cool.yaml",
      "version: 1\nleakage:\n  perMm2: { value: 0, basis: synthesised, source: our library }\nenergy: { floatAdd: 2 }\n",
    );
    const arch = loadArchitecture(write("machine.yaml", "technology: cool.yaml\n"));
    expect(arch.technology["leakage.perMm2"]).toEqual({ value: 0, basis: "synthesised", source: "our library" });
    expect(loadArchitecture(write("printed.yaml", printArchitecture("", arch)))).toEqual(arch);
    write("k.c", "float k(float a, float b) { return a + b; }");
    fabric("compile", "k.c", "--arg", "a=1", "--arg", "b=2", "--arch", "machine.yaml", "-o", "k.json");
    const { parts } = JSON.parse(fabric("run", "k.json", "--json", "--advice", "0").stdout).energy;
    expect([parts.leakage, parts["operations.floatAdd"]]).toEqual([0, 2e-12]);
  });

  test.each([
    ["energy: { floatAd: 1 }", "unknown coefficient 'energy.floatAd'; the nearest is 'energy.floatAdd'"],
    ["energy: { floatAdd: -1 }", "'energy.floatAdd' must be a number from 0"],
    ["area: { math: { basis: guessed } }", "'area.math.basis' must be one of published"],
    ["energy:\n  floatAdd:\n", "'energy.floatAdd' must be a number from 0"],
    ["version: 2", "technology files of version 1; use a newer fabric"],
  ])("with %s is refused", (text, message) => {
    expect(() => machine({ technology: write("bad.yaml", text) })).toThrow(message);
  });
});
