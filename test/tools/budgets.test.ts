import { expect, test } from "vitest";
import { compile, run } from "../../tools/api/index.ts";
import { Session } from "../../tools/dashboard/session.ts";
import { readSource } from "../../tools/kernels.ts";
import { build, scratch } from "../support/run.ts";

const { fabric, write } = scratch();
const repeated = (count, line) => Array.from({ length: count }, (_, at) => line(at)).join(" ");
const nest = (stores) => `void k(int a[2000]) {
  for (int i = 0; i < 3; i++) { ${repeated(stores, (at) => `a[${at} + i] += a[${at + 1} + 2 * i];`)} }
}\n`;
const steps = (count) => repeated(count, (at) => `x = x * x + ${at + 1};`);
const LONG = `void k(int a[2000]) {\n for (int i = 0; i < 2; i++) { unsigned x = a[i]; ${steps(2100)} a[i] = x; } }\n`;
const KERNEL = write("kernel.c", LONG);
const HOSTED = write(
  "hosted.c",
  `#pragma fabric kernel\n${LONG.replace("\n", "")}int main(void) { static int a[2000]; k(a); k(a); return 0; }\n`,
);
const WARNING = {
  line: 2,
  message: expect.stringMatching(/^this nest may be slower than it need be: the nest is too long/),
};

test.each([
  ["a kernel", KERNEL],
  ["a program with a host part", HOSTED],
])("a nest beyond the work budget draws one warning from each command: %s", async (_, file) => {
  for (const command of [["run"], ["compile"], ["compare", "--baselines", "inorder"]]) {
    const { stdout, stderr } = fabric(...command, file, "--json");
    expect(JSON.parse(stdout).warnings).toMatchObject([WARNING]);
    expect(stderr.match(/\.c:2:\d+: warning: this nest may be slower/g)).toHaveLength(1);
  }
  expect(run(compile(file)).warnings).toMatchObject([WARNING]);
  const subject = { label: "k", files: [file], options: { maxCycles: 1e6 }, programArguments: [] };
  const session = new Session(subject, { speed: Infinity });
  await session.settled();
  await session.close();
  expect(session.outcome.report.filter((line) => /:2:\d+: warning: this nest/.test(line))).toHaveLength(1);
});

test("a saved image keeps the warning", () => {
  const kernel = compile(KERNEL);
  expect(kernel.warnings).toMatchObject([WARNING]);
  expect(compile({ name: "image.json", text: kernel.save() }).warnings).toEqual(kernel.warnings);
});

const warningsOf = (text) => compile({ name: "k.c", text }, { mapping: "generic" }).warnings;

test("a loop with too many accesses to compare draws a warning", () => {
  expect(warningsOf(nest(120))).toEqual([]);
  expect(warningsOf(nest(400))).toMatchObject([{ line: 2, message: expect.stringMatching(/do not overlap/) }]);
});

test("a function too large to inline twice draws one warning", () => {
  const calling = (count) => `static int f(int x) { ${steps(count)} return x; }
    int k(int x) { return f(f(x)); }`;
  expect(warningsOf(calling(100))).toEqual([]);
  expect(warningsOf(calling(800))).toMatchObject([{ line: 2, message: expect.stringMatching(/^'f' stays a call/) }]);
});

test("loads that are too far apart to be shared draw a warning", () => {
  const twice = (count) =>
    `int k(const int a[400]) { int s = 1; ${repeated(2 * count, (at) => `s = s * s + a[${at % count}];`)} return s; }`;
  expect(warningsOf(twice(60))).toEqual([]);
  expect(warningsOf(twice(200))).toMatchObject([
    { message: expect.stringMatching(/^this load and 199 others may be needless/) },
  ]);
});

test("a loop with too many branches to convert draws a warning", () => {
  const text = `void k(int a[9]) { for (int i = 0; i < 9; i++) { int x = a[i]; ${repeated(260, (at) => `if (x & ${at + 1}) x *= x;`)} a[i] = x; } }`;
  expect(compile({ name: "k.c", text }).warnings).toMatchObject([
    { message: expect.stringMatching(/too many branches on data/) },
  ]);
});

test("a search that leaves a promising schedule untried draws a warning", () => {
  const warningsAt = (effort) => build(readSource("kalman"), { effort }).warnings.map(({ message }) => message);
  expect(warningsAt(1e-4)).toEqual([expect.stringMatching(/the search stopped at its work budget/)]);
  expect(warningsAt(1)).toEqual([]);
});
