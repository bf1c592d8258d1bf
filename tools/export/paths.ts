import { existsSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { InputError } from "../../compiler/diagnostic.ts";
import { checkWritable } from "../data/files.ts";
import type { JobOptions } from "../run/job.ts";

/** A file, and the option or other party that writes it. */
export type Target = readonly [writer: string, path: string];

/** The files that the command line names to be read. */
export function inputsOf(sources: readonly string[], options: Pick<JobOptions, "in" | "arch" | "set">): string[] {
  const technology = new Map(options.set).get("technology");
  return [
    ...sources,
    ...[...(options.in ?? [])].map(([, path]) => path),
    ...[options.arch, technology].flatMap((path) => path ?? []),
  ];
}

/** The same for all names of one file, whether it exists yet or not. */
function identityOf(path: string): string {
  if (existsSync(path)) {
    const { dev, ino } = statSync(path, { bigint: true });
    return `${dev}:${ino}`;
  }
  const folder = dirname(resolve(path));
  return join(existsSync(folder) ? realpathSync(folder) : folder, basename(path));
}

/** Refuses a target that cannot be written, or that is an input, an earlier target or one of the `others`. */
export function checkTargets(targets: readonly Target[], inputs: readonly string[], others: readonly Target[]): void {
  const read = new Set(inputs.filter(existsSync).map(identityOf));
  const written = new Map(others.map(([writer, path]) => [identityOf(path), writer]));
  for (const [writer, path] of targets) {
    if (path === "") throw new InputError(`${writer} needs the name of a file`);
    if (path.endsWith("/")) throw new InputError(`cannot write '${path}': it names a directory`);
    checkWritable(path);
    const identity = identityOf(path);
    if (read.has(identity)) throw new InputError(`${writer} would overwrite the source '${path}'`);
    if (written.has(identity)) throw new InputError(`${written.get(identity)} and ${writer} both write '${path}'`);
    written.set(identity, writer);
  }
}
