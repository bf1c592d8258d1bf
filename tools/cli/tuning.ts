import { createRequire } from "node:module";
import type * as V8 from "node:v8";

/** V8's flags, each with its default, the command's value and a sweep's. The library leaves its host's alone. */
const FLAGS: [flag: string, standard: number, ours: number, sweep: number][] = [
  // The heap may otherwise grow to four times what is alive, which doubles the memory of a large compilation.
  ["heap-growing-percent", 0, 25, 25],
];
// Node 20 optimises so eagerly that its compiler's threads hold up a short run. The flag is gone from later ones.
// A sweep leaves those threads no core at all.
if (process.version.startsWith("v20.")) FLAGS.push(["interrupt-budget", 67_584, 400_000, 1_600_000]);

export function setFlags(to: "standard" | "ours" | "sweep"): void {
  const { setFlagsFromString }: typeof V8 = createRequire(import.meta.url)("node:v8");
  for (const [flag, standard, ours, sweep] of FLAGS) setFlagsFromString(`--${flag}=${{ standard, ours, sweep }[to]}`);
}
