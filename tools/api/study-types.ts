import type { Architecture } from "../../fabric/arch/schema.ts";
import type { CompileOptions, Message, Report, RunOptions } from "./types.ts";

/** The options and results of the calls that compile for themselves. Each result has the fields of its command's `--json`. */

export interface StudyOptions extends CompileOptions, Pick<RunOptions, "maxCycles" | "argv" | "stdin"> {
  /** For each array: a data file's path, or a generator's name. */
  in?: Readonly<Record<string, string>>;
}

interface Costs {
  energy: { joules: number; parts: Record<string, number> };
  area: { mm2: number; parts: Record<string, number> };
}

export interface CompareOptions extends StudyOptions {
  /** All of them by default. */
  baselines?: readonly ("inorder" | "inorder-tuned" | "superscalar" | "host")[];
}

export interface Comparison {
  schema: 1;
  kernel: string;
  verified: true;
  fabric: Costs & { cycles: number; seconds: number; mapping: Report["mapping"]; cesUsed: number };
  /** Each ratio is the baseline's figure over the fabric's. The host has only a time. */
  baselines: (Partial<Costs & Record<"cycleRatio" | "energyRatio" | "areaRatio", number>> & {
    name: string;
    kind: "modelled" | "measured";
    cycles: number | null;
    seconds: number;
    speedup: number;
    caveat?: string;
  })[];
  strongest?: string;
  skipped: { name: string; reason: string }[];
  warnings: Message[];
  notes: string[];
}

export interface SweepOptions extends Omit<StudyOptions, "stdin"> {
  /** Each key's values: an array, or a text as `--vary` takes it, such as "2..64:x2". */
  vary: Readonly<Record<string, string | readonly unknown[]>>;
  /** Worker threads; by default one for each core. */
  jobs?: number;
  /** A folder in which each point is saved, and from which a later call resumes. */
  results?: string;
  /** The file that a whole program reads as its standard input. */
  stdinFile?: string;
}

export type SweepPoint = { index: number; parameters: Record<string, number | boolean | string> } & (
  | (Costs & Pick<Report, "cycles" | "seconds" | "cesUsed" | "mapping"> & { verified: true; error: null })
  | { verified: false; cycles: null; error: string }
);

export interface SweepReport {
  schema: 1;
  axes: { key: string; values: (number | boolean | string)[] }[];
  /** In the order of the grid, the last key changing fastest. */
  points: SweepPoint[];
  /** By cost: the indices of the points that none beats in both that and cycles. */
  tradeOffs: Record<string, number[]>;
}

export interface Estimate {
  schema: 1;
  estimated: true;
  kernel: string;
  cycles: { total: number };
  seconds: number;
  mapping: Report["mapping"];
  nests: Pick<Report["nests"][number], "file" | "line" | "mapping" | "reason" | "estimate">[];
  assumed: Message[];
  warnings: Message[];
}

export interface SuggestOptions extends StudyOptions {
  /** Each source is a kernel of its own, and a unit is judged on them all. */
  each?: boolean;
  /** How many of the likeliest units get a checked run. */
  trials?: number;
}

export interface Suggestions {
  schema: 1;
  baseline: { cycles: number; joules: number; machineMm2: number };
  /** The best first. `area` is the mm2 that a unit adds, and `gain` the factor by which cycles x area fall. */
  units: ({ name: string; source: string } & Record<"stages" | "cycles" | "joules" | "area" | "gain", number>)[];
  /** With the best unit, if any saves cycles. */
  architecture?: Architecture;
}

export interface SystolicOptions extends Omit<StudyOptions, "stdin"> {
  /** List only the best designs. */
  top?: number;
  /** With each cell's program. */
  full?: boolean;
  /** Run each design on the fabric too. That is the default with `project` or `allocate`. */
  fabric?: boolean;
}

export interface Designs {
  schema: 1;
  kernel: string;
  loops: string[];
  /** How many there are, of which `designs` has the best. */
  found: number;
  designs: {
    schedule: number[];
    projection: number[] | null;
    allocation: number[][];
    cells: number;
    steps: number;
    utilization: number;
    verified: true;
    formulas?: Record<string, unknown>;
    fabric?: Record<string, unknown>;
  }[];
  warnings: Message[];
}
