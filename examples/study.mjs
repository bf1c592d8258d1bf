// A design study with the library: sweeps two keys, and sets the best point beside the processors.
import { compare, sweep } from "redefine-fabric";

const arg = { n: 6 };
const { points } = await sweep("qrd", { arg, vary: { rows: [2, 4], "memory.banks": [2, 8] } });
const energyDelay = ({ energy, seconds }) => energy.joules * seconds;
const [best] = points.filter(({ verified }) => verified).sort((a, b) => energyDelay(a) - energyDelay(b));
console.log(`best of ${points.length} in energy x delay: ${JSON.stringify(best.parameters)}`);

const modelled = ["inorder", "inorder-tuned", "superscalar"];
const { fabric, baselines } = await compare("qrd", { arg, set: best.parameters, baselines: modelled });
for (const { name, cycles, energy } of [{ name: "fabric", ...fabric }, ...baselines])
  console.log(`${name}: ${cycles} cycles, ${(1e9 * energy.joules).toFixed(0)} nJ`);
