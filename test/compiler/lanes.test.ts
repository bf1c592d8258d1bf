import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { locate } from "../../compiler/diagnostic.ts";
import { checkImage } from "../../compiler/emit/check.ts";
import { loadImage, saveImage } from "../../compiler/image-file.ts";
import { readSource } from "../../tools/kernels.ts";
import { nested } from "../../tools/report/json.ts";
import { execute } from "../../tools/run/execute.ts";
import { prepare } from "../../tools/run/inputs.ts";
import { openJob } from "../../tools/run/job.ts";
import { runJob } from "../../tools/run/run-job.ts";
import { checkSeeds, checkTrial } from "../../tools/tester/check.ts";
import { trialFor } from "../../tools/tester/trial.ts";
import { noGcc } from "../support/gcc.ts";
import { build, chainsOf, modesOf, run, SAMPLES, thrownBy } from "../support/run.ts";

const quick = (text, options = {}) => run(text, { effort: 0, mapping: "pipelined", ...options });
const reasonOf = ({ image }) => image.nests.toSorted((a, b) => b.operations - a.operations)[0].reason;
const lanesOf = ({ image }) =>
  Math.max(0, ...chainsOf(image).flatMap(({ parts }) => parts.map(({ stop, subarray }) => (stop ? subarray + 1 : 0))));

function verified(text, options) {
  const result = quick(text, options);
  expect(result.mismatch).toBeUndefined();
  return result;
}

describe("whole programs", () => {
  const runOf = (folder, name, options) =>
    runJob(openJob([readSource(join(SAMPLES, folder, `${name}.c`))], options), { maxCycles: 1e6, checkLaunches: true });

  // A fifth of the in-order core's cycles; for levels, twice them.
  test.each([
    ["csr-product", 10_128],
    ["escape-time", 47_330],
    ["first-match", 8928],
    ["histogram", 14_920],
    ["keep-positive", 18_154],
    ["merge-runs", 18_303],
    ["levels", 131_472],
  ])("%s takes under %i cycles", (name, most) => {
    const { mismatch, counters } = runOf("irregular", name, {});
    expect(mismatch).toBeUndefined();
    expect(counters.cycles.total).toBeLessThan(most);
  });

  test.each(readdirSync(join(SAMPLES, "fields")).map((file) => file.slice(0, -2)))("%s runs on lanes", (name) => {
    const result = runOf("fields", name, { effort: 0 });
    expect(result.mismatch).toBeUndefined();
    expect(lanesOf(result)).toBeGreaterThan(["kmer-count", "run-lengths"].includes(name) ? 0 : 4);
  });
});

describe("spelling", () => {
  const keep = (body) => `int kept;\nint f(int n, const float in[1000], float out[1000]) {\n${body}\n}`;
  const find = (body) => `#pragma fabric key=zeros\nint f(int n, const int key[3000]) {\n${body}\n}`;
  test.each([
    [
      "a cursor",
      [
        "int k = 0; for (int i = 0; i < n; i++) if (in[i] > 0) out[k++] = in[i]; return k;",
        "float *to = out; for (const float *end = in + n; in < end; in++) if (*in > 0) *to++ = *in; return to - out;",
        "short k = 0; for (short i = 0; i < n; i++) if (in[i] > 0) out[k++] = in[i]; return k;",
        "unsigned long k = 0; for (unsigned long i = 0; i < n; i++) if (in[i] > 0) out[k++] = in[i]; return k;",
        "while (n--) { if (*in > 0) out[kept++] = *in; in++; } return kept;",
      ].map(keep),
      1000,
    ],
    [
      "a search",
      [
        "for (int i = 0; i < n; i++) if (key[i] == 7) return i; return -1;",
        "const int *p = key; while (p != key + n && *p != 7) p++; return p - key;",
        "int found = -1; for (unsigned short i = 0; i < n && found < 0; i++) if (key[i] == 7) found = i; return found;",
      ].map(find),
      3000,
    ],
  ])("of %s changes its cycles by less than a half", (_, texts, n) => {
    const cycles = texts.map((text) => verified(text, { arg: { n }, effort: 0.2, mapping: "auto" }).cycles);
    expect(Math.max(...cycles) / Math.min(...cycles)).toBeLessThan(1.5);
  });
});

describe("a load ahead of an exit", () => {
  // The sum of floats keeps the loop on one lane, which runs its loads ahead.
  const walk = (last) => `float f(int a[24], const float x[24]) {
    for (int i = 0; i < 24; i++) a[i] = i < 23 ? 1 : ${last};
    float sum = 0;
    for (int i = 0; a[i] != 0; i++)
      sum = sum * 2 + x[i];
    return sum;
  }`;
  const isAhead = ({ image }) =>
    chainsOf(image).some(({ parts }) =>
      parts.some(
        ({ stop, slots }) =>
          stop && slots.some(({ modes: [{ op, window }] }) => op.startsWith("load") && window.first[0] < stop.first),
      ),
    );

  test("does not fault past the last element", () => {
    expect(isAhead(verified(walk(0), { effort: 1 }))).toBe(true);
  });

  test("faults at its line when the loop does get there", () => {
    const { message, place } = thrownBy(() => quick(walk(1), { effort: 1 }));
    expect([message, locate(place).line]).toEqual(["load out of bounds: element 24 of 'a', which has 24", 4]);
  });

  const search = (last) => `int f(char s[3000]) {
    for (int i = 0; i < 3000; i++) s[i] = i < 2999 ? 1 : ${last};
    int n = 0;
    while (s[n]) n++;
    return n;
  }`;

  test("a search on many lanes ends at the last element, and faults beyond it", () => {
    const result = verified(search(0));
    expect([result.returnValue, lanesOf(result) > 8]).toEqual([2999, true]);
    const { message, place } = thrownBy(() => quick(search(1)));
    expect([message, locate(place).line]).toEqual(["load out of bounds: element 3000 of 's', which has 3000", 4]);
  });

  test("nor does a division that the loop never reaches", () => {
    const euclid = "unsigned f(unsigned a, unsigned b) { while (b) { unsigned r = a % b; a = b; b = r; } return a; }";
    const result = verified(euclid, { arg: { a: 1_836_311_903 - 1, b: 1_134_903_170 } });
    expect([result.returnValue, lanesOf(result)]).toEqual([2, 1]);
  });
});

test("a small scratchpad has room for the values that differ from lane to lane", () => {
  expect(checkTrial(206_585, trialFor(206_585, { family: "irregular" })).outcome.failure).toBeUndefined();
});

test("a bound is not computed again from a variable that its loop has changed", () => {
  const text = `void f(const unsigned a[96], unsigned out[96]) {
    for (int i = 0; i < 96; i++) {
      unsigned x = a[i] > 50 ? a[95 - i] : a[a[i] & 63];
      for (int k = 0; k < 12 && a[k] < a[i]; k++) out[i]++;
      for (int k = 0, n = x % 12; k < n; k++) x = x * 5 + 1;
      for (int k = 0; k < 12 && x % 8 != 1; k++) x += a[k];
      out[i] ^= x;
    }
  }`;
  expect(reasonOf(verified(text, { mapping: "auto" }))).toMatch(/96 tasks/);
});

describe.each([
  ["as it runs", "="],
  ["in a first pass", "+="],
])("a subscript from data is held to its row %s", (_, verb) => {
  const text = `void f(const int at[96][32], int out[98 * 32]) {
      for (int r = 0; r < 96; r++) for (int j = 0; j < 32; j++) out[32 * r + at[r][j]] ${verb} r + j;
    }`;
  test("and the loop runs in order if one leaves it", () => {
    const [inside, outside] = [32, 33].map((limit) =>
      verified(`#pragma fabric at=random(${limit})\n${text}`, { mapping: "auto", effort: 0.1 }),
    );
    expect(reasonOf(inside)).toMatch(/its own row/);
    expect(outside.cycles).toBeGreaterThan(5 * inside.cycles);
  });
});

describe.each([
  ["in order, through memory", "bin[at[i]] = bin[at[i]] * 3 + i;", 512, {}, /1 lane/],
  ["in order, in a scratchpad", "bin[at[i]] = bin[at[i]] * 3 + i;", 32, {}, /'bin' in scratchpads/],
  ["into copies", "bin[at[i]] += i;", 32, {}, /each with a copy/],
  [
    "at the banks",
    "bin[at[i]] += i;",
    32,
    { "extensions.bankUpdates": true, "extensions.indexedAccess": true },
    /at the banks/,
  ],
])("a scatter %s", (_, statement, size, set, kind) => {
  test("is right when its indices repeat at any distance, or never", () => {
    const text = `#pragma fabric bin=zeros
      void f(int period, int at[400], unsigned bin[${size}]) { for (int i = 0; i < 400; i++) ${statement} }`;
    const { image, inputs } = build(text, { arg: { period: 1 }, in: { at: "zeros" }, set, effort: 0.1 });
    expect(reasonOf({ image })).toMatch(kind);
    for (const period of [1, 2, 3, 4, 5, 6, 7, 8, 11, 16, 31, Math.min(size, 400)]) {
      const start = prepare(image, inputs);
      const { address } = image.layout.arrays.find(({ name }) => name === "at");
      const memory = () => {
        const fresh = start.memory();
        for (let i = 0; i < 400; i++) fresh.set("i32", address + 4 * i, i % period);
        return fresh;
      };
      const { mismatch, outputs } = execute(image, { ...start, memory }, { maxCycles: 1e6, checkLaunches: true });
      expect(mismatch).toBeUndefined();
      expect(nested(outputs.find(({ name }) => name === "bin")).filter(Boolean).length).toBe(
        period === 400 ? 399 : period,
      );
    }
  });
});

describe("a minimum with its position", () => {
  test.each([
    ["<", 0],
    ["<=", 499],
  ])("by %s takes element %i of equal ones", (relation, position) => {
    const text = `#pragma fabric x=zeros
      int f(const float x[500]) { float least = 1; int at = -1;
        for (int i = 0; i < 500; i++) if (x[i] ${relation} least) { least = x[i]; at = i; } return at; }`;
    const result = verified(text, { mapping: "auto" });
    expect([result.returnValue, lanesOf(result) > 4]).toEqual([position, true]);
  });
});

test("a floating sum keeps its order, and the report says so, unless --fast-math is given", () => {
  const text = `#pragma fabric key=random(8)
    float f(const int key[300], const float x[300]) { float sum = 0;
      for (int i = 0; i < 300; i++) for (int k = 0; k < key[i]; k++)
        sum += x[i];
      return sum; }`;
  expect(reasonOf(verified(text, { mapping: "auto" }))).toMatch(
    /^1 lane.*k\.c:\d+:\d+: 'sum' passes .* roundings keep their order/,
  );
  expect(lanesOf(verified(text, { mapping: "auto", fastMath: true }))).toBeGreaterThan(4);
});

describe("a promise of independence", () => {
  const permute = (pragma, step) => `void f(int to[256], unsigned a[256]) {
    for (int i = 0; i < 256; i++) to[i] = i * ${step} % 256;
    ${pragma}
    for (int i = 0; i < 256; i++)
      a[to[i]] = a[to[i]] * 3 + i;
  }`;

  test("is needed, and the report names the dependence without it", () => {
    expect(verified(permute("", 77)).image.nests[1].reason).toMatch(
      /k\.c:5:\d+: the store to 'a' may meet the load from 'a' at line 5/,
    );
  });

  test.each(["omp parallel for", "omp simd", "GCC ivdep"])("by #pragma %s is taken", (pragma) => {
    expect(lanesOf(verified(permute(`#pragma ${pragma}`, 77)))).toBeGreaterThan(8);
  });

  test("that is broken is named with its line", () => {
    expect(quick(permute("#pragma omp parallel for", 128)).mismatch).toMatch(
      /the loop at line 4 relied on the promise of independence at k\.c:3:\d+, so it is broken/,
    );
  });

  test("does not cover a loop with a critical section, or an array that each thread has for itself", () => {
    const critical = permute("#pragma omp parallel for", 128).replace(
      "a[to[i]] =",
      "\n#pragma omp critical\na[to[i]] =",
    );
    for (const text of [critical, permute("#pragma omp parallel for lastprivate(a)", 128)])
      expect(lanesOf(verified(text))).toBe(1);
  });

  test("by restrict separates two parts of one array", () => {
    const text = (qualifier) => `static void gather(int *${qualifier} to, const int *${qualifier} from, const int *at) {
        for (int i = 0; i < 200; i++) to[i] = from[at[i]];
      }
      #pragma fabric at=random(200)
      void f(int a[400], const int at[200]) { gather(a, a + 200, at); }`;
    expect(["", "restrict"].map((qualifier) => lanesOf(verified(text(qualifier))) > 8)).toEqual([false, true]);
  });
});

test("pointers that do lead into what the loop stores leave it to ordinary HyperOps, with the right result", () => {
  const text = (target) => `void f(int out[128], int other[128], const int pick[1]) {
    const int *from = pick[0] >= 0 ? ${target} : pick;
    for (int i = 1; i < 128; i++) { int sum = 0; for (int k = 0; k < other[i] % 8; k++) sum += from[i - 1] + k; out[i] = sum & 255; }
  }`;
  const [apart, meeting] = ["other", "out"].map((target) => verified(text(target), { mapping: "auto" }));
  for (const result of [apart, meeting]) expect(reasonOf(result)).toMatch(/checks where its pointers lead/);
  expect(meeting.cycles).toBeGreaterThan(2 * apart.cycles);
});

describe("an image with lanes", () => {
  const text =
    "#pragma fabric at=random(64)\nvoid f(const int at[200], unsigned a[64]) { for (int i = 0; i < 200 && at[i] != 99; i++) a[at[i]] = a[at[i]] * 3 + 1; }";
  const imageOf = (set = {}) => build(text, { effort: 0, set: { "streams.contexts": 0, ...set } }).image;

  test("is saved and opened whole", () => {
    const image = imageOf({ "extensions.indexedAccess": true });
    expect(
      chainsOf(image)
        .flatMap(modesOf)
        .some(({ indexed }) => indexed),
    ).toBe(true);
    expect(loadImage({ name: "f.json", text: saveImage(image) }).program).toEqual(image.program);
  });

  test("is refused if a store could run ahead of the stop", () => {
    const image = imageOf();
    for (const { stop } of chainsOf(image)[0].parts) stop.first += 50;
    expect(() => checkImage(image)).toThrow(/stores ahead of its stop/);
  });

  test("is refused on a machine without its extension", () => {
    const image = imageOf({ "extensions.indexedAccess": true });
    image.architecture = {
      ...image.architecture,
      extensions: { ...image.architecture.extensions, indexedAccess: false },
    };
    expect(() => checkImage(image)).toThrow(/indexes an access/);
  });
});

test("random loops that depend on data agree with the interpreter and gcc", () => {
  const outcomes = checkSeeds([...Array(40).keys()], { family: "irregular", gcc: !noGcc });
  expect(outcomes.filter(({ failure }) => failure)).toEqual([]);
  expect(outcomes.filter(({ mappings }) => mappings.includes("pipelined")).length).toBeGreaterThan(20);
});

test("a gather from an array of no elements faults, and is no table", () => {
  const text =
    "int f(const int x[64], const int t[0]) { int s = 0; for (int i = 0; i < 64 && s != 7; i++) s += t[x[i] + s]; return s; }";
  expect(thrownBy(() => quick(text)).message).toMatch(/out.of.bounds|outside/);
});

test("a nest that only its normal form shows to be endless runs until it faults", () => {
  const text = `void f(const double A[25], const double x[5], double y[5]) {
    for (int i = 0; i < 5; i++) {
      const double *row = A + i * 5, *end = row + 5, *p = x;
      double sum = 0;
      while (row < end) sum += *row * *p++;
      y[i] = sum;
    }
  }`;
  expect(thrownBy(() => run(text, { effort: 0 })).message).toMatch(/out.of.bounds|outside/);
});
