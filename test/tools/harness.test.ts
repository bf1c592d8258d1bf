import { existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadArchitecture } from "../../tools/architecture.ts";
import { checkWritable } from "../../tools/data/files.ts";
import { checkSbatchOptions } from "../../tools/sweep/slurm.ts";
import { noGcc } from "../support/gcc.ts";
import { runProgram } from "../support/programs.ts";
import { SAMPLES, scratch } from "../support/run.ts";
import { started } from "../support/sweep.ts";

const { folder, write, path, fabric } = scratch();

test.each([
  ["return 0", 0, true],
  ["assert(0)", 1, false],
])("with nobody reading its output, a program that ends in %s gives status %i", async (ending, status, writes) => {
  write(
    "p.c",
    `#include <assert.h>\n#include <stdio.h>
    int main(void) { fputs("42", fopen("result${status}.txt", "w")); puts("line"); ${ending}; }`,
  );
  const { child, ended } = started(folder, "run", "p.c");
  child.stdout.destroy();
  expect((await ended).status).toBe(status);
  expect(existsSync(path(`result${status}.txt`))).toBe(writes);
});

test("open follows the rules of fopen", () => {
  const [outside, named] = [path("outside.txt"), path("named.txt")];
  const { stdout, host } = runProgram(
    `#include <fcntl.h>\n#include <stdio.h>\n#include <unistd.h>
    int main(int argc, char **argv) {
      printf("%d %d ", open("${outside}", O_WRONLY | O_CREAT, 0644), open("${outside}", O_RDONLY | O_CREAT, 0644));
      printf("%ld", write(open(argv[1], O_WRONLY | O_CREAT, 0644), "ok", 2));
    }`,
    { argv: [named] },
  );
  expect([stdout, [...host.files.refused], host.files.contents().map(([name]) => name)]).toEqual([
    "-1 -1 2",
    [outside],
    [named],
  ]);
  expect(existsSync(named)).toBe(false);
});

test("a function that is missing may give a pointer, where nothing runs it", () => {
  const text = 'int main(int argc, char **argv) { if (argc > 1) { char *p = absent(); return *p; } puts("ran"); }';
  expect(runProgram(text).stdout).toBe("ran\n");
});

test("getopt complains as glibc's does", () => {
  const text = '#include <unistd.h>\nint main(int argc, char **argv) { while (getopt(argc, argv, "n:") != -1); }';
  expect(runProgram(text, { argv: ["-x", "-n"] }).stderr).toBe(
    "program: invalid option -- 'x'\nprogram: option requires an argument -- 'n'\n",
  );
});

test("a path that cannot be written is refused by the check, which leaves nothing behind", () => {
  mkdirSync(path("out"));
  write("out/file", "mine");
  for (const name of ["file/a.csv", "absent/", "absent/a.csv", "a".repeat(300), "."])
    expect(() => checkWritable(`${path("out")}/${name}`), name).toThrow(/^cannot write/);
  for (const name of ["file", "a".repeat(250)]) checkWritable(path(`out/${name}`));
  expect([readdirSync(path("out")), readFileSync(path("out/file"), "utf8")]).toEqual([["file"], "mine"]);
});

test("YAML aliases and merges", () => {
  const { cols, units } = loadArchitecture(join(SAMPLES, "inputs", "aliases.yaml"));
  expect([cols, units.second]).toEqual([4, { source: expect.stringMatching(/^int second/), stages: 3, interval: 2 }]);
  expect(() => loadArchitecture(write("a.yaml", "rows: *n"))).toThrow("the alias *n has no anchor");
  expect(() => loadArchitecture(write("a.yaml", "ce: &a\n  <<: *a"))).toThrow(/an alias that contains itself/);
});

test("options that would hide a job from us are refused before it is submitted", () => {
  for (const option of ["--quiet", "--qui", "-Q", "-HQ", "--arr=1-2", "--cluster=other", "--version"])
    expect(() => checkSbatchOptions([option]), option).toThrow(/keep fabric from following/);
  expect(() => checkSbatchOptions(["--qos=low", "-qlow", "--time=30", "--wait-all-nodes=1", "-pQ"])).not.toThrow();
});

test.skipIf(noGcc).each([
  ["a region of main", [join(SAMPLES, "c", "region.c")]],
  ["complex parameters and halves", ["k.c", "--entry", "k", "--alone", "--arg", "z=0.3-2i"]],
])("the host that `compare` measures agrees on %s", (_, args) => {
  write(
    "k.c",
    `float _Complex k(float _Complex z, _Float16 x[4]) { x[0] = x[1] * x[2] + x[3]; return (z + x[0]) / (z * z); }
    int main(void) { return absent(); }`,
  );
  const { baselines } = JSON.parse(fabric("compare", ...args, "--json", "--effort", "0").stdout);
  expect(baselines.find(({ name }) => name === "host")).toMatchObject({ verified: true });
});
