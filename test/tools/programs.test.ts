import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { packagePath } from "../../compiler/files.ts";
import { Random } from "../../compiler/random.ts";
import { noGcc } from "../support/gcc.ts";
import { run, SAMPLES, scratch, thrownBy } from "../support/run.ts";

const { folder, write, path, fabric } = scratch();
const INPUT = "3 1.5, -2e1 ,0x10\nword z9 010 fF 0.1\nand a longer line\nlast";
const ARGUMENTS = ["--json", "two words", "é"];

function outcome(command, args) {
  const { stdout, stderr, status } = spawnSync(command, args, { cwd: folder, input: INPUT, encoding: "utf8" });
  return { stdout, stderr, status };
}

function withGcc(...files) {
  execFileSync("gcc", ["-w", "-ffp-contract=off", "-fsigned-char", ...files, "-o", path("native"), "-lm"]);
  return outcome(path("native"), ARGUMENTS);
}

function onFabric(...args) {
  const ran = outcome(process.execPath, [
    packagePath("dist", "fabric.js"),
    "run",
    ...args,
    "--json",
    "--effort",
    "0",
    "--",
    ...ARGUMENTS,
  ]);
  expect(ran.status, ran.stderr).toBe(0);
  const report = JSON.parse(ran.stdout);
  return { report, printed: { stdout: report.stdout, stderr: report.stderr, status: report.exitStatus } };
}

describe.skipIf(noGcc)("a program prints what gcc's build prints", () => {
  test.each(readdirSync(join(SAMPLES, "programs")))("%s", (name) => {
    const file = join(SAMPLES, "programs", name);
    expect(onFabric(file).printed).toEqual(withGcc(file));
  });

  test("recursion, on one tile with the smallest tables", () => {
    const file = join(SAMPLES, "programs", "recursion.c");
    const set = ["rows=1", "cols=1", "ce.slots=4", "support.entries=1"].flatMap((each) => ["--set", each]);
    expect(onFabric(file, ...set).printed).toEqual(withGcc(file));
  });

  test("several files, with statics of one name", () => {
    const files = [
      write(
        "a.c",
        '#include <stdio.h>\nstatic int n = 1; int next(void); extern int total;\nint main(void) { next(); printf("%d %d", n, total); }',
      ),
      write("b.c", "static int n = 5; int total; int next(void) { return total += n++; }"),
    ];
    expect(onFabric(...files).printed).toEqual(withGcc(...files));
  });

  test("2,000 random conversions of printf", () => {
    const random = new Random(1);
    const some = (...choices) => random.pick(choices);
    const real = () =>
      some(
        `${random.below(2000) - 1000}.0 / ${2 ** random.below(12)}`,
        `${random.fraction() - 0.5}e${random.below(40) - 20}`.replace(/e.*e/, "e"),
        `${1 + random.below(9)}.5e${random.below(600) - 300}`,
        some("0.0", "-0.0", "1 / 0.0", "5e-324", "999999.5", "0.99999999", "9.5e-5", "1e15"),
      );
    const lines = Array.from({ length: 2000 }, () => {
      const conversion = some(..."diouxXffeEggGaAcs");
      const flags = [..."-+ #0"].filter(() => random.below(5) === 0).join("");
      const length = /[diouxX]/.test(conversion) ? some("", "", "hh", "h", "l", "ll", "z") : "";
      const precision = conversion === "c" ? "" : some("", "", ".", `.${random.below(20)}`);
      let value = /[fega]/i.test(conversion)
        ? real()
        : `(${/[lz]/.test(length) ? "long" : "int"})${some(0, -1, random.word(), `-${random.word()}L << 31`)}`;
      if (/[cs]/.test(conversion)) value = conversion === "c" ? "'q'" : '"text"';
      return `printf("%${flags}${some("", 1 + random.below(25))}${precision}${length}${conversion}|\\n", ${value});`;
    });
    const file = write(
      "formats.c",
      `#include <stdio.h>\nvoid f(void) {}\nint main(void) {\n${lines.join("\n")}\nf(); }`,
    );
    const [ours, theirs] = [onFabric(file, "--entry", "f").printed, withGcc(file)].map(({ stdout }) =>
      stdout.split("\n"),
    );
    expect(lines.filter((_, index) => ours[index] !== theirs[index])).toEqual([]);
    expect(ours).toHaveLength(2001);
  });
});

describe("a program with a host part", () => {
  const timed = write(
    "timed.c",
    `#include <stdio.h>
     #include <stdlib.h>
     #include <time.h>
     float A[8][8], B[8][8];
     void square(int n) {
     #pragma scop
       for (int i = 0; i < n; i++) for (int j = 0; j < n; j++) for (int k = 0; k < n; k++) B[i][j] += A[i][k] * A[k][j];
     #pragma endscop
     }
     int main(int argc, char **argv) {
       for (int i = atoi(argv[1]); i > 0; i--) square(8);
       printf("%ld", clock());
     }`,
  );

  test("its cycles are summed over the calls, and its clock is the fabric's", () => {
    const [once, thrice] = ["1", "3"].map((calls) => JSON.parse(fabric("run", timed, "--json", "--", calls).stdout));
    expect([once.mapping, thrice.calls, thrice.cycles.total]).toEqual(["systolic", 3, 3 * once.cycles.total]);
    expect(Number(thrice.stdout)).toBe(Math.floor(thrice.cycles.total / 50));
    for (const { cycles } of thrice.ces)
      expect(Object.values(cycles).reduce((a, b) => a + b)).toBe(thrice.cycles.total);
  });

  test("its output comes first and unchanged, and alone with --quiet", () => {
    expect(fabric("run", timed, "--", "1").stdout).toMatch(/^\d+\n1 call of square on redefine/);
    expect(fabric("run", timed, "--quiet", "--", "1").stdout).toMatch(/^\d+$/);
  });

  test("it has stages to show, but no image to save; and a kernel that is never called is an error", () => {
    expect(fabric("compile", timed, "--", "1").stdout).toContain("madd.f32");
    expect(fabric("compile", timed, "-o", "timed.json")).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("no single image"),
    });
    expect(fabric("run", timed, "--", "0")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("never called 'square'"),
    });
  });
});

test("a program writes below its folder or where its arguments say, and only if the run goes well", () => {
  mkdirSync(path("inner"));
  const file = write(
    "inner/save.c",
    `#include <stdio.h>
     int main(int argc, char **argv) {
       fputs("new", fopen("kept.txt", "w"));
       FILE *outside = fopen("../outside.txt", "w");
       if (outside) fputs("named", outside);
       return 6 / (argc - 2);
     }`,
  );
  const inner = (...args) =>
    spawnSync(process.execPath, [packagePath("dist", "fabric.js"), "run", file, "--", ...args], {
      cwd: path("inner"),
      encoding: "utf8",
    });
  write("inner/kept.txt", "old");
  expect([inner("fail").status, readFileSync(path("inner/kept.txt"), "utf8")]).toEqual([1, "old"]);
  expect(inner().stderr).toMatch(/may not write '.*outside\.txt'/);
  expect([existsSync(path("outside.txt")), readFileSync(path("inner/kept.txt"), "utf8")]).toEqual([false, "new"]);
  inner("../outside.txt", "go");
  expect(readFileSync(path("outside.txt"), "utf8")).toBe("named");
});

test.each([
  [
    "int *p = malloc(16);\nreturn p[4];",
    "load out of bounds: element 4 of 'a block from malloc', which has 4, through 'p'",
  ],
  ["int *p = malloc(16); free(p);\nreturn p[1];", /^load out of bounds: .*through 'p'/],
  ["int *p = malloc(16); free(p);\nfree(p);", /already freed/],
  ['int *p = (int *)getenv("X");\nreturn *p;', "load through a null pointer, through 'p'"],
  ['char *copy = malloc(4);\nstrcpy(copy, "four");', /^store out of bounds: element 4 of 'a block from malloc'/],
  ["rand();\nabort();", "the program called abort"],
  ['rand();\nprintf("%Lf", 1.0);', "printf has no conversion '%Lf' here"],
  ["\nreturn main() + 1;", "recursion is more than 100,000 calls deep"],
])("a fault has its line: %s", (body, message) => {
  const error = thrownBy(() =>
    run(`#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\nint main(void) { ${body} }`, { maxCycles: 1e8 }),
  );
  expect(error.message).toMatch(message);
  expect(error.place.file.text.slice(0, error.place.offset).split("\n")).toHaveLength(5);
});

test("a kernel may print, and may call a helper too often to inline it", () => {
  const helpers = Array.from(
    { length: 22 },
    (_, n) => `static int f${n + 1}(int x) { return x & 1 ? f${n}(x / 2 + ${n}) : f${n}(x / 2) + 1; }`,
  );
  const { mismatch, host } = run(
    `#include <stdio.h>\nstatic int f0(int x) { return x; }\n${helpers.join("\n")}\nvoid k(const int x[1]) { printf("%d", f22(x[0] / 100)); }`,
  );
  expect(mismatch).toBeUndefined();
  expect(host.files.printed.stdout).toBe("22");
});
