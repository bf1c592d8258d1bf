import { basename } from "node:path";
import type { SourceFile } from "../../compiler/diagnostic.ts";
import { packagePath } from "../../compiler/files.ts";
import { readSource } from "../kernels.ts";
import type { Dice } from "./dice.ts";

/** A fixed program, at sizes that the dice chose. */
export interface Subject {
  file: SourceFile;
  arg: [string, string][];
  defines: string[];
}

const PROGRAMS = ["quicksort", "union-find"];
const LOOPS = ["histogram", "insertion-sort", "edit-distance", "binary-search", "strided", "in-place", "collatz"];

/** QRD, Faddeev, whole programs with recursion and indirect stores, and ordinary loops. */
export function randomSubject(dice: Dice): Subject {
  const named = (path: string): SourceFile => {
    const file = readSource(path);
    return { ...file, name: basename(file.name) };
  };
  const bundled = (name: string, sizes: string[]): Subject => ({
    file: named(name),
    arg: sizes.map((size) => [size, String(dice.between(1, 8))]),
    defines: dice.chance(25) ? ["REAL=double"] : [],
  });
  const sample = (folder: string, names: string[]): Subject => ({
    file: named(packagePath("test", "samples", folder, `${dice.pick(names)}.c`)),
    arg: [],
    defines: [],
  });
  return dice.choose(
    [5, () => bundled("qrd", ["m", "n"])],
    [5, () => bundled("faddeev", ["n", "m", "l"])],
    [5, () => sample("programs", PROGRAMS)],
    [4, () => sample("kernels", LOOPS)],
    [1, () => bundled("spmv", ["m"])],
  );
}
