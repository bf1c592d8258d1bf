import { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import { PRESETS, REDEFINE } from "../../fabric/arch/presets.ts";
import { settingOf } from "../architecture.ts";
import { cesUsed, mappingOf } from "../report/figures.ts";
import type { Run } from "../run/execute.ts";
import type { JobOptions } from "../run/job.ts";
import { type Column, type Finding, fixed } from "./finding.ts";
import { runBundled } from "./measure.ts";
import { FADDEEV_TABLE, workRatio } from "./published.ts";

/** The experiments that run whole kernels, as a user would, on one machine or another. */

function runAt(kernel: string, n: number, options: JobOptions): Run {
  return runBundled(kernel, { ...options, arg: [["n", String(n)]] });
}

/** What no mapping of an n x n Faddeev problem on so many CEs can beat. */
function faddeevBounds({ image, counters }: Run, n: number, ces: number): { launches: number; path: number } {
  const { architecture } = image;
  const isa = new InstructionSet(architecture, []);
  // A word from memory and one to it, each over a hop; and for each pivot a division and a multiply-add in one CE.
  const edges = 2 * (architecture.memory.latency + architecture.noc.hopCycles + 1) - 1;
  const pivot = isa.of("ndiv.f32").stages + isa.of("madd.f32").stages + 2;
  return { launches: Math.ceil(counters.units.multiplyAdd / ces), path: edges + n * pivot };
}

function faddeevTable(arch: string, more: Column[]): Pick<Finding, "tables" | "geometricMean"> {
  const rows = FADDEEV_TABLE.map((row) => {
    const { n, ces, cycles: published } = row;
    const run = runAt("faddeev", n, { ces, arch });
    const { execute, total } = run.counters.cycles;
    const { launches, path } = faddeevBounds(run, n, ces);
    const work = { publishedWorkRatio: workRatio(row, published), workRatio: workRatio(row, execute) };
    const use = { cesUsed: cesUsed(run), launchBound: launches, pathBound: path };
    return { n, ces, published, execute, ratio: published / execute, total, ...work, ...use };
  });
  const columns: Column[] = [
    ["n", "n"],
    ["ces", "CEs"],
    ["published", "Published"],
    ["execute", "Execute"],
    ["ratio", "Ratio", fixed(2)],
    ["total", "Total"],
    ["publishedWorkRatio", "Published work ratio", fixed(3)],
    ["workRatio", "Ours", fixed(3)],
    ["cesUsed", "CEs used"],
    ...more,
  ];
  const geometricMean = rows.reduce((product, { ratio }) => product * ratio, 1) ** (1 / rows.length);
  return { tables: [{ name: "rows", columns, rows }], geometricMean };
}

export function faddeev(): Finding {
  return {
    title: "Faddeev, beside table 5.1 of the thesis",
    method:
      "`fabric run faddeev --arg n=N --ces C`, on the thesis's machine. The thesis leaves configuration out, so its " +
      "figure stands beside `execute`. The work ratio is CEs x cycles over the same for the thesis's systolic array.",
    ...faddeevTable("redefine", [
      ["launchBound", "Launch bound"],
      ["pathBound", "Path bound"],
    ]),
  };
}

/** For each change of `tuned`, a run that it is meant for. */
const SHOWCASES: Record<string, { kernel: string; n: number; ces: number }> = {
  "ce.slots": { kernel: "faddeev", n: 16, ces: 16 },
  "ce.operandDepth": { kernel: "faddeev", n: 8, ces: 8 },
  "support.launchWidth": { kernel: "qrd", n: 16, ces: 64 },
  "extensions.indexedAccess": { kernel: "shortest_paths", n: 128, ces: 64 },
  "extensions.bankUpdates": { kernel: "histogram", n: 4096, ces: 64 },
};

export function tuned(): Finding {
  const { tables, geometricMean } = faddeevTable("tuned", []);
  const { changes = [], architecture = REDEFINE } = PRESETS.get("tuned") ?? {};
  const rows = changes.map(({ key }) => {
    const { kernel, n, ces } = SHOWCASES[key];
    const values = [REDEFINE, architecture].map((arch) => String(settingOf(arch, key)));
    const [without, within] = values.map(
      (value) => runAt(kernel, n, { ces, arch: "tuned", set: [[key, value]] }).counters.cycles.total,
    );
    return { change: `${key}: ${values.join(" to ")}`, kernel, n, ces, without, with: within };
  });
  const columns: Column[] = [
    ["change", "Change"],
    ["kernel", "Kernel"],
    ["n", "n"],
    ["ces", "CEs"],
    ["without", "Total without it"],
    ["with", "With it"],
  ];
  return {
    title: "Table 5.1 on `tuned`, which is not the thesis's machine",
    method:
      "The same runs with `--arch tuned`. The second table takes back one change at a time, on a run that it is meant for.",
    tables: [...tables, { name: "changes", columns, rows }],
    geometricMean,
  };
}

export function extensions(): Finding {
  const machines: [string, JobOptions][] = [
    ["`redefine`", {}],
    ...Object.entries(REDEFINE.extensions)
      .filter(([, isOn]) => isOn)
      .map(([name]): [string, JobOptions] => [`without \`${name}\``, { set: [[`extensions.${name}`, "false"]] }]),
    ["`redefine-base`", { arch: "redefine-base" }],
    ["`redefine-qrd`", { arch: "redefine-qrd" }],
  ];
  const rows = machines.map(([machine, options]) => {
    const runs = ["qrd", "faddeev"].map((kernel) => runAt(kernel, 8, options));
    const [qrd, faddeev] = runs.map(({ counters }) => counters.cycles.total);
    return { machine, qrd, faddeev, mapping: [...new Set(runs.map(({ image }) => mappingOf(image)))].join(", ") };
  });
  const columns: Column[] = [
    ["machine", "Machine"],
    ["qrd", "QRD"],
    ["faddeev", "Faddeev"],
    ["mapping", "Mapping"],
  ];
  return {
    title: "What each extension buys",
    method: "Total cycles at n = 8. Differences of a few percent are within the noise of the search.",
    tables: [{ name: "rows", columns, rows }],
  };
}
