import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Random } from "../../compiler/random.ts";
import { compile, FabricError, loadArchitecture, run } from "../../tools/api/index.ts";
import { SAMPLES, scratch, thrownBy } from "../support/run.ts";

// Users keep files like these. A new format adds a sample, and never changes one. sweep.test.ts has the results folder's.
const path = (name) => join(SAMPLES, "stored", name);
const [image, image2, architecture, report] = [
  "image-1.json",
  "image-2.json",
  "architecture-1.yaml",
  "report-1.json",
].map((name) => readFileSync(path(name), "utf8"));
const { fabric, write } = scratch();
const open = (text) => compile({ name: "saved.json", text });
const edited = (text) => text.replace(/,"checksum":"\w+"/, "");

test("an image of version 1 runs, and its report has every field of the stored one, and its figures but for time", () => {
  const data = ["--in", `A=${write("A.csv", "1,2,3\n4,5,6\n7,8,9")}`, "--in", `x=${write("x.csv", "1,0,2")}`];
  const now = JSON.parse(fabric("run", path("image-1.json"), ...data, "--json").stdout);
  expect(now.outputs).toEqual({ y: [0.875, 32, 50], calls: 5 });
  // Its configuration now travels as bits, which take more packets.
  const { diagnosis, cycles, seconds, ces, noc, ...stored } = JSON.parse(report);
  expect(now).toMatchObject(stored);
  const fields = (value) => Object.keys(value).map((key) => [key, expect.any(Number)]);
  expect(now).toMatchObject({ cycles: Object.fromEntries(fields(cycles)), noc: Object.fromEntries(fields(noc)) });
  expect(now.ces.map(({ launch }) => launch)).toEqual(ces.map(({ launch }) => launch));
  expect(now.cycles.total).toBeGreaterThan(cycles.total);
  expect(Object.keys(now.diagnosis)).toEqual(expect.arrayContaining(Object.keys(diagnosis)));
});

test("an image of version 1 runs without the limits that it predates, also once it has been saved again", () => {
  const set = { "streams.contexts": 0, "support.configurationWords": 1 };
  const { cycles, resources } = run(compile({ name: "saved.json", text: open(image).save() }, { set }));
  expect(cycles).toEqual(run(open(image)).cycles);
  expect(resources.streams).toBeGreaterThan(0);
});

// y = A x with a dynamic n, twelve rows at a time.
test.each([
  [1, 4],
  [23, 7],
  [40, 13],
])("an image of version 2 runs at n = %i", (n, instances) => {
  const rows = Array.from({ length: n }, (_, i) => Array.from({ length: n }, (_, j) => i + j));
  const data = ["--in", `A=${write("A.csv", rows.join("\n"))}`, "--in", `x=${write("x.csv", Array(n).fill(2).join())}`];
  const now = JSON.parse(fabric("run", path("image-2.json"), "--arg", `n=${n}`, ...data, "--json").stdout);
  expect(now.outputs).toEqual({ y: rows.map((_, i) => n * (2 * i + n - 1)) });
  expect(now).toMatchObject({ verified: true, mapping: "pipelined", instances: { launched: instances } });
});

test("an image of version 2 takes the same cycles once it has been saved again", () => {
  const [stored, saved] = [image2, open(image2).save()].map(
    (text) => run(compile({ name: "saved.json", text }, { arg: { n: 23 } })).cycles.total,
  );
  expect([stored, saved]).toEqual([586, 586]);
});

function withTables(change) {
  const json = JSON.parse(edited(image2));
  change(json.tables, json);
  return JSON.stringify(json);
}

test("an architecture file of version 1 is the machine that it was", () => {
  const { name: _, ...stored } = JSON.parse(report).architecture;
  expect(loadArchitecture(path("architecture-1.yaml"))).toMatchObject(stored);
});

test("an image may be indented, and edited once its checksum is gone", () => {
  const { total } = run(open(image)).cycles;
  expect(run(open(JSON.stringify(JSON.parse(image), undefined, 2))).cycles.total).toBe(total);
  expect(run(open(edited(image).replace('"hopCycles":1', '"hopCycles":3'))).cycles.total).toBeGreaterThan(total);
});

test.each([
  [
    "newer",
    image.replace('"version":1', '"version":3,"more":0'),
    /version 3, and this release reads up to 2; use a newer/,
  ],
  ["cut short", image.slice(0, 9000), /damaged: it is cut short/],
  ["without its version", image.replace('"version":1,', ""), /damaged: 'version' is missing or wrong/],
  ["without a field", image.replace('"hopCycles":1,', ""), /damaged: 'architecture.noc.hopCycles' is missing/],
  [
    "changed in one digit",
    image.replace('"hopCycles":1', '"hopCycles":3'),
    /damaged: .* does not match its 'checksum'/,
  ],
  ["edited against the rules", edited(image).replace('"rows":2', '"rows":1'), /damaged: .* placed outside the fabric/],
  ["without its tables", withTables((_, json) => delete json.tables), /damaged: 'tables' is missing or wrong/],
  ["without a table", withTables((tables) => delete tables.windows), /damaged: the table 'windows' has no row 0/],
  ["without a row", withTables(({ modes }) => modes.rows.pop()), /damaged: the table 'modes' has no row \d+/],
  ["short of a column", withTables(({ modes }) => modes.fields.pop()), /damaged: row 0 .* more values than fields/],
  [
    "circular",
    withTables((tables) => Object.assign(tables.windows, { fields: ["window"], rows: [[0]] })),
    /damaged: row 0 .* refers to itself/,
  ],
  [
    "wrong in a row",
    withTables(({ buffers }) => buffers.rows[0].fill("x", 0, 1)),
    /damaged: 'program.hyperOps.2.chain.parts.0.buffers.0.in' is missing or wrong/,
  ],
  ["really a report", report, /is not an image/],
])("an image that is %s is refused", (_, text, message) => {
  expect(thrownBy(() => open(text))).toMatchObject({ status: 2, message: expect.stringMatching(message) });
});

test.each([
  ["newer", architecture.replace("version: 1", "version: 2\nlinks: 6"), /:2:1: .*of version 1; use a newer fabric/],
  ["of no known version", architecture.replace("version: 1", "version: one"), /write 'version: 1'/],
  ["cut in a key", architecture.slice(0, architecture.indexOf("Depth")), /:\d+:\d+: error: not valid YAML/],
  ["empty", "", /expected keys and their values/],
  ["zeroed", "\0".repeat(64), /is not a text file/],
])("an architecture file that is %s is refused", (_, text, message) => {
  const error = thrownBy(() => loadArchitecture(write("machine.yaml", text)));
  expect(error).toMatchObject({ status: 2, message: expect.stringMatching(message) });
});

test.each([1, 2])("an edited image of version %i runs or gets a message, whichever number was changed", (version) => {
  const text = edited([image, image2][version - 1]);
  const numbers = [...text.matchAll(/(?<=[:,[])\d+(?=[,\]}])/g)];
  const random = new Random(1);
  const statuses = Array.from({ length: 150 }, () => {
    const { index, 0: old } = random.pick(numbers);
    const changed = text.slice(0, index) + random.pick([Number(old) + 1, 9999, null]) + text.slice(index + old.length);
    try {
      return run(open(changed), { maxCycles: 20_000 }) && 0;
    } catch (error) {
      return error instanceof FabricError ? error.status : error.message;
    }
  });
  expect(new Set([...statuses, 1])).toEqual(new Set([0, 1, 2]));
});
