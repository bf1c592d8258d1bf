import { existsSync, linkSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { packagePath } from "../../compiler/files.ts";
import { REDEFINE } from "../../fabric/arch/presets.ts";
import { topologyOf } from "../../fabric/arch/topology.ts";
import { dataflowsOf } from "../../tools/export/dataflow.ts";
import { htmlReport } from "../../tools/export/html.ts";
import { STATE_NAMES } from "../../tools/export/labels.ts";
import { markup } from "../../tools/export/markup.ts";
import { Timeline } from "../../tools/export/perfetto.ts";
import { placementSvg } from "../../tools/export/placement.ts";
import { recorded } from "../../tools/export/recorder.ts";
import { Spool } from "../../tools/export/spool.ts";
import { LaunchTrace } from "../../tools/export/trace.ts";
import { readSource } from "../../tools/kernels.ts";
import { build, run, SAMPLES, sample, scratch } from "../support/run.ts";

const { folder, path, write, fabric } = scratch();
const read = (name) => readFileSync(path(name), "utf8");
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
const count = (text, part) => text.split(part).length - 1;
const joined = (pieces) => Buffer.concat([...pieces].map((piece) => Buffer.from(piece))).toString();
const launchLines = (text) => text.split("\n").filter((line) => /^\d/.test(line));

const QRD = ["qrd", "--arg", "n=4", "--effort", "0"];
const ALL = ["--perfetto", "t.json", "--trace", "t.txt", "--placement", "p.svg", "--html", "r.html"];
const SUM =
  "int total(const int a[8]) {\n  int s = 0;\n  for (int i = 0; i < 8; i++)\n    s += a[i];\n  return s;\n}\n";
const TWO_KERNELS = `int a[8], b[8];
#pragma fabric kernel
void fill(int k) { for (int i = 0; i < 8; i++) a[i] = i * k; }
#pragma fabric kernel
void mix(void) { for (int i = 0; i < 8; i++) b[i] = a[i] ^ 5; }
int main(void) { fill(2); mix(); fill(3); return 0; }
`;

function exported(...args) {
  const { status, stdout, stderr } = fabric("run", ...args, ...ALL, "--json");
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

describe.each([
  ["a chain", QRD],
  ["generic HyperOps", [join(SAMPLES, "kernels", "collatz.c"), "--mapping", "generic"]],
  ["a program with a host part", [write("two.c", TWO_KERNELS), "--effort", "0"]],
])("the exports of %s", (_, args) => {
  test("agree with the counters", () => {
    const { ces, cycles, calls = 1 } = exported(...args);
    const events = JSON.parse(read("t.json")).traceEvents;
    const slices = events.filter(({ ph }) => ph === "X");
    const lines = launchLines(read("t.txt")).map((line) => line.split(/ +/));
    const lasting = (some) => sum(some.map(({ dur }) => dur));

    expect(slices.filter(({ cat }) => cat === "call")).toHaveLength(calls);
    expect(lasting(slices.filter(({ cat }) => cat === "call"))).toBe(cycles.total);
    for (const { x, y, cycles: split } of ces) {
      const { tid } = events.find(({ name, args }) => name === "thread_name" && args.name === `CE (${x},${y})`);
      const own = slices.filter((slice) => slice.tid === tid);
      const named = (state) => own.filter(({ name }) => name === STATE_NAMES[state]);
      const held = lasting(own.filter(({ name }) => /^HyperOp \d+$/.test(name)));
      const durations = Object.fromEntries(Object.keys(split).map((state) => [state, lasting(named(state))]));
      expect({ ...durations, idle: cycles.total - held }).toEqual(split);
      expect(lines.filter(([, tile]) => tile === `(${x},${y})`).map(([cycle, , , op]) => [Number(cycle), op])).toEqual(
        named("launch").map(({ ts, args }) => [ts, args.operation]),
      );
    }
    const byLine = [...read("r.html").matchAll(/class="hot"><td class="number">([\d,]+)/g)];
    expect(sum(byLine.map(([, text]) => Number(text.replaceAll(",", ""))))).toBe(lines.length);
  });

  test("have slices that nest, and a trace in order that repeats exactly", () => {
    const { cycles } = exported(...args);
    const stacks = new Map();
    for (const { ph, pid, tid, ts, dur, cat } of JSON.parse(read("t.json")).traceEvents) {
      if (ph === "M") continue;
      const open = (stacks.get(tid) ?? []).filter((end) => end > ts);
      const fits = [pid, tid, ts, dur].every(Number.isInteger) && dur > 0 && ts + dur <= (open.at(-1) ?? cycles.total);
      expect([ph, fits, open.length]).toEqual(["X", true, cat === "cycles" ? 1 : 0]);
      stacks.set(tid, [...open, ts + dur]);
    }
    const first = read("t.txt");
    const keys = launchLines(first).map((line) => {
      const [cycle, x, y] = line.match(/\d+/g).map(Number);
      return 64 * cycle + 8 * y + x;
    });
    expect(keys).toEqual([...new Set(keys)].sort((a, b) => a - b));
    expect(fabric("run", ...args, "--trace", "t.txt").status).toBe(0);
    expect(read("t.txt")).toBe(first);
  });
});

describe("traces", () => {
  test("name each launch's line and variable", () => {
    write("sum.c", SUM);
    exported("sum.c", "--mapping", "generic");
    expect(launchLines(read("t.txt")).filter((line) => / load\.i32 +sum\.c:4 a$/.test(line))).toHaveLength(8);
  });

  test("give each call the lines of its own kernel", () => {
    exported("two.c", "--mapping", "generic");
    const calls = read("t.txt").split("# call ").slice(1);
    expect(calls.map((text) => [text.split("\n")[0], ...new Set(text.match(/two\.c:\d+/g))])).toEqual([
      ["1: fill", "two.c:3"],
      ["2: mix", "two.c:5"],
      ["3: fill", "two.c:3"],
    ]);
  });

  test("stop at a whole cycle when they reach their limits, and say where", () => {
    const [whole, trace, timeline] = [new LaunchTrace(), new LaunchTrace(20), new Timeline(50)];
    const result = run(sample("collatz"), recorded({ maxCycles: 1e6 }, [whole, trace, timeline]));
    const text = joined(trace.pieces());
    const before = launchLines(joined(whole.pieces())).filter((line) => Number.parseInt(line, 10) < trace.cutAt);
    expect(launchLines(text)).toEqual(before);
    expect(text).toContain(`# cut short before cycle ${trace.cutAt}\n`);
    const { otherData, traceEvents } = JSON.parse(joined(timeline.pieces(result)));
    expect(otherData.cutAtCycle).toBeLessThan(result.cycles);
    expect(Math.max(...traceEvents.map(({ ts = 0, dur = 0 }) => ts + dur))).toBe(otherData.cutAtCycle);
  });

  test("keep the hooks that the run already had", () => {
    let [launches, cycles] = [0, 0];
    const options = { maxCycles: 1e6, onLaunch: () => launches++, onCycle: () => cycles++ };
    const result = run(SUM, recorded(options, [new LaunchTrace()]));
    expect([launches, cycles]).toEqual([sum(result.counters.ces.map(({ launch }) => launch)), result.cycles + 1]);
  });

  test("come back whole from the disk", () => {
    const spool = new Spool();
    const lines = Array.from({ length: 30_000 }, (_, index) => `é${index}\n`);
    for (const line of lines) spool.write(line);
    expect(joined(spool.drain())).toBe(lines.join(""));
  });
});

describe("the placement", () => {
  test.each([
    [8, 8],
    [3, 4],
    [2, 2],
  ])("of %ix%i tiles has every CE, router, link and hop", (rows, cols) => {
    const result = run(SUM, { set: { rows, cols }, mapping: "generic" });
    const { text } = placementSvg(result);
    const { tiles, routers, links } = topologyOf({ ...REDEFINE, rows, cols });
    const drawn = ["ce", "access", "link"].map((kind) => count(text, `class="${kind}"`));
    expect(drawn).toEqual([tiles, routers - tiles, links]);
    const packets = [...text.matchAll(/(\d+) packets?, and (\d+) back/g)].flatMap((match) => match.slice(1));
    expect(sum(packets.map(Number))).toBe(result.counters.noc.hops);
    expect(text).not.toMatch(/NaN|Infinity|undefined/);
  });
});

describe("the HTML report", () => {
  test("has its sections, and refers to nothing outside itself", () => {
    exported(...QRD);
    const html = read("r.html");
    const ids = [...html.matchAll(/<section id="(\w+)"/g)].map(([, id]) => id);
    expect(ids).toEqual(["diagnosis", "comparison", "mapping", "placement", "cycles", "energy", "source", "outputs"]);
    expect(html).toContain("Verified:");
    expect(html).not.toMatch(/<script|<link|src=|url\(|@import|href="[^#]/);
  });

  test("shows a diagnosis, a wrong result, and only the start of a large array", () => {
    const result = run("void k(int a[300]) { a[0] = 1; }");
    const html = htmlReport({ ...result, mismatch: "a[0] differs" }, [], { notes: [] });
    expect(html).toContain("<h2>Diagnosis</h2>\n<p>The limit is ");
    expect(html).toContain("<b>Wrong:</b> a[0] differs");
    expect(html).toContain("256 of 300 values");
  });
});

describe("graphs", () => {
  test("have an edge for each destination of a generic HyperOp", () => {
    const { image } = build(sample("histogram"), { mapping: "generic" });
    const sent = dataflowsOf(image).map(({ edges }) => edges.filter(({ from }) => "part" in from).length);
    expect(sent).toEqual(image.program.hyperOps.map(({ parts }) => parts.flat().flatMap((i) => i.destinations).length));
  });

  test("lead from a chain's input array through every rotation to its output", () => {
    const graphs = dataflowsOf(build(readSource("qrd"), { arg: { n: 4 }, project: [1, 0, 0], effort: 0 }).image);
    const { instructions, edges } = graphs.find((graph) => graph.instructions.some(({ text }) => /^gg\./.test(text)));
    const reached = new Set(edges.map(({ from }) => from).filter(({ text }) => text === "A"));
    for (const vertex of reached) for (const { from, to } of edges) if (from === vertex) reached.add(to);
    const rotations = instructions.filter(({ text }) => /^g[gr]\./.test(text));
    expect(rotations.filter((each) => reached.has(each))).toHaveLength(10);
    expect(edges.filter(({ from, to, kind }) => from === to && kind === "carried")).toHaveLength(10);
    expect([...reached].map(({ text }) => text)).toContain("R");
  });

  test.each([
    ["dfg", "g.dot", /^digraph dfg \{.*gg\.f32/s],
    ["hyperops", "g.gv", /^digraph hyperops \{.*pHyperOp 0 on/s],
    ["dfg", "g.SVG", /<svg.*>gg\.f32<.*<\/svg>/s],
    ["hyperops", "g.txt", /^start with HyperOp/],
  ])("--emit %s -o %s goes by the ending", (stage, name, pattern) => {
    expect(fabric("compile", ...QRD, "--emit", stage, "-o", name).status).toBe(0);
    expect(read(name)).toMatch(pattern);
  });

  test("go to standard output with --format, and only for the stages that are graphs", () => {
    expect(fabric("compile", ...QRD, "--format", "svg").stdout).toMatch(/<svg.*pHyperOp 0 on/s);
    const { status, stderr } = fabric("compile", ...QRD, "--emit", "ir", "-o", "ir.svg");
    expect([status, stderr]).toEqual([2, "fabric: error: only dfg and hyperops can be drawn as svg, not ir\n"]);
  });

  test("that are too large are refused as SVG, but not as DOT", () => {
    write("big.c", `float big(float x, float y) {\n${"x = x * x + y; y = y / x;\n".repeat(300)}return x; }`);
    const { status, stderr } = fabric("compile", "big.c", "--emit", "dfg", "-o", "big.svg");
    expect([status, existsSync(path("big.svg"))]).toEqual([2, false]);
    expect(stderr).toMatch(/too large to lay out.*\.dot/);
    expect(fabric("compile", "big.c", "--emit", "dfg", "-o", "big.dot").status).toBe(0);
  });

  test("keep Graphviz out of the bundle", () => {
    expect(readFileSync(packagePath("dist", "commands.cjs"), "utf8")).not.toContain("node_modules/@viz-js");
  });
});

describe("paths", () => {
  write("kept.c", SUM);
  write("kept.h", "#define N 1\n");
  write("data.csv", "1,2,3,4,5,6,7,8\n");
  symlinkSync("kept.c", path("soft"));
  linkSync(path("kept.c"), path("hard"));
  symlinkSync(".", path("here"));

  test.each([
    [["--html", "./kept.c"], "would overwrite the source"],
    [["--trace", "soft"], "would overwrite the source"],
    [["--trace", "hard"], "would overwrite the source"],
    [["--trace", "kept.h"], "would overwrite the source"],
    [["--in", "a=data.csv", "--perfetto", "data.csv"], "would overwrite the source"],
    [["--trace", "same", "--html", "here/same"], "--trace and --html both write"],
    [["--out", "a=o.json", "--perfetto", "o.json"], "--out and --perfetto both write"],
    [["--html", "missing/r.html"], "no such file or directory"],
    [["--html", "."], "it is a directory"],
    [["--html", ""], "needs the name of a file"],
    [["--placement", "p.png"], "should end in .svg"],
  ])("%j is refused before the run", (args, message) => {
    const { status, stderr } = fabric("run", "kept.c", "--max-cycles", "1", ...args);
    expect([status, read("kept.c")]).toEqual([2, SUM]);
    expect(stderr).toContain(message);
  });

  test("may not be a file that the program writes", () => {
    write("w.c", '#include <stdio.h>\nint main(void) { fputs("x", fopen("log", "w")); return 0; }');
    const { status, stderr } = fabric("run", "w.c", "--trace", "log");
    expect([status, existsSync(path("log"))]).toEqual([2, false]);
    expect(stderr).toContain("the program and --trace both write 'log'");
  });

  test("are untouched by a run that fails", () => {
    const names = ALL.filter((_, index) => index % 2 === 1);
    for (const name of names) write(name, "old");
    const before = readdirSync(folder);
    expect(fabric("run", ...QRD, ...ALL, "--max-cycles", "100").status).toBe(1);
    expect(names.map(read)).toEqual(names.map(() => "old"));
    expect(readdirSync(folder)).toEqual(before);
  });
});

describe("users' text", () => {
  const name = `<script>"'&lt;\\N\x1b[31m\n.c`;
  const shown = `<script>"'&lt;\\N\ufffd[31m\ufffd.c`;
  const program = `#include <stdio.h>
/* </td><script>alert(1)</script> \x1b[2J */
int main(void) { printf("</pre><script>alert('x')</script>\\033[31m\\n"); return 0; }
`;
  const expectInert = (text) => expect(text).not.toMatch(/<script|(?![\n\t])\p{Cc}/u);

  test("is escaped by the template", () => {
    expect(markup`<a b="${`"<&>'\0\uffff\ud800`}">${[1.005e-9, markup`<i/>`]}</a>`.text).toBe(
      '<a b="&quot;&lt;&amp;&gt;&#39;\ufffd\ufffd\ufffd">0<i/></a>',
    );
  });

  test("stays text in the exports of a run", () => {
    write(name, program);
    write("<script>.yaml", "rows: 4\n");
    exported(name, "--arch", "<script>.yaml");
    for (const file of ["r.html", "p.svg"]) expectInert(read(file));
    expect(read("p.svg")).toContain("&lt;script&gt;.yaml");
    expect(read("r.html")).toContain("&lt;/pre&gt;&lt;script&gt;alert(&#39;x&#39;)&lt;/script&gt;\ufffd[31m");
    expect(read("r.html")).toContain("/* &lt;/td&gt;&lt;script&gt;");
    expect(read("t.txt")).toContain(`${shown}:3`);
    expect(read("t.txt")).not.toContain("\x1b");
    expect(JSON.parse(read("t.json")).traceEvents.map(({ args }) => args?.source)).toContain(`${shown}:3`);
  });

  test.each(["dfg", "hyperops"])("stays text in the graph of %s, even from an edited image", (stage) => {
    write(name, SUM);
    expect(fabric("compile", name, "-o", "image.json", "--effort", "0").status).toBe(0);
    const image = JSON.parse(read("image.json"));
    for (const origin of image.origins) origin.name = '"] <script>\\';
    write("image.json", JSON.stringify({ ...image, kernel: "<script>", checksum: undefined }));
    const { stdout } = fabric("compile", "image.json", "--emit", stage, "--format", "svg");
    expectInert(stdout);
    expect(stdout).toContain("&lt;script&gt;&quot;&#39;&amp;lt;\\N\ufffd[31m\ufffd.c");
    expect(stdout).toContain("&quot;] &lt;script&gt;\\, line");
  });
});
