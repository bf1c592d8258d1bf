import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { InputError } from "../../compiler/diagnostic.ts";
import { packagePath, reasonOf } from "../../compiler/files.ts";
import type { Design } from "../rtl/design.ts";
import { type Files, filesUnder } from "../rtl/files.ts";
import { required, runIn, writeInto } from "../rtl/programs.ts";

/** Builds the simulation of an architecture, or finds it in the cache. */

const TOPS = ["tile", "access_router"];

export interface BuildOptions {
  /** It can write waves, and is slower. */
  waves?: boolean;
  /** For a run so short that the C++ compiler's optimiser would not repay its time. */
  quick?: boolean;
  onBuild?: () => void;
}

export function cacheFolder(): string {
  const { FABRIC_CACHE, XDG_CACHE_HOME } = process.env;
  return resolve(FABRIC_CACHE || join(XDG_CACHE_HOME || join(homedir(), ".cache"), "fabric"));
}

export function tableWordsOf({ sizes }: Design): number {
  // Verilator keeps a port of up to 64 bits in one integer.
  return Math.max(2, Math.ceil((sizes.SIDES * sizes.ROUTERS * sizes.SIDE_BITS) / 32));
}

/** Short loops are unrolled, as those over a memory's write ports must be. Verilator unrolls 16 times as many in a generate. */
export function verilatorFlags({ sizes }: Design): string[] {
  const longest = Math.max(sizes.BUFFERS, 4 * sizes.WINDOWS, sizes.ROOM, sizes.DEPTH, sizes.WORDS / 32);
  return [
    "--unroll-count",
    String(Math.max(6 + 2 * sizes.RESULTS, sizes.SIDES + 1, Math.ceil(longest / 15))),
    "-y",
    ".",
  ];
}

function compile(folder: string, design: Design, { waves, quick }: BuildOptions): void {
  const flags = ["--cc", "--Mdir", "models", "--x-initial", "unique", "--output-split-cfuncs", "1000", "-Wno-fatal"];
  for (const top of TOPS)
    runIn(folder, "verilator", [
      ...flags,
      ...verilatorFlags(design),
      ...(waves ? ["--trace"] : []),
      "--top-module",
      top,
      `${top}.sv`,
    ]);
  const include = join(runIn(folder, "verilator", ["--getenv", "VERILATOR_ROOT"]).trim(), "include");
  const models = readdirSync(join(folder, "models")).filter((file) => file.endsWith(".cpp"));
  const runtime = ["verilated.cpp", "verilated_threads.cpp", ...(waves ? ["verilated_vcd_c.cpp"] : [])];
  // Two translation units, as reading Verilator's headers takes longer than most files do. What runs once is not optimised.
  // With waves, each model's own file has a static function of one name, so those two must be apart.
  const isSlow = (file: string): boolean => file.includes("Slow") || file === "Vaccess_router.cpp";
  const units = new Map([
    ["slow.cpp", [...runtime, ...models.filter(isSlow)]],
    ["fast.cpp", ["harness.cpp", ...models.filter((file) => !isSlow(file))]],
  ]);
  const common = ["-std=c++17", "-w", "-fPIC", "-fvisibility=hidden", `-DVM_TRACE=${Number(Boolean(waves))}`];
  for (const [name, sources] of units) {
    writeInto(folder, new Map([[name, sources.map((file) => `#include "${file}"\n`).join("")]]));
    const level = name === "fast.cpp" && !quick ? "-O1" : "-O0";
    runIn(folder, "c++", [...common, level, "-Imodels", `-I${include}`, `-I${join(include, "vltstd")}`, "-c", name]);
  }
  const host = process.platform === "darwin" ? ["-undefined", "dynamic_lookup"] : [];
  runIn(folder, "c++", ["-shared", "-pthread", ...host, "-o", "simulation.node", "slow.o", "fast.o"]);
}

/** The path of a Node addon. It is named by a digest of all that goes into it. */
export function buildSimulation(design: Design, rtl: Files, options: BuildOptions = {}): string {
  const { ROUTERS, SIDES, ROUTER_BITS, ENTRY_BITS, TARGET_BITS } = design.sizes;
  const sizes = Object.entries({
    ROUTERS,
    SIDES,
    ROUTER_BITS,
    ENTRY_BITS,
    TARGET_BITS,
    TABLE_WORDS: tableWordsOf(design),
  });
  const files = filesUnder(rtl, ...TOPS)
    .set("harness.cpp", readFileSync(packagePath("fabric", "rtl", "harness.cpp"), "utf8"))
    .set("sizes.h", sizes.map(([name, value]) => `constexpr int ${name} = ${value};\n`).join(""));
  const inputs = [
    required("verilator"),
    process.platform,
    process.arch,
    Boolean(options.waves),
    Boolean(options.quick),
    [...files],
  ];
  const cache = cacheFolder();
  const path = join(
    cache,
    `cosim-${createHash("sha256").update(JSON.stringify(inputs)).digest("hex").slice(0, 24)}.node`,
  );
  if (existsSync(path)) return path;
  required("c++");
  let folder: string;
  try {
    mkdirSync(cache, { recursive: true });
    folder = mkdtempSync(join(cache, "build-"));
  } catch (error) {
    throw new InputError(`cannot keep builds in '${cache}': ${reasonOf(error)}; set FABRIC_CACHE to another folder`);
  }
  try {
    options.onBuild?.();
    writeInto(folder, files);
    compile(folder, design, options);
    renameSync(join(folder, "simulation.node"), path);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
  return path;
}
