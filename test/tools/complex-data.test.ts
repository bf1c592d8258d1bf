import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { saveImage } from "../../compiler/image-file.ts";
import { writeAll } from "../../tools/data/files.ts";
import { writerFor } from "../../tools/data/formats.ts";
import { readSource } from "../../tools/kernels.ts";
import { outputLines } from "../../tools/report/outputs.ts";
import { run, SAMPLES, scratch } from "../support/run.ts";

const { write, path } = scratch();
const given = (declaration, from) => run(`void k(${declaration}) {}`, { in: { A: from }, effort: 0 });
const MATRIX = "int m, int n, double _Complex A[m][n]";
const input = (name) => join(SAMPLES, "inputs", name);

function npy(descr, order, shape, bytes) {
  const header = `{'descr': '${descr}', 'fortran_order': ${order}, 'shape': ${shape}, }\n`;
  return Buffer.concat([
    Buffer.from("\x93NUMPY\x01\x00", "latin1"),
    Buffer.of(header.length, 0),
    Buffer.from(header),
    bytes,
  ]);
}

describe("complex data", () => {
  test("is read as MATLAB, Python and Julia spell it", () => {
    expect(given(MATRIX, input("complex-spellings.csv")).values.A.flat(2)).toEqual([
      1, 2, 3, -4, 0, -0.25, 7, 0, 1000, -0.02, -1, 1,
    ]);
    expect(given(MATRIX, write("a.txt", "1.5 + 2i   3 - 4i\n")).values.A.flat(2)).toEqual([1.5, 2, 3, -4]);
    expect(given(MATRIX, write("a.csv", "1,5+2i;3\n")).values.A.flat(2)).toEqual([1.5, 2, 3, 0]);
    expect(() => given(MATRIX, write("a.tsv", "1,234+2i\t3\n"))).toThrow(/ambiguous/);
  });

  test("a Hermitian matrix gets the conjugates of its triangle", () => {
    const { A } = given(MATRIX, input("hermitian.mtx")).values;
    expect([A[1][0], A[0][1], A[1][2], A[2][2]].flat()).toEqual([0.5, -1.5, 0.5, 1.5, 0, -4, 7, 0]);
    const dense = write("a.mtx", "%%MatrixMarket matrix array complex hermitian\n2 2\n1 0\n2 3\n4 0\n");
    expect(given(MATRIX, dense).values.A.flat(2)).toEqual([1, 0, 2, -3, 2, 3, 4, 0]);
  });

  test("NumPy's, in Fortran's order and big-endian", () => {
    const bytes = Buffer.from(Float32Array.of(1, 2, 3, 4, 5, 6, 7, 8).buffer).swap32();
    expect(given(MATRIX, write("a.npy", npy(">c8", "True", "(2, 2)", bytes))).values.A.flat(2)).toEqual([
      1, 2, 5, 6, 3, 4, 7, 8,
    ]);
  });

  const SHAPED = [
    "float _Complex A[2][3]",
    "double _Complex A[5]",
    "float _Complex A[2][2][2]",
    "_Float16 A[2][3]",
    "__bf16 A[7]",
  ];
  test.each(["csv", "mtx", "npy", "json"].flatMap((format) => SHAPED.map((each) => [each, format])))(
    "%s comes back from .%s",
    (declaration, format) => {
      const { outputs, values } = given(declaration, "random");
      writeAll([[path(`b.${format}`), writerFor(`b.${format}`)(outputs[0])]]);
      expect(given(declaration, path(`b.${format}`)).values).toEqual(values);
    },
  );

  test.each([
    [
      "float _Complex *A",
      "1+2i\n3+4i\n5\n",
      [
        [1, 2],
        [3, 4],
        [5, 0],
      ],
    ],
    [
      "int n, float _Complex A[n]",
      "1,2\n3,4\n",
      [
        [1, 2],
        [3, 4],
      ],
    ],
    [
      "int n, float _Complex A[n]",
      "1\n2\n3\n",
      [
        [1, 0],
        [2, 0],
        [3, 0],
      ],
    ],
    [
      "int n, float A[n][2]",
      "1+2i,3+4i\n",
      [
        [1, 2],
        [3, 4],
      ],
    ],
    ["float *A", "1+2i\n3+4i\n", [1, 2, 3, 4]],
  ])("%s takes %j", (declaration, text, values) => {
    expect(given(declaration, write("a.csv", text)).values.A).toEqual(values);
  });

  test.each([
    ["float A[1][3]", "a.csv", "1,2,3i\n", /holds complex numbers, but 'A' is real/],
    ["float _Complex A[2][2]", "a.csv", "1,2,3i\n", /holds 1x3, but 'A' needs 2x2/],
    [MATRIX, "a.mtx", "%%MatrixMarket matrix array complex hermitian\n1 1\n1 2\n", /only real numbers on its diagonal/],
    ["_Float16 A[1]", "a.csv", "65520\n", /too large for _Float16/],
  ])("%s refuses a %s of %j", (declaration, name, text, message) => {
    expect(() => given(declaration, write(name, text))).toThrow(message);
  });

  test("a complex parameter and result, also in a saved image", () => {
    const text = "#include <complex.h>\n#pragma fabric z=1+2*I\nfloat complex k(float complex z) { return z * z; }";
    const { values, image, outputs } = run(text);
    expect([values.return, outputLines(outputs, 3, 80)]).toEqual([[-3, 4], ["return  -3+4j"]]);
    expect(run({ name: "k.json", text: saveImage(image) }, { arg: { z: "2-1i" } }).values.return).toEqual([3, -4]);
    expect(() => run(text, { arg: { z: "1+" } })).toThrow(/--arg z: '1\+' is not a number/);
  });
});

const times = ([a, b], [c, d]) => [a * c - b * d, a * d + b * c];
const product = (A, B) =>
  A.map((row) => B[0].map((_, j) => row.map((x, k) => times(x, B[k][j])).reduce(([a, b], [c, d]) => [a + c, b + d])));
const transposed = (A) => A[0].map((_, j) => A.map((row) => row[j]));
const adjoint = (A) => transposed(A).map((row) => row.map(([a, b]) => [a, -b]));
const distance = (A, B) => Math.max(...A.flat(2).map((x, at) => Math.abs(x - B.flat(2)[at])));
const largest = (A) => Math.max(...A.flat(2).map(Math.abs));
const file = (name, A) => write(`${name}.json`, JSON.stringify(A));

test("`spd` is Hermitian", () => {
  const { A } = given("double _Complex A[4][4]", "spd").values;
  expect([distance(A, adjoint(A)), A[0][1][1] === 0]).toEqual([0, false]);
});

test.each([
  ["float", 2 ** -23],
  ["double", 2 ** -52],
])("complex QRD in %s satisfies R^H R = A^H A", (type, epsilon) => {
  const { A } = given(`${type} _Complex A[9][6]`, "random").values;
  const { R } = run(readSource("qrd_complex"), {
    defines: [`REAL=${type}`],
    in: { A: file("A", A) },
    effort: 0,
  }).values;
  const gram = product(adjoint(A), A);
  if (process.env.SHOW_ERRORS) console.log(distance(product(adjoint(R), R), gram) / largest(gram) / epsilon);
  expect(distance(product(adjoint(R), R), gram) / largest(gram)).toBeLessThan(9 * epsilon);
  expect(R.flatMap((row, i) => [...row.slice(0, i).flat(), row[i][1]]).every((x) => x === 0)).toBe(true);
});

test("the MIMO detector solves (H^H H + noise I) x = H^H y", () => {
  const [H, y] = ["[5][3]", "[4][5]"].map((shape) => given(`double _Complex A${shape}`, "random").values.A);
  const options = {
    defines: ["REAL=double"],
    arg: { noise: 0.25 },
    in: { H: file("H", H), y: file("y", y) },
    effort: 0,
  };
  const { x } = run(readSource("mimo"), options).values;
  const G = product(adjoint(H), H).map((row, i) => row.map(([a, b], j) => [a + (i === j ? 0.25 : 0), b]));
  expect(distance(product(G, transposed(x)), product(adjoint(H), transposed(y)))).toBeLessThan(1e-13);
});

test("complex arithmetic takes the cycles of a struct of two floats", () => {
  const kernel = (type, zero, step) => `${type}
    void k(const cf W[4][4], const cf y[64][4], cf x[64][4]) {
      for (int v = 0; v < 64; v++) for (int i = 0; i < 4; i++) {
        cf s = ${zero};
        for (int j = 0; j < 4; j++) { cf a = W[i][j], b = y[v][j]; ${step}; }
        x[v][i] = s;
      }
    }`;
  const native = run(kernel("typedef float _Complex cf;", "0", "s += a * b"));
  const parts = "s.re += a.re * b.re - a.im * b.im, s.im += a.re * b.im + a.im * b.re";
  const spelled = run(kernel("typedef struct { float re, im; } cf;", "{0, 0}", parts));
  expect(native.values).toEqual(spelled.values);
  expect(native.cycles / spelled.cycles).toBeLessThanOrEqual(1.1);
});
