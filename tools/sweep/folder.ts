import { existsSync, mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod/mini";
import { InputError } from "../../compiler/diagnostic.ts";
import { readText, reasonOf } from "../../compiler/files.ts";
import { checkWritable, writeWhole } from "../data/files.ts";
import { sizeOf } from "./grid.ts";
import { ASPECTS, digest, type Identity } from "./identity.ts";
import { type Point, pointSchema } from "./point.ts";
import { tell } from "./progress.ts";

const FORMAT = "fabric-sweep";
const VERSION = 1;
const MAX_FILE_BYTES = 16 << 20;

const manifestSchema = z.object({
  /** The sources and the options that all points share. */
  title: z.string(),
  axes: z.array(z.object({ key: z.string(), values: z.array(z.string()) })),
  identity: z.record(z.enum(ASPECTS), z.string()),
});

/** What a folder says of its sweep. */
export type Manifest = z.infer<typeof manifestSchema>;

const DIFFERENCES: Identity = {
  source: "another source",
  architecture: "another architecture",
  data: "other data",
  options: "other options",
  axes: "other keys or values of --vary",
  build: "another build of fabric",
};

/** How two sweeps differ, in words; empty if they are the same. */
export function differences(one: Manifest, other: Manifest): string {
  const aspects = ASPECTS.filter((aspect) => one.identity[aspect] !== other.identity[aspect]);
  return aspects.map((aspect) => DIFFERENCES[aspect]).join(" and ");
}

/** Undefined if the file is no JSON object. A file that cannot be opened is an error, as it may be sound. */
function readObject(path: string): Record<string, unknown> | undefined {
  try {
    return JSON.parse(readText(path, MAX_FILE_BYTES).text) ?? undefined;
  } catch (error) {
    if (error instanceof InputError && error.message.startsWith("cannot read")) throw error;
    return undefined;
  }
}

export function makeFolder(path: string): void {
  try {
    mkdirSync(path, { recursive: true });
  } catch (error) {
    const reason = (error as NodeJS.ErrnoException).code === "EEXIST" ? "it is a file" : reasonOf(error);
    throw new InputError(`cannot make the folder '${path}': ${reason}`);
  }
}

/**
 * `sweep.json`, and a file in `points/` for each point that has ended. Each file appears whole, by a rename, so any
 * number of processes may share a folder without locks, also over a network file system.
 */
export class ResultsFolder {
  readonly path: string;
  readonly manifest: Manifest;
  /** Ties each point to this sweep. */
  readonly id: string;

  private constructor(path: string, manifest: Manifest) {
    this.path = path;
    this.manifest = manifest;
    this.id = digest(ASPECTS.map((aspect) => manifest.identity[aspect]));
  }

  static open(path: string): ResultsFolder {
    const file = join(path, "sweep.json");
    if (!existsSync(file)) throw new InputError(`'${path}' is not a results folder: it has no sweep.json`);
    const stored = readObject(file);
    if (stored?.format === FORMAT && typeof stored.version === "number" && stored.version > VERSION) {
      throw new InputError(
        `'${path}' has format version ${stored.version}, and this release reads version ${VERSION}; use a newer fabric`,
      );
    }
    const { data } = z.safeParse(manifestSchema, stored);
    if (stored?.format !== FORMAT || stored.version !== VERSION || !data || digest(data.axes) !== data.identity.axes)
      throw new InputError(`'${file}' is damaged; copy it from another shard, or use a new folder`);
    return new ResultsFolder(path, data);
  }

  /** The folder of this sweep, made if it is new. One of another sweep is refused, and left as it is. */
  static claim(path: string, manifest: Manifest): ResultsFolder {
    if (path === "") throw new InputError("--results needs the name of a folder");
    // In this order, as another shard may be making both.
    if (!existsSync(join(path, "points")) && !existsSync(join(path, "sweep.json"))) {
      makeFolder(path);
      const stored = { format: FORMAT, version: VERSION, ...manifest };
      writeWhole(join(path, "sweep.json"), `${JSON.stringify(stored, undefined, 2)}\n`);
    }
    const folder = ResultsFolder.open(path);
    const other = differences(folder.manifest, manifest);
    if (other)
      throw new InputError(
        `'${path}' holds a sweep with ${other}; use a new folder ('fabric merge' still prints this one)`,
      );
    makeFolder(join(path, "points"));
    return folder;
  }

  /** Refuses a folder that is read-only, before any time is spent. */
  checkWritable(): void {
    checkWritable(join(this.path, "points", "new"));
  }

  /** Of the files that are there, sound or not. */
  indices(): number[] {
    const points = join(this.path, "points");
    try {
      const names = existsSync(points) ? readdirSync(points).filter((name) => /^\d{6}\.json$/.test(name)) : [];
      return names.map((name) => Number.parseInt(name, 10)).filter((index) => index < sizeOf(this.manifest.axes));
    } catch (error) {
      throw new InputError(`cannot read '${points}': ${reasonOf(error)}`);
    }
  }

  /** The sound points, with a warning for the files that are not. */
  read(indices: readonly number[] = this.indices()): Point[] {
    const points: Point[] = [];
    const damaged: string[] = [];
    for (const index of indices) {
      const stored = readObject(this.fileOf(index));
      const { data } = z.safeParse(pointSchema, stored);
      if (data?.index === index && stored?.check === this.checkOf(data)) points.push(data);
      else damaged.push(this.fileOf(index));
    }
    const more = damaged.length > 1 ? `, and so are ${damaged.length - 1} more` : "";
    if (damaged.length > 0)
      tell("warning", `'${damaged[0]}' is damaged or of another sweep${more}; its point counts as not run`);
    return points;
  }

  save(point: Point): void {
    writeWhole(this.fileOf(point.index), `${JSON.stringify({ ...point, check: this.checkOf(point) })}\n`);
  }

  private fileOf(index: number): string {
    return join(this.path, "points", `${String(index).padStart(6, "0")}.json`);
  }

  /** Parsing puts the fields in the schema's order. */
  private checkOf(point: Point): string {
    return digest([this.id, z.parse(pointSchema, point)]);
  }
}
