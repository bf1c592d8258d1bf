import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { parse } from "../../compiler/c/parse.ts";
import { preprocess } from "../../compiler/c/preprocess.ts";
import { partOf } from "../../compiler/c/types.ts";
import { packagePath } from "../../compiler/files.ts";
import { Random } from "../../compiler/random.ts";
import { isNegative } from "../../fabric/isa/exact.ts";
import { operation, tryEvaluate } from "../../fabric/isa/operations.ts";
import { outOfGcc, outOfOurs } from "../support/against-gcc.ts";
import { noGcc } from "../support/gcc.ts";
import { source } from "../support/run.ts";

/** Every function that our headers declare, against glibc. docs/c.md gives the worst errors, and this holds it to them. */

const RANDOM = 10_000;
const SIZES = [
  0,
  0.5,
  1,
  1.5,
  2,
  2.5,
  3,
  10,
  1000,
  2 ** 53,
  1e38,
  2 ** -126,
  2 ** -149,
  2 ** -1022,
  5e-324,
  Number.MAX_VALUE,
  Infinity,
];
const SPECIAL = [Number.NaN, ...SIZES.flatMap((x) => [x, -x])];
const MACROS = ["isnan", "isinf", "isfinite", "signbit", "isnormal"];
const RELATIONS = ["isgreater", "isgreaterequal", "isless", "islessequal", "islessgreater", "isunordered"];

function functionsOf(header) {
  const file = source(`#include <${header}>`);
  const { functions } = parse(preprocess(file, { defines: [], includeDirs: [] }), file);
  return functions.filter(({ name }) => !/^(__|nanf?$)/.test(name));
}

/** Rows of four operands: all pairs of special values, and then random ones, near 1 and of every size. */
function operands(special, random, spreads) {
  const dice = new Random(1, "math");
  const draw = (spread) => (2 * dice.fraction() - 1) * 2 ** ((2 * dice.fraction() - 1) * spread);
  const pairs = special.flatMap((x) => special.flatMap((y) => [x, y, dice.pick(special), 0]));
  return Float64Array.from([
    ...pairs,
    ...Array.from({ length: 4 * random }, (_, at) => draw(spreads[(at >> 2) % spreads.length])),
  ]);
}

function argumentFor(type, at) {
  if (type.kind === "pointer") return type.to.element === "i32" ? "&whole" : `&${type.to.name}_part`;
  if (partOf(type)) return `CMPLX(in[i][${2 * at}], in[i][${2 * at + 1}])`;
  if (type.element === "i64") return "i % 7 ? i % 300 - 150 : (i % 4400 - 2200L) << i % 40";
  return type.element === "i32" ? "i % 7 ? i % 300 - 150 : i % 4400 - 2200" : `in[i][${at}]`;
}

/** For each function, rows of its result, what else it gives, and errno. */
function results(calls, input, errno) {
  const rows = input.length / 4;
  const loops = calls.map(
    ({ call }, at) => `
    for (int i = 0; i < ${rows}; i++) {
      int whole = 0; float float_part = 0; double double_part = 0;
      ${errno ? "errno = 0;" : ""}
      __typeof__(${call}) z = ${call};
      out[${at}][i][0] = __real__ z, out[${at}][i][1] = __imag__ z + whole + float_part + double_part;
      ${errno ? `out[${at}][i][2] = errno;` : ""}
    }`,
  );
  const text = `#include <complex.h>\n#include <errno.h>\n#include <math.h>
    double in[${rows}][4], out[${calls.length}][${rows}][3];
    void compute(void) { ${loops.join("")} }`;
  const [ours, theirs] = [outOfOurs, outOfGcc].map((run) => new Float64Array(run(text, input)));
  return calls.map((each, at) => ({
    ...each,
    ours: ours.subarray(3 * rows * at, 3 * rows * (at + 1)),
    theirs: theirs.subarray(3 * rows * at),
  }));
}

const callsOf = (header) =>
  functionsOf(header).map(({ name, type }) => ({
    name,
    single: (partOf(type.parameters[0].type) ?? type.parameters[0].type).element === "f32",
    call: `${name}(${type.parameters.map((each, at) => argumentFor(each.type, at))})`,
  }));

/** In units of the last place of `scale`. A zero of the other sign, or another kind of value, is infinitely wrong. */
function errorOf(ours, theirs, single, scale = theirs) {
  if (Object.is(ours, theirs)) return 0;
  if (ours === theirs || !Number.isFinite(ours - theirs)) return Infinity;
  const exponent = Math.max(Math.floor(Math.log2(Math.abs(scale))), single ? -126 : -1022);
  return Math.abs(ours - theirs) / 2 ** (exponent - (single ? 23 : 52));
}

const manual = readFileSync(packagePath("docs", "c.md"), "utf8");
const bounds = new Map(
  [...manual.matchAll(/^\| (\d+) +\| (`.*)/gm)].flatMap(([, bound, names]) =>
    [...names.matchAll(/`(\w+)`/g)].map(([, name]) => [name, Number(bound)]),
  ),
);

/** Another glibc may round its last bit otherwise. What is exact must stay so. */
function expectWithinBounds(worst) {
  if (process.env.SHOW_ERRORS)
    console.log(
      Object.entries(Object.fromEntries(worst))
        .filter(([, error]) => error > 0)
        .map((each) => each.join(" "))
        .join(", "),
    );
  expect(worst.filter(([name, error]) => error > (bounds.has(name) ? bounds.get(name) + 1 : 0))).toEqual([]);
}

describe.skipIf(noGcc || process.platform !== "linux")("against glibc", () => {
  const real = [
    ...callsOf("math.h"),
    ...MACROS.map((name) => ({ name, call: `!!${name}(in[i][0])` })),
    ...RELATIONS.map((name) => ({ name, call: `${name}(in[i][0], in[i][1])` })),
    { name: "fpclassify", call: "fpclassify(in[i][0]) * 8 + fpclassify((float)in[i][0])" },
  ];

  test("<math.h> on special values and 10,000 random ones", () => {
    const input = operands(SPECIAL, RANDOM, [0, 3, 3, 10, 120, 1000]);
    const worst = results(real, input, false).map(({ name, single, ours, theirs }) => {
      // Near its zeros below -2, lgamma keeps its absolute error only.
      const scaleAt = (at) =>
        name.startsWith("lgamma") && input[4 * Math.floor(at / 3)] < -2
          ? Math.max(1, Math.abs(theirs[at]))
          : theirs[at];
      return [name, ours.reduce((most, x, at) => Math.max(most, errorOf(x, theirs[at], single, scaleAt(at))), 0)];
    });
    expect(worst.length).toBeGreaterThan(125);
    expectWithinBounds(worst);
  });

  test.skipIf(process.arch !== "x64")("errno, and the sign of each NaN that is made", () => {
    const input = operands(SPECIAL.slice(1), 0, []);
    const wrong = results(real, input, true).flatMap(({ name, ours, theirs }) => {
      const at = ours.findIndex((x, at) =>
        at % 3 === 2 ? x !== theirs[at] : Number.isNaN(x) && isNegative(x) !== isNegative(theirs[at]),
      );
      const row = 4 * Math.floor(at / 3);
      return at < 0
        ? []
        : `${name}(${input.slice(row, row + 3)}): ${at % 3 === 2 ? `errno ${ours[at]}, not ${theirs[at]}` : "sign"}`;
    });
    expect(wrong).toEqual([]);
  });

  test("<complex.h> on its branch cuts and 2,000 random values", () => {
    const worst = results(callsOf("complex.h"), operands([0.5, -0.5, 2, -2, 0, -0], 2000, [0, 2]), false).map(
      ({ name, single, ours, theirs }) => {
        let most = 0;
        for (let at = 0; at < ours.length; at += 3) {
          const size = Math.hypot(theirs[at], theirs[at + 1]);
          if (size > 0 && size < Infinity)
            for (const part of [at, at + 1])
              most = Math.max(most, errorOf(ours[part] + 0, theirs[part] + 0, single, size));
        }
        return [name, Math.ceil(most)];
      },
    );
    expectWithinBounds(worst);
  });
});

test("factorials come out exact as far as a double holds them", () => {
  const text = `#include <math.h>
    double in[23], out[23];
    void compute(void) { for (int n = 0; n < 23; n++) out[n] = tgamma(in[n] + 1); }`;
  const factorial = (n) => (n > 0 ? BigInt(n) * factorial(n - 1) : 1n);
  const input = Float64Array.from({ length: 23 }, (_, n) => n);
  expect([...new Float64Array(outOfOurs(text, input))].map(BigInt)).toEqual([...input].map(factorial));
});

test("a result that is a whole number comes out exact", () => {
  const of = (name, ...values) => tryEvaluate(operation(`${name}.f64`), values);
  const wrong = [];
  const check = (name, values, wanted) => of(name, ...values) === wanted || wrong.push(`${name}(${values})`);
  for (let m = 2; m < 200; m++) {
    for (let n = 1; n < m; n++) check("hypot", [m * m - n * n, 2 * m * n], m * m + n * n);
    for (let n = 0n; BigInt(m) ** n < 2n ** 53n; n++) check("pow", [m, Number(n)], Number(BigInt(m) ** n));
    check("cbrt", [m * m * m], m);
    check("pow", [m * m, 0.5], m);
    check("pow", [m * m, 1.5], m * m * m);
  }
  for (let n = 0; n <= 22; n++) check("log10", [Number(`1e${n}`)], n);
  for (let n = -1074, x = 5e-324; n < 1024; n++, x *= 2) {
    check("exp2", [n], x);
    check("pow", [2, n], x);
    check("log2", [x], n);
  }
  expect(wrong).toEqual([]);
});
