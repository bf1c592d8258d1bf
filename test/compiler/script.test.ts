import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { transformSync } from "esbuild";
import { describe, expect, test } from "vitest";
import { verify } from "../../compiler/analysis/verify.ts";
import { InputError, locate } from "../../compiler/diagnostic.ts";
import { packagePath } from "../../compiler/files.ts";
import { Random } from "../../compiler/random.ts";
import { readSource } from "../../tools/kernels.ts";
import { mappingOf } from "../../tools/report/figures.ts";
import { RunFailure } from "../../tools/run/checked.ts";
import { arrayIn } from "../../tools/run/inputs.ts";
import { build, run, SAMPLES, scratch, thrownBy } from "../support/run.ts";

const FOLDER = join(SAMPLES, "scripts");
const sample = (name) => readSource(join(FOLDER, name));
const script = (text, name = "k.ts") => ({ name, text });
const { write, fabric } = scratch();

const CLASSES = {
  f64: Float64Array,
  f32: Float32Array,
  i32: Int32Array,
  u32: Uint32Array,
  i16: Int16Array,
  u16: Uint16Array,
  i8: Int8Array,
  u8: Uint8Array,
};

const contents = ({ shape, at }) => Array.from({ length: shape.reduce((a, b) => a * b, 1) }, (_, index) => at(index));

/** Runs a script on the fabric, and in Node on the same inputs. `toEqual` tells -0 from 0. */
function expectAsNode(file, options = {}) {
  const result = run(file, options);
  const { image, start, outputs, returnValue } = result;
  expect(result.mismatch).toBeUndefined();
  verify(image.reference.functions[0]);

  const module = { exports: {} };
  new Function("module", "exports", transformSync(file.text, { loader: "ts", format: "cjs" }).code)(
    module,
    module.exports,
  );
  const kernel = module.exports[image.kernel] ?? module.exports.default;
  const memory = start.memory();
  const before = new Map(image.layout.arrays.map((array) => [array.name, contents(arrayIn(memory, array))]));
  const given = new Map(start.scalars);
  for (const { name, element } of image.layout.scalars) if (element === "bool") given.set(name, given.get(name) === 1);
  for (const { name, element } of image.layout.arrays) {
    const Class = file.text.includes(`${name}: Uint8ClampedArray`) ? Uint8ClampedArray : CLASSES[element];
    given.set(name, new Class(before.get(name)));
  }
  const names = /\((.*?)\)/s.exec(kernel)[1].split(",");
  const returned = kernel(...names.map((name) => given.get(name.split("=")[0].trim())));

  const after = new Map([...before, ...outputs.map((array) => [array.name, contents(array)])]);
  for (const [name, values] of after) expect(values, `${name} of\n${file.text}`).toEqual([...given.get(name)]);
  expect(returnValue, file.text).toEqual(/number|boolean/.test(typeof returned) ? Number(returned) : undefined);
  return result;
}

const mappings = ({ image }) => [...new Set(image.nests.map(({ mapping }) => mapping))];

describe("kernels equal Node", () => {
  test.each([
    ["qrd.ts", "double"],
    ["qrd-single.ts", "float"],
  ])("%s goes systolic, in about the cycles of its C twin", (name, type) => {
    const arg = { m: 9, n: 6 };
    const result = expectAsNode(sample(name), { arg });
    expect(mappingOf(result.image)).toBe("systolic");
    const twin = run(readSource("qrd"), { arg, defines: [`REAL=${type}`] });
    expect(result.counters.units).toEqual(twin.counters.units);
    expect(result.cycles).toBeLessThan((4 / 3) * twin.cycles);
  });

  test.each(["matmul.js", "fir.mjs", "cholesky.ts", "sharpen.ts"])("%s goes systolic", (name) => {
    expect(mappingOf(expectAsNode(sample(name), { mapping: "systolic" }).image)).toBe("systolic");
  });

  test.each(readdirSync(FOLDER))("%s, mapped generically", (name) => {
    expect(mappings(expectAsNode(sample(name), { mapping: "generic", seed: 2 }))).toEqual(["generic"]);
  });

  const EDGES = [0, "-0", 1, -1, 0.5, -0.5, 1.5, 2.5, -2.5, 0.49999999999999994, 254.5, 255.5, 2 ** 31, -(2 ** 31) - 1];
  const WILD = [...EDGES, 2 ** 52 + 1, 2 ** 63 + 2 ** 11, -(2 ** 70) - 2 ** 20, 5e-324, "Infinity", "-Infinity", "NaN"];
  const wild = write("wild.csv", WILD.join("\n"));

  test.each([
    "Math.min(a, b)",
    "Math.max(a, b)",
    "Math.max(Math.fround(a), Math.fround(b))",
    "a % b",
    "a ** b",
    "(a << b) + (a >>> b) + (a >> b)",
    "Math.imul(a, b)",
    "(a && b) || -b",
    "Math.hypot(a, b) + Math.atan2(a, b)",
  ])("%s on every pair of awkward numbers", (expression) => {
    const text = `// fabric x[n] y[n][n]
      export function k(n: number, x: Float64Array, y: Float64Array) {
        for (let i = 0; i < n * n; i++) { const a = x[(i / n) | 0], b = x[i % n]; y[i] = ${expression}; }
      }`;
    expectAsNode(script(text), { in: { x: wild }, mapping: "generic" });
  });

  test("functions and stores on awkward numbers", () => {
    const names = Object.getOwnPropertyNames(Math).filter((name) => Math[name].length === 1);
    const terms = [
      ...names.map((name) => `Math.${name}(a)`),
      ...["0", "-0", "1", "NaN"].flatMap((b) => [`Math.min(a, ${b})`, `Math.max(${b}, a)`]),
      ...["~a", "!a", "a ** 2", "a ** 0.5", "isNaN(a)", "Number.isFinite(a)", "Number.isInteger(a)"],
    ];
    const classes = [...Object.values(CLASSES), Uint8ClampedArray].map(({ name }) => name);
    const text = `// fabric x[n] y[n][${terms.length}] ${classes.map((_, at) => `z${at}[n]`).join(" ")}
      export function k(x: Float64Array, y: Float64Array, ${classes.map((name, at) => `z${at}: ${name}`)}) {
        for (let i = 0; i < x.length; i++) {
          const a = x[i];
          ${terms.map((term, at) => `y[i * ${terms.length} + ${at}] = ${term};`).join("\n")}
          ${classes.map((_, at) => `z${at}[i] = a;`).join(" ")}
        }
      }`;
    expectAsNode(script(text), { in: { x: wild }, mapping: "generic" });
  });

  test.each([
    "let i = 1; { let i = n; i++; } return i + (() => n++)() + n;",
    "const g = (a, f = () => a + n) => { var a; let n = 9; a++; return f() * a + n; }; return g(2);",
    "return later(); function later() { for (var i = 0; i < n; i++); return i; }",
  ])("scopes: %s", (body) => {
    expectAsNode(script(`export function k(n: number) { ${body} }`), { arg: { n: 3 } });
  });

  test.each([
    ["past 2^31", "let s = 0; for (let i = 2147483645; i < 2147483650; i++) s += i; return s;"],
    ["past 2^53", "let s = 1; for (let i = 0; i < 40; i++) s = s * 3 + i; return s | 0;"],
    ["to -0", "let s = 0; for (let i = -2; i < 1; i++) s = i * -n; return s;"],
    ["to a remainder of -0", "let s = 1; for (let i = -8; i < -3; i++) s = i % n; return s;"],
    ["to a fraction", "let s = 0; for (let i = 0; i < n / 3; i++) s += i / n; return s;"],
    ["by large steps", "let s = 0; for (let i = 0; i < n; i++) for (let j = 0; j < n; j++) s += 2e8; return s;"],
  ])("integers that go %s stay exact", (_, body) => {
    for (const n of [4, 4.5])
      expectAsNode(script(`export function k(n: number) { ${body} }`), { arg: { n }, mapping: "generic" });
  });
});

/** Loops and branches over variables that are often, but not always, small integers. */
function randomScript(random) {
  const pick = (list) => random.pick(list);
  const CONSTANTS = [
    0,
    "-0",
    1,
    1,
    2,
    3,
    -1,
    -3,
    7,
    31,
    33,
    255,
    0.5,
    -2.5,
    65537,
    2 ** 31 - 1,
    -(2 ** 31),
    2 ** 32,
    2 ** 53,
  ];
  const OPERATORS = "+ + + - - * * / % % & | ^ << >> >>>".split(" ");
  const leaf = () =>
    pick([
      pick(["i", "j", "n"]),
      pick(["a", "b", "c"]),
      `(${pick(CONSTANTS)})`,
      pick(["i", "j", "bytes[i]", "words[j]", "x[i]"]),
    ]);
  const condition = (depth) =>
    pick([() => `${value(depth)} ${pick(["<", "<=", ">", ">=", "===", "!=="])} ${value(0)}`, () => value(depth)])();
  const value = (depth) => {
    const inner = () => value(depth - 1);
    const binary = () => `(${inner()} ${pick(OPERATORS)} ${inner()})`;
    return depth === 0 || random.below(5) === 0
      ? leaf()
      : pick([
          binary,
          binary,
          binary,
          binary,
          () => `(${pick(["-", "~", "+!"])}${inner()})`,
          () => `Math.${pick(["floor", "ceil", "trunc", "round", "abs", "sign", "fround", "clz32"])}(${inner()})`,
          () => `Math.${pick(["min", "max", "imul"])}(${inner()}, ${inner()})`,
          () => `(${condition(depth - 1)} ? ${inner()} : ${inner()})`,
          () => `(${inner()} ${pick(["&&", "||"])} ${inner()})`,
        ])();
  };
  let stores = 0;
  const store = () => `y[${stores++} * n * n + i * n + j] = ${value(3)};`;
  const update = () => `${pick(["a", "b", "c"])} ${pick(["=", "+=", "-=", "+="])} ${value(random.below(3))};`;
  const statement = () =>
    pick([store, store, update, () => `if (${condition(1)}) { ${update()} ${store()} } else ${update()}`])();
  const inner = pick(["j = 0; j < n; j++", "j = n - 1; j >= i; j--", "j = n; j-- > 0; ", "j = i; j + 1 < n; j += 2"]);
  const body = Array.from({ length: 6 }, statement).join("\n");
  return `// fabric n=4 bytes[n] words[n] x[n] y[${stores}*n*n]
    export function k(n: number, bytes: Int8Array, words: Uint32Array, x: Float32Array, y: Float64Array) {
      let a = ${pick(CONSTANTS)}, b = 0, c = n;
      for (let i = 0; i < n; i++) { bytes[i] *= 5; words[i] *= 1e8; for (let ${inner}) {\n${body}\n} }
      return a + b + c;
    }`;
}

test.each(Array.from({ length: Number(process.env.SCRIPTS ?? 25) }, (_, seed) => seed))(
  "random script %i equals Node",
  (seed) => {
    expectAsNode(script(randomScript(new Random(seed, "script"))), { seed, mapping: "generic" });
  },
);

describe("sizes and parameters", () => {
  const scale = script("export function k(a, x, y) { for (let i = 0; i < x.length; i++) y[i] = a * x[i]; }", "k.js");

  test("lengths come from files and --size, and only arrays that are stored to are outputs", () => {
    const { values } = run(scale, { arg: { a: 2 }, in: { x: write("x.csv", "1,2\n3,4\n") }, size: { y: "2,2" } });
    expect(values).toEqual({
      y: [
        [2, 4],
        [6, 8],
      ],
    });
  });

  test("a file's shape gives the sizes of a comment", () => {
    const { scalars } = run(sample("qrd.ts"), { in: { A: write("a.csv", "1,2\n3,4\n5,6\n") } });
    expect(Object.fromEntries(scalars)).toEqual({ m: 3, n: 2 });
  });

  test("--entry chooses among exports, each with its own comment", () => {
    const two = script(
      "// fabric a=1\nexport const f = (a) => a + 1;\n// fabric a=5 b=2\nexport const g = (a, b) => a / b;",
    );
    expect(["f", "g"].map((entry) => run(two, { entry }).returnValue)).toEqual([2, 2.5]);
    expect(() => build(two)).toThrow("several functions could be the kernel (f, g)");
  });

  test("a saved image takes other data, but no other size", () => {
    expect(fabric("compile", join(FOLDER, "heat.ts"), "-o", "heat.json").status).toBe(0);
    const { status, stdout } = fabric("run", "heat.json", "--arg", "rate=0.125", "--json");
    expect(status).toBe(0);
    expect(JSON.parse(stdout).outputs).toEqual(expectAsNode(sample("heat.ts"), { arg: { rate: 0.125 } }).values);
    expect(fabric("run", "heat.json", "--arg", "steps=4").stderr).toContain("compiled for steps = 3");
  });
});

const inKernel = (body) => `// fabric n=4 x[n]\nexport function k(n: number, x: Float64Array) {\n${body}\n}`;

test.each([
  ["x[n] = 1;", "store out of bounds: element 4 of 'x'"],
  ["return x[-2];", "load out of bounds: element -2 of 'x'"],
  ["return x[n / 8];", "load out of bounds"],
  ["return x[x[0] / 0];", "load out of bounds"],
  ["for (let i = 0; i < 2; i++) x[i * 2 ** 29] = 1;", "store out of bounds"],
  ["for (let i = 0; i < 2; i++) x[i * 2 ** 32] = 1;", "store out of bounds"],
  ["for (let i = n; i > 0; i--) x[0] += new Float64Array(i)[2];", "load out of bounds"],
  ["const a = new Float64Array(2), b = new Float64Array(9); (x[0] < 2 ? a : b)[2] = 1;", "store out of bounds"],
  ["x[0] = new Float64Array(n - 5).length;", "assertion failed"],
  ["if (x[0] < 2) throw new Error('small');", "assertion failed"],
])("%s is a fault", (body, message) => {
  const error = thrownBy(() => run(script(inKernel(body))));
  expect(error).toBeInstanceOf(RunFailure);
  expect(error.message).toContain(message);
  expect(locate(error.place).line).toBe(3);
});

describe("refusals", () => {
  // The place is marked with a §.
  test.each(
    [
      [inKernel("const s = §'text';"), "a string is not"],
      [inKernel("const o = §{ a: 1 };"), "an object is not"],
      [inKernel("§class A {}"), "a class is not"],
      [inKernel("x[0] = §1n;"), "a BigInt is not"],
      [inKernel("§try { x[0] = 1; } finally {}"), "'try' is not"],
      [inKernel("§for (const i in x) x[i] = 0;"), "'for...in' is not"],
      [inKernel("§console.log(n);"), "'console' is not"],
      [inKernel("x[0] = §Math.random();"), "'Math.random' is not"],
      [inKernel("x[0] = §Math.hypot(1, 2, n);"), "'Math.hypot' with 3 arguments"],
      [inKernel("x.§map((a) => a);"), "this call of 'map'"],
      [inKernel("x[0] = Math.max(§...x);"), "'...' is not"],
      [inKernel("x[0] = §typeof n;"), "'typeof' is not"],
      [inKernel("x[0] = §x[1] ?? 2;"), "'??' is not"],
      [inKernel("x[0] = §m;"), "'m' is not declared"],
      [inKernel("x[0] = §a; const a = 1;"), "'a' is used before its declaration"],
      [inKernel("const a = 1; §a = 2;"), "'a' is a constant"],
      [inKernel("§x[0][1] = 2;"), "a flat array is needed here"],
      [inKernel("x[0] = §x + 1;"), "this is a Float64Array"],
      [inKernel("let a = x; §a = new Int32Array(2);"), "both a Float64Array and an Int32Array"],
      [inKernel("return §(n > 1) === n;"), "compares a boolean with a number"],
      [inKernel("let a; if (x[0] > 0) a = 1; x[1] = §a + 1;"), "'a' may be used here before it is given a value"],
      [inKernel("const f = () => { if (x[0]) return 1; }; x[1] = §f() * 2;"), "'f' may end without returning"],
      [inKernel("const f = (i) => (i ? §f(i - 1) : 0); return f(n);"), "recursion is not supported"],
      [inKernel("x[1] = §new Float64Array(x[0])[0];"), "must have a bound"],
      [inKernel("x[1] = §new Float64Array(1e9)[0];"), "64 MB of stack"],
      [inKernel("let a = x; for (let i = 0; i < n; i++) { x[i] = a[0]; a = §new Float64Array(1); }"), "outlives"],
      [inKernel("for (§let i = 0, f = () => i; i < n; i++) x[i] = f();"), "in the head of a loop"],
      [inKernel("x[0] = 1 +§;"), "unexpected token"],
      ["export §function k() { return new Float64Array(2); }", "cannot return a new array"],
      ["export §async function k() {}", "an async function is not"],
      ["§import { f } from './f.ts';\nexport function k() {}", "an import is not"],
      ["let calls = 0;\nexport function k() { §calls++; }", "changing 'calls', which is state outside the kernel"],
      ["export function k() {}\n§k();", "only functions, constants and types"],
      ["export function k(§x: BigInt64Array) {}", "'x' is 'BigInt64Array'"],
      ["export function k(§x: number[][]) {}", "'x' is 'number[][]'"],
      ["export function k(x: Readonly<Int8Array>) { §x[0] = 1; }", "'x', which is read-only"],
      ["export function k(§x: Int8Array) { x[0] = 1; }", "the size of 'x' is not known"],
      ["export function k(§n) { while (n > 0) n--; return n; }", "'n' has no value"],
      ["/* fabric n=1 §q=2 */ export function k(n) {}", "no parameter named 'q'"],
      [inKernel(`return ${"(".repeat(255)}§${"(".repeat(200_000)}1;`), "nests deeper than the limit of 256"],
      [`§${inKernel(`return ${"- ".repeat(200_000)}1;`)}`, "too many operators"],
      [inKernel(`return §n${" + n".repeat(2000)};`), "nests deeper than the limit of 512"],
      [inKernel(`return ${"<number>(".repeat(8)}<number>§(n${")".repeat(9)};`), "nests deeper than the limit of 8"],
    ].map(([text, message]) => [message, text]),
  )("%s", (message, text) => {
    const error = thrownBy(() => build(script(text.replace("§", ""))));
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toContain(message);
    expect(error.place.offset).toBe(text.indexOf("§"));
  });

  test.each([
    ["double", 40, "f(a) + f(a)", "passes the limit of 500,000"],
    ["call one another", 3000, "f(a)", "nests deeper than the limit"],
  ])("helpers that %s %i times", (_, count, body, message) => {
    const helpers = Array.from(
      { length: count },
      (_, at) => `const f${at + 1} = (a) => ${body.replaceAll("f", `f${at}`)};`,
    );
    const text = `const f0 = (a) => a; ${helpers.join("\n")} export const k = (a) => f${count}(a);`;
    expect(() => build(script(text))).toThrow(message);
  });

  test("the command shows a syntax error with a caret", () => {
    write("bad.ts", "export function k(n: number) {\n  return n +* 2;\n}\n");
    const { status, stderr } = fabric("run", "bad.ts");
    expect(status).toBe(2);
    expect(stderr).toMatch(/^bad\.ts:2:13: error: unexpected token\n.*return n \+\* 2;\n.*\^\n/);
  });
});

test("the parser stays out of the bundle", () => {
  expect(readFileSync(packagePath("dist", "commands.cjs"), "utf8")).not.toContain("BABEL_PARSER_SYNTAX_ERROR");
});
