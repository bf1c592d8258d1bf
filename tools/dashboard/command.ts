import { pathToFileURL } from "node:url";
import { InputError } from "../../compiler/diagnostic.ts";
import { packagePath } from "../../compiler/files.ts";
import { jobOptions } from "../cli/options.ts";
import { bundledKernels } from "../kernels.ts";
import { type RunFlags, runCommand } from "../run/command.ts";
import type { Appearance } from "./canvas.ts";
import type { Subject } from "./frame.ts";

export type WatchFlags = Omit<RunFlags, "arch"> & {
  arch?: string[];
  each?: boolean;
  speed?: number;
  paused?: boolean;
  ascii?: boolean;
};

/** Source files make one program, as for `run`. A bundled kernel or a saved image stands alone. */
function programsOf(files: string[], each = false): string[][] {
  const bundled = bundledKernels().map(({ name }) => name);
  const alone = (file: string): boolean => each || bundled.includes(file) || /\.json$/i.test(file);
  const sources = files.filter((file) => !alone(file));
  return files.flatMap((file, at) => (alone(file) ? [[file]] : at === files.indexOf(sources[0]) ? [sources] : []));
}

export function appearanceOf({ ascii }: { ascii?: boolean }): Appearance {
  const { NO_COLOR, LC_ALL, LC_CTYPE, LANG } = process.env;
  const locale = LC_ALL || LC_CTYPE || LANG;
  return { colour: !NO_COLOR, ascii: ascii ?? Boolean(locale && !/utf-?8/i.test(locale)) };
}

export async function watchCommand(files: string[], flags: WatchFlags): Promise<number> {
  const { arch: architectures = [undefined], maxCycles, programArguments } = flags;
  const programs = programsOf(files, flags.each);
  const runs = programs.flatMap((files) => architectures.map((arch) => ({ files, arch })));
  if (flags.json && runs.length > 1) throw new InputError("--json takes one kernel and one architecture");
  if (flags.json || !process.stdout.isTTY || !process.stdin.isTTY || process.env.TERM === "dumb")
    return Math.max(...runs.map(({ files, arch }) => runCommand(files, { ...flags, advice: 0, arch })));

  const subjects = runs.map(({ files, arch }): Subject => {
    const names = [
      programs.length > 1 || architectures.length === 1 ? files[0] : "",
      architectures.length > 1 ? arch : "",
    ];
    const label = names.flatMap((name) => (name ? name.replace(/.*\//, "") : [])).join("@");
    return { label, files, options: { ...jobOptions({ ...flags, arch }), maxCycles }, programArguments };
  });
  // The workers compile while Ink loads.
  const { Session } = await import("./session.ts");
  const sessions = subjects.map((subject) => new Session(subject, flags));
  try {
    const app: typeof import("./app.ts") = await import(pathToFileURL(packagePath("dist", "dashboard.js")).href);
    await app.showDashboard(sessions, appearanceOf(flags));
  } finally {
    await Promise.all(sessions.map((session) => session.close()));
  }
  const refusal = sessions.find((session) => session.refusal)?.refusal;
  if (refusal) process.stderr.write(refusal.text);
  return refusal?.status ?? Number(sessions.some(({ outcome }) => outcome && outcome.verdict !== "verified"));
}
