import { existsSync, readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Random } from "../../compiler/random.ts";
import { hdlFiles } from "../../tools/designs/hdl/files.ts";
import { circuitOf } from "../../tools/designs/hdl/netlist.ts";
import { Study } from "../../tools/designs/study.ts";
import { readSource } from "../../tools/kernels.ts";
import { study, unless } from "../support/designs.ts";
import { noSimulator, noYosys, passing, runOn, simulate } from "../support/hdl.ts";
import { randomNest } from "../support/nests.ts";
import { pairs, scratch } from "../support/run.ts";

/** HDL_NESTS=0,200 tries 200 random nests, and SYNTHESISE=1 takes every array down to gates. */
const [FIRST, COUNT] = (process.env.HDL_NESTS ?? "0,3").split(",").map(Number);
const LANGUAGES = ["verilog", "vhdl"];
const { fabric, write, path } = scratch();

function built(own, design = own.designs[0]) {
  const examined = own.examine(design);
  expect(examined.mismatch).toBeUndefined();
  return { examined, circuit: circuitOf(own, examined) };
}

const bundled = (name, arg, options) => built(new Study([readSource(name)], { ...options, arg: pairs(arg) }));

const ARRAYS = {
  "the square product": () => bundled("matmul", { n: 3 }),
  "the hexagonal product": () => bundled("matmul", { n: 3 }, { schedule: [1, 1, 1], project: [1, 1, 1] }),
  trisolve: () => bundled("trisolve", { n: 5 }),
  lu: () => bundled("lu", { n: 4 }),
  qrd: () => bundled("qrd", { n: 3, m: 4 }),
  faddeev: () => bundled("faddeev", { n: 2 }),
  closure: () => bundled("closure", { n: 3 }),
  "a fixed-point filter": () => built(study("fir", { project: [1, 0] })),
  "a folded product": () => bundled("matmul", { n: 4 }, { project: [1, 0, 0], fold: [2, 2] }),
  "a retimed and coalesced solver": () =>
    bundled("trisolve", { n: 9 }, { project: [1, 1], stages: { mul: 2, add: 2 }, coalesce: "auto" }),
  "a line with broadcasts": () => built(study("filter", { allocate: [[0, 0, 3, 1]], schedule: [4, 1, 5, 1] })),
  "a nest with scalars, counters and a result": () => built(study("backwards")),
  "a composed array": () => built(study("frozen", { arg: { n: 2, m: 3, p: 2 } })),
};

describe.for(LANGUAGES)("in %s", (language) => {
  const run = test.skipIf(noSimulator[language]);

  run.for(Object.keys(ARRAYS))("%s passes its testbench in the design's steps", (name) => {
    const { examined, circuit } = ARRAYS[name]();
    expect(simulate(circuit, language)).toEqual(passing(examined, circuit));
  });

  run("Koziris's 9 cells are busy as he counts them", () => {
    const { circuit } = built(study("product", { arg: { m: 5, n: 3, l: 3 } }));
    expect(simulate(circuit, language).output).toBe(
      "busy: 1 3 6 8 9 8 6 3 1\nPASS: 15 results in 9 steps on 9 cells\n",
    );
  });

  run("a testbench fails when any one link has another delay", () => {
    const { circuit } = bundled("matmul", { n: 2 }, { schedule: [1, 1, 1], project: [1, 1, 1] });
    expect(circuit.bundles.length).toBe(3);
    for (const { delayName } of circuit.bundles) {
      const { status, output } = simulate(circuit, language, (text) =>
        text.replace(new RegExp(`(${delayName} [^=]*=) 1;`), "$1 2;"),
      );
      expect([status, output], delayName).toEqual([1, expect.stringMatching(/FAIL: [1-9] wrong/)]);
    }
  });

  run("names that are keywords, or differ only in case, are made safe", () => {
    const text = `void entity(int signal, const int wire[3][3], const int Wire[3], const int __in__[3], int end_[3]) {
      for (int begin = 0; begin < 3; begin++)
        for (int is = 0; is < 3; is++) { int reg = wire[begin][is] * Wire[is], REG = reg ^ __in__[begin]; end_[begin] += REG * signal + is; } }`;
    const { examined, circuit } = built(study(text, { arg: { signal: 3 } }));
    expect(simulate(circuit, language)).toEqual(passing(examined, circuit));
  });
});

test("Maslennikow's control unit has one text for N = 4 and N = 64, and its table stays small", () => {
  const [small, large] = [4, 64].map((n) => {
    const { circuit } = built(study("elimination", { arg: { n }, allocate: [[1, 0, 0]] }));
    const files = LANGUAGES.flatMap((language) => hdlFiles(circuit, language)).filter(([name]) =>
      /control|_cell_/.test(name),
    );
    const texts = files.map(([, text]) => text.replace(/schedule \(.*?\)/, ""));
    return {
      cells: circuit.instances.length,
      texts,
      rows: Math.max(...circuit.instances.map(({ program }) => program.rows.length)),
    };
  });
  expect([small.cells, large.cells, large.texts.length]).toEqual([3, 63, 4]);
  expect(large.texts).toEqual(small.texts);
  expect(large.rows).toBeLessThanOrEqual(10);
});

test.skipIf(noSimulator.verilog || noSimulator.vhdl).for(Array.from({ length: COUNT }, (_, at) => FIRST + at))(
  "random nest %i gives hardware that passes",
  (seed, { skip }) => {
    const random = new Random(seed, "hardware");
    const size = 1 + random.below(3);
    const request = random.pick([{}, {}, { fold: [size] }, { coalesce: [size] }, { stages: { mul: size, add: 2 } }]);
    const own = unless(/has no loop|only copies/, () => study(randomNest(seed)));
    skip(!own, "its loops are empty");
    const plain = random.pick(own.designs);
    const changed = { schedule: plain.schedule, project: plain.projection, ...request };
    const [design] = unless(/feed each other/, () => own.nest.search.designs(changed)) ?? [plain];
    const { examined, circuit } = built(own, design);
    for (const language of LANGUAGES) expect(simulate(circuit, language), language).toEqual(passing(examined, circuit));
  },
);

test.skipIf(noYosys).for(process.env.SYNTHESISE ? Object.keys(ARRAYS) : ["trisolve"])(
  "Yosys takes %s without a latch or a combinational loop",
  (name) => {
    const { circuit } = ARRAYS[name]();
    const files = hdlFiles(circuit, "verilog").filter(([file]) => !file.includes("testbench"));
    const top = `${circuit.name}_array`;
    const script = [
      `read_verilog -sv ${files.map(([file]) => file).join(" ")}; hierarchy -check -top ${top}; proc; select -assert-none t:$*latch*`,
      "design -save whole; flatten; check -assert; design -load whole",
      `synth ${process.env.SYNTHESISE ? "" : "-noabc"} -top ${top}; check -assert; select -assert-min 100 t:$_*_`,
    ];
    expect(runOn([...files, ["script.ys", script.join("\n")]], "yosys -q script.ys")).toEqual({
      status: 0,
      output: "",
    });
  },
  120_000,
);

describe("fabric systolic --hdl", () => {
  test("writes the best design with the user's data, into a folder that it makes", () => {
    const data = ["--in", `A=${write("A.csv", "1,2\n3,4\n")}`, "--in", `B=${write("B.csv", "5,6\n7,8\n")}`];
    const { hdl, designs } = JSON.parse(
      fabric("systolic", "matmul", ...data, "--hdl", "verilog", "-o", "new/rtl", "--json").stdout,
    );
    expect([designs.length, designs[0].cells, readdirSync(path("new/rtl")).sort()]).toEqual([1, 4, hdl.files.sort()]);
    // 19 is 0x41980000.
    expect(readFileSync(path("new/rtl/matmul_testbench.sv"), "utf8")).toMatch(/check\("C\[0\]\[0\]".*64'h41980000/);
  });

  test.for([
    [["--hdl", "vhdl"], "give it with -o DIR"],
    [["-o", "refused"], "names the folder for --hdl"],
    [["--hdl", "vhdl", "-o", "k.c/refused"], "is a file"],
    [["--hdl", "vhdl", "-o", "refused"], "error: --hdl has no hardware for 'exp'"],
  ])("refuses %j, and writes nothing", ([options, message]) => {
    write("k.c", "#include <math.h>\nvoid f(double x[4]) { for (int i = 1; i < 4; i++) x[i] = x[i] + exp(x[i - 1]); }");
    const { status, stderr } = fabric("systolic", "k.c", ...options);
    expect([status, stderr, existsSync(path("refused"))]).toEqual([2, expect.stringContaining(message), false]);
  });
});
