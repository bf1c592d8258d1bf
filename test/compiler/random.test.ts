import { expect, test } from "vitest";
import { operation } from "../../fabric/isa/operations.ts";
import { differencesFromGcc } from "../../tools/native/gcc.ts";
import { checkSeeds } from "../../tools/tester/check.ts";
import { commandFor, trialFor } from "../../tools/tester/trial.ts";
import { noGcc } from "../support/gcc.ts";
import { run, scratch, source } from "../support/run.ts";

const { write, fabric } = scratch();
const seeds = (count) => [...Array(count).keys()];

test("random programs agree on the fabric, in the interpreter and with gcc", () => {
  const outcomes = [
    ...checkSeeds(seeds(32), { gcc: !noGcc }),
    ...checkSeeds(seeds(8), { gcc: !noGcc, family: "lookups" }),
    ...checkSeeds(seeds(8), { gcc: !noGcc, family: "sizes" }),
  ];
  expect(outcomes.filter(({ failure }) => failure !== undefined)).toEqual([]);
  expect(new Set(outcomes.flatMap(({ mappings }) => mappings))).toEqual(new Set(["generic", "pipelined", "systolic"]));
});

test("a fault planted in a pass is found", () => {
  const afterPass = (name, fn) => {
    for (const each of name === "hoistInvariants" ? fn.blocks.flatMap(({ instructions }) => instructions) : [])
      if (each.operation?.name === "xor.i32") each.operation = operation("or.i32");
  };
  const failures = checkSeeds(seeds(10), { gcc: false, family: "general", afterPass }).map(({ failure }) => failure);
  expect(failures).toContainEqual(expect.stringMatching(/on the fabric, but .* in the interpreter/));
});

test.skipIf(noGcc)("in one build by gcc, only the kernel that differs is blamed", () => {
  const subjects = ["f", "g", "h"].map((name) => {
    const text = `long ${name}(short x[3]) { x[1] = 5; return x[0]; }`;
    const result = run(text);
    return { file: source(name === "g" ? text.replace("5", "6") : text), run: result, start: result.start };
  });
  expect(differencesFromGcc(subjects, [])).toEqual([undefined, "x[1] is 5, but 6 with gcc", undefined]);
});

test("the saved command repeats a trial cycle for cycle", () => {
  const trial = trialFor(3);
  const [, ...args] = commandFor(trial, trial.file.name).replaceAll("'", "").split(" ");
  write(trial.file.name, trial.file.text);
  const { cycles } = run(trial.file, { ...trial.options, set: Object.fromEntries(trial.options.set) });
  expect(JSON.parse(fabric(...args, "--json").stdout).cycles.total).toBe(cycles);
});

test("QRD, Faddeev, whole programs and loops run on random architectures", () => {
  const outcomes = checkSeeds(seeds(24), { gcc: false, family: "architectures" });
  expect(outcomes.filter(({ failure }) => failure !== undefined)).toEqual([]);
  expect(outcomes.flatMap(({ mappings }) => mappings)).toEqual(expect.arrayContaining(["generic", "systolic"]));
});
