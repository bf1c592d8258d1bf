import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { packagePath } from "../../compiler/files.ts";
import { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import { ChainTemplate } from "../../fabric/chain-template.ts";
import { describePart } from "../../fabric/support/describe.ts";
import { buildSimulation } from "../../tools/cosim/build.ts";
import { Cosimulation } from "../../tools/cosim/cosimulation.ts";
import { openSimulation } from "../../tools/cosim/network.ts";
import { readSource } from "../../tools/kernels.ts";
import { designFor } from "../../tools/rtl/command.ts";
import { filesUnder, rtlFiles } from "../../tools/rtl/files.ts";
import { DEFAULT_LIBERTY } from "../../tools/synth/command.ts";
import { during, mode, part, ring, stream, tap } from "../support/chains.ts";
import { noSimulator, noVerilator, noYosys, runOn } from "../support/hdl.ts";
import { pairs, run, scratch } from "../support/run.ts";

const { fabric, path, write } = scratch();
process.env.FABRIC_CACHE = path("cache");

const without = (...names) => `[{ at: all, without: [${names}] }]`;
const flags = (set) => pairs(set).flatMap((pair) => ["--set", pair.join("=")]);
/** Small, so that it builds quickly; and with little room anywhere, so that queues fill and the counter runs out. */
const SMALL = {
  rows: 2,
  cols: 2,
  "ce.slots": 8,
  "ce.scratchpadWords": 32,
  "ce.counterBits": 3,
  "noc.fifoDepth": 1,
  "stages.integerDivide": 2,
  "stages.givensGenerate": 3,
  tiles: without("double", "half"),
};

function cosimulate(file, options, edit = (text) => text) {
  const cosimulation = new Cosimulation((design) => {
    const files = new Map([...rtlFiles(design)].map(([name, text]) => [name, edit(text)]));
    return openSimulation(buildSimulation(design, files, { quick: true }), design);
  });
  const { mismatch, cycles, image } = run(file, { set: SMALL, effort: 0, ...options, ...cosimulation.options });
  cosimulation.close();
  expect(mismatch).toBeUndefined();
  return { cosimulation, cycles, mappings: image.nests.map(({ mapping }) => mapping) };
}

const QRD = [readSource("qrd"), { arg: { m: 4, n: 3 }, mapping: "systolic" }];
const LONG = 300_000;

describe.skipIf(noVerilator)("in Verilator", () => {
  test.each([
    ["systolic", ...QRD],
    [
      "generic",
      "long k(short x[5]) { long s = 1; for (int i = 0; i < 5; i++) if (x[i] > 2) s = s * 7 + 9 / x[i]; return s; }",
      {},
    ],
    ["pipelined", "int k(int x[20]) { int i = 0; while (i < 20 && x[i] != -77) i++; return i; }", {}],
    ["pipelined", "void k(int x[20], char t[8], int y[20]) { for (int i = 0; i < 20; i++) y[i] = t[x[i] & 7]; }", {}],
  ])(
    "a %s kernel sends the same packets in the same cycles (%#)",
    (mapping, file, options) => {
      const { cosimulation, cycles, mappings } = cosimulate(file, { mapping, ...options });
      expect(mappings).toContain(mapping);
      expect([cosimulation.difference, cosimulation.mismatch]).toEqual([undefined, undefined]);
      expect(cosimulation.untilResults.rtl).toBe(cosimulation.untilResults.emulator);
      expect(cosimulation.untilResults.rtl).toBeGreaterThan(0.8 * cycles);
      expect(readdirSync(path("cache"))).toHaveLength(1);
    },
    LONG,
  );

  test(
    "hardware whose results reach Transport a cycle late is found out",
    () => {
      const late = (text) => text.replace("delay = stages + 1'b1;", "delay = stages + 2'd2;");
      const { difference } = cosimulate(...QRD, late).cosimulation;
      expect(difference).toMatchObject({
        place: expect.stringMatching(/^sent by tile \(\d,\d\)$/),
        hardware: undefined,
      });
      expect(difference.emulator).toMatch(/^(push|value) to .*, data 0x/);
    },
    LONG,
  );

  test(
    "what 'fabric rtl' writes is clean under -Wall, with a unit of the user's",
    () => {
      const arch = packagePath("test", "samples", "units", "addsub.yaml");
      const set = {
        rows: 1,
        cols: 1,
        "ce.slots": 2,
        "ce.scratchpadWords": 8,
        tiles: without("double", "half", "givens"),
      };
      expect(fabric("rtl", "-o", "out", "--arch", arch, ...flags(set)).stdout).toMatch(
        /^wrote \d+ files to out: 1 tile and/,
      );
      for (const top of ["fabric", "stream_context"]) {
        const lint = spawnSync("verilator", ["--lint-only", "-Wall", "--unroll-count", "12", `${top}.sv`], {
          cwd: path("out"),
          encoding: "utf8",
        });
        expect([lint.status, lint.stderr]).toEqual([0, ""]);
      }
      expect(fabric("cosim", "qrd", ...flags(SMALL), "--arg", "m=2", "--arg", "n=2", "--rtl", "out").stderr).toMatch(
        /is for another architecture/,
      );
    },
    LONG,
  );

  test("a function of <math.h> is refused by name, at its line", () => {
    const file = write("e.c", "#include <math.h>\nfloat k(float x[1]) {\n  return expf(x[0]);\n}");
    expect(fabric("cosim", file)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/e\.c:3:.* no RTL for 'exp'/),
    });
  });
});

test.each([
  [{ arch: "tuned" }, /the extension 'indexedAccess'/],
  [{ set: [["noc.linkBits", "64"]] }, /noc.linkBits/],
  [{ set: [["tiles", "[{ at: west, slots: 4 }]"]] }, /'tiles' that differ/],
])("an architecture without RTL is refused by name: %j", (options, message) => {
  expect(() => designFor({ arch: "redefine", ...options })).toThrow(message);
});

test.each([
  [["cosim", "qrd"], /apt-get install verilator/],
  [["synth"], /apt-get install yosys/],
])("without its program, %j says what to install", (args, message) => {
  const options = { env: { PATH: path("nothing") }, encoding: "utf8" };
  const { status, stderr } = spawnSync(process.execPath, [packagePath("dist", "fabric.js"), ...args], options);
  expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
});

test.skipIf(noYosys || noSimulator.verilog)(
  "a stream context makes the addresses of its descriptor, a burst at a time",
  () => {
    const design = designFor({ arch: "redefine", set: [["rows", "2"]] });
    // Two taps of a block of 2 x 3, going backwards through memory, into rings of 4 and 5.
    const block = [
      { stride: 4, count: 2 },
      { stride: 400, count: 3 },
    ];
    const taps = [tap(during(1, 6), 0, 0, 0), tap(during(2, 4), 1, 1, 5)];
    const slots = [{ modes: [mode(during(1, 6), "move.i32", [0])] }];
    const source = {
      depth: 1,
      parts: [part([ring(4), ring(5)], slots, [stream(9000, -8, taps, { block, burst: 2 })])],
    };
    const chain = new ChainTemplate(source, design.arch, new InstructionSet(design.arch, [])).decode([]);
    const words = describePart(chain.parts[0], 1, [], [0], 0);
    const bench = `module bench;
    reg clk = 0, clear = 1, write = 0, requests = 0; reg [15:0] word; reg [31:0] data, asked;
    wire valid; wire [31:0] address, stamp; wire [8:0] place;
    stream_context it(.clk(clk), .clear(clear), .restart(1'b0), .write(write), .word(word), .data(data), .requests(requests), .asked(asked),
      .stores(1'b0), .is_drain(1'b0), .channel(9'b0), .made_in(32'b0), .valid(valid), .address(address), .place(place), .stamp(stamp), .takes(valid));
    task tick; begin #1 clk = 1; #1 clk = 0; end endtask
    task ask(input [31:0] last); begin
      asked = last; requests = 1; tick; requests = 0;
      while (valid) begin $write("%0d:%0d@%0d ", stamp, address, place); tick; end
      $display("");
    end endtask
    initial begin
      tick; clear = 0; write = 1;
      ${[...words.byAddress].map(([at, word]) => `word = ${at}; data = ${word >>> 0}; tick;`).join("\n")}
      write = 0; ask(0); ask(1); ask(2); ask(9);
    end
  endmodule`;
    const files = [...filesUnder(rtlFiles(design), "stream_context"), ["bench.v", bench]];
    const flatten =
      "yosys -q -p 'read_verilog -sv -defer *.sv; hierarchy -top stream_context; proc; opt -fast; write_verilog it.v'";
    const read = (iteration, offset, cell) => `${iteration}:${9000 - 8 * iteration + offset}@${cell} `;
    const [first, second] = [(i) => read(i, 0, i % 4), (i) => read(i, 4 + 2 * 400, 4 + (i % 5))];
    expect(runOn(files, `${flatten} && iverilog -o bench it.v bench.v && vvp -n bench`).output.split("\n")).toEqual([
      first(1) + second(2),
      "",
      first(2) + first(3) + second(3),
      first(4) + first(5),
      "",
    ]);
  },
);

/** SYNTHESIS=1 runs this, which takes a minute. */
test.skipIf(!process.env.SYNTHESIS || noYosys || !existsSync(DEFAULT_LIBERTY.path))(
  "a tile synthesises, its parts add up, and their areas make a technology file",
  () => {
    const set = {
      rows: 1,
      cols: 1,
      "ce.slots": 1,
      tiles: "[{ at: all, without: [float, integerDivide, integerMultiply], with: [floatAdd] }]",
    };
    const { parts } = JSON.parse(
      fabric("synth", "--arch", "redefine-base", ...flags(set), "--technology", "own.yaml", "--json").stdout,
    );
    const [rest, ce] = ["the rest", "CE"].map((name) => parts.find((each) => each.name === name));
    expect(rest.mm2).toBeLessThan(0.2 * ce.mm2);
    expect(parts.find(({ name }) => name === "alu").mm2).toBeGreaterThan(0.01);
    expect(readFileSync(path("own.yaml"), "utf8")).toMatch(/floatAdd: \{ value: \d+(\.\d+)?, basis: synthesised/);
    expect(fabric("arch", "--area", "--set", "technology=own.yaml").status).toBe(0);
  },
  LONG,
);
