import { readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { InputError } from "../../../compiler/diagnostic.ts";
import { isFile, packagePath } from "../../../compiler/files.ts";
import type { JobOptions } from "../../run/job.ts";

/** The kernels of docs/benchmarks.md. */

export const SUITES = ["polybench", "common", "irregular"] as const;
export type Suite = (typeof SUITES)[number];

export interface Benchmark {
  name: string;
  files: string[];
  options: JobOptions;
}

function sample(folder: string, file: string, options: JobOptions = {}, remark = ""): Benchmark {
  return { name: basename(file, ".c") + remark, files: [packagePath("test", "samples", folder, file)], options };
}

function polybench(folder: string): Benchmark[] {
  const utilities = join(folder, "utilities");
  if (!isFile(join(utilities, "polybench.c")))
    throw new InputError(`'${folder}' has no utilities/polybench.c, so it is not PolyBench/C`);
  const files = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter(
    (file) => basename(file) === `${basename(dirname(file))}.c`,
  );
  return files
    .map((file) => ({ name: basename(file, ".c"), path: join(folder, file) }))
    .sort((a, b) => a.name.localeCompare(b.name))
    .map(({ name, path }) => ({
      name,
      files: [path, join(utilities, "polybench.c")],
      options: {
        entry: `kernel_${name.replaceAll("-", "_")}`,
        includeDirs: [utilities, dirname(path)],
        defines: ["SMALL_DATASET"],
      },
    }));
}

function common(): Benchmark[] {
  const products = ["ijk", "ikj", "jik", "jki", "kij", "kji"].map((order) => {
    const defines = ["OUTER", "MIDDLE", "INNER"].map((loop, at) => `${loop}=${order[at]}`);
    return sample("loops", "product.c", { defines }, `, ${order}`);
  });
  const others = ["map.c", "fir.c", "stencil.c", "matvec.c", "dot.c"].map((file) => sample("loops", file));
  return [...products, ...others, sample("loops", "dot.c", { fastMath: true }, ", --fast-math")];
}

export function benchmarksOf(suite: Suite, polybenchFolder: string | undefined): Benchmark[] {
  if (suite === "common") return common();
  if (suite === "irregular") {
    const files = readdirSync(packagePath("test", "samples", "irregular")).filter((file) => file.endsWith(".c"));
    return files.sort().map((file) => sample("irregular", file));
  }
  if (polybenchFolder === undefined)
    throw new InputError("PolyBench/C is not part of this project: give its folder with --polybench");
  return polybench(polybenchFolder);
}
