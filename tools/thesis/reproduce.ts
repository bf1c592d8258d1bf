import { setImmediate } from "node:timers/promises";
import { InputError, nearest } from "../../compiler/diagnostic.ts";
import { updaterOf } from "../markdown.ts";
import { REPORT_SCHEMA, toJson } from "../report/json.ts";
import { blockSize, closedForms, depth, pairs } from "./curves.ts";
import { ceAreas, topologies } from "./designs.ts";
import { type Finding, findingJson, findingMarkdown, findingText } from "./finding.ts";
import { extensions, faddeev, tuned } from "./machines.ts";

export interface ReproduceFlags {
  json?: boolean;
  update?: string;
}

/** Studies of our own, which run only when they are named. */
const STUDIES = new Map(Object.entries({ area: ceAreas, topologies }));
const EXPERIMENTS = new Map(
  Object.entries({ faddeev, qrd: closedForms, block: blockSize, depth, pairs, extensions, tuned }),
);

export async function reproduceCommand(wanted: string[], { json, update }: ReproduceFlags): Promise<void> {
  const experiments = [...new Set(wanted.length > 0 ? wanted : EXPERIMENTS.keys())].map((name) => {
    const run = EXPERIMENTS.get(name) ?? STUDIES.get(name);
    if (!run)
      throw new InputError(
        `no experiment is named '${name}'; the nearest is '${nearest(name, [...EXPERIMENTS.keys(), ...STUDIES.keys()])}'`,
      );
    return { name, run };
  });
  const markers = experiments.map(({ name }) => `reproduce ${name}`);
  const rewrite = update === undefined ? undefined : updaterOf(update, markers);
  const findings = new Map<string, Finding>();
  for (const { name, run } of experiments) {
    const finding = run();
    if (!json) process.stdout.write(`${findings.size > 0 ? "\n" : ""}${findingText(finding)}`);
    findings.set(name, finding);
    // A closed pipe is only noticed when the event loop turns.
    await setImmediate();
  }
  rewrite?.([...findings.values()].map(findingMarkdown));
  const all = [...findings].map(([name, finding]) => findingJson(name, finding));
  if (json) process.stdout.write(`${toJson({ schema: REPORT_SCHEMA, experiments: all })}\n`);
}
