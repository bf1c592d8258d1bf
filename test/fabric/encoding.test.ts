import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { packagePath } from "../../compiler/files.ts";
import * as encoding from "../../fabric/isa/encoding.ts";
import { Table, Words } from "../../fabric/isa/records.ts";
import { Field, Kind } from "../../fabric/noc/packets.ts";
import { Routers } from "../../fabric/noc/router.ts";
import { execute } from "../../tools/run/execute.ts";
import { prepare } from "../../tools/run/inputs.ts";
import { build } from "../support/run.ts";

const TABLES = Object.entries(encoding).filter(([, table]) => table instanceof Table);

test.each(TABLES)("records of %s come back as they were written, beside each other", (_, table) => {
  const value = ([, total]) => fc.integer({ min: 0, max: 2 ** total - 1 }).map((each) => each | 0);
  const record = fc.record(Object.fromEntries(Object.entries(table.fields).map(([name, bits]) => [name, value(bits)])));
  fc.assert(
    fc.property(fc.array(record, { maxLength: 5 }), (records) => {
      const words = new Words();
      for (const [index, each] of records.entries()) table.write(words, index, each);
      expect(records.map((_, index) => table.read(words, index))).toEqual(records);
    }),
    { seed: 1, numRuns: 20 },
  );
});

test("a number that is too large for its field is refused", () => {
  expect(() => encoding.MODE.write(new Words(), 0, { op: 4096 })).toThrow(/12 bits of a mode's 'op'/);
});

test("the manual gives every field its bits", () => {
  const rows = readFileSync(packagePath("docs", "encoding.md"), "utf8").split("\n");
  for (const [, { name, fields, planes }] of TABLES) {
    const bits = (field) =>
      planes.map(({ slices }) => slices.find((slice) => slice.name === field)?.bits ?? 0).join("+");
    const listed = Object.keys(fields).map((field) => `\`${field}\` ${bits(field).replace(/(\+0)+$/, "")}`);
    const row = rows.find((each) => each.startsWith(`| ${name} `));
    expect(row).toMatch(new RegExp(`^\\| ${name} +\\| ${planes[0].number / 3} `));
    expect(row).toContain(listed.join(", "));
  }
});

const SCALE = "void scale(int x[6], int y[6]) { for (int i = 0; i < 6; i++) y[i] = x[i] * 5; }";

/** Whether the run is still right, and takes the same cycles, if the first such packet loses or gains a bit on its way. */
function survives({ image, inputs }, kind, address, bit) {
  let flipped = false;
  const connect = (ram, ...rest) =>
    new (class extends Routers {
      send(end, packet) {
        if (!flipped && ram.words[packet | Field.kind] === kind && ram.words[packet | Field.target] === address) {
          ram.words[packet | Field.data] ^= 1 << bit;
          flipped = true;
        }
        super.send(end, packet);
      }
    })(ram, ...rest);
  const run = (options) => execute(image, prepare(image, inputs), { maxCycles: 1e4, ...options });
  const plain = run({});
  expect(plain.mismatch).toBeUndefined();
  try {
    const { mismatch, counters } = run({ connect });
    return !mismatch && counters.cycles.total === plain.counters.cycles.total;
  } catch {
    return false;
  } finally {
    expect(flipped).toBe(true);
  }
}

const jobs = Object.fromEntries(
  ["pipelined", "generic"].map((mapping) => [mapping, build(SCALE, { mapping, set: { rows: 1, cols: 2 }, effort: 0 })]),
);

test.each([
  ["pipelined", Kind.mode, "MODE", "op"],
  ["pipelined", Kind.mode, "MODE", "operand0"],
  ["pipelined", Kind.mode, "WINDOW", "length"],
  ["pipelined", Kind.mode, "ROUTE", "to"],
  ["pipelined", Kind.descriptor, "STREAM", "base"],
  ["pipelined", Kind.descriptor, "TAP", "cell"],
  ["generic", Kind.instruction, "INSTRUCTION", "needs"],
  ["generic", Kind.instruction, "INSTRUCTION", "op"],
])("one wrong bit changes a %s run: in packet kind %i, %s's %s", (mapping, kind, table, field) => {
  const [{ number, slices }] = Object.fromEntries(TABLES)[table].planes;
  expect(survives(jobs[mapping], kind, number, slices.find(({ name }) => name === field).at)).toBe(false);
});

test("a bit that no field has changes nothing", () => {
  expect(survives(jobs.pipelined, Kind.mode, 0, 31)).toBe(true);
});
