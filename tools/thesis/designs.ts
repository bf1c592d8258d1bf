import { areaOf } from "../../fabric/arch/area.ts";
import { routesOf } from "../../fabric/arch/routing.ts";
import { loadArchitecture, overridden } from "../architecture.ts";
import { energyAndArea } from "../report/energy.ts";
import { SYNTHESISED_CES } from "./area.ts";
import { type Finding, fixed } from "./finding.ts";
import { runBundled } from "./measure.ts";

/** The experiments that price machines. */

/** An area at 45 nm, as it would be at the thesis's 90. */
const TO_90_NM = 4;
/** The thesis's CEs have single precision, and of the larger units only the floating add, multiply and divide. */
const THESIS_TILES = "[{ at: all, without: [double, half, integerMultiply, integerDivide, squareRoot, math] }]";

export function ceAreas(): Finding {
  const rows = SYNTHESISED_CES.map(({ name, area: published, preset, set }) => {
    const ceOf = (tiles: string): number =>
      TO_90_NM * areaOf(overridden(loadArchitecture(preset), new Map([...set, ["tiles", tiles]])), []).ces[0];
    const machine = [`--arch ${preset}`, ...set.map((pair) => `--set ${pair.join("=")}`)].join(" ");
    return {
      name,
      machine: `\`${machine}\``,
      published,
      model: ceOf(THESIS_TILES),
      ratio: ceOf(THESIS_TILES) / published,
      whole: ceOf("[]"),
    };
  });
  return {
    title: "The area of a CE, beside tables 5.2 and 5.3 of the thesis",
    method:
      `In mm2 at 90 nm, which is taken as four times the model's area at 45 nm, with \`tiles: ${THESIS_TILES}\`. These three ` +
      "CEs were the calibration of three coefficients, so their agreement is no test of the model. The last column is the " +
      "CE without that `tiles`, as the presets have it.",
    tables: [
      {
        name: "rows",
        columns: [
          ["name", "CE"],
          ["machine", "Machine"],
          ["published", "Published", fixed(3)],
          ["model", "Model", fixed(3)],
          ["ratio", "Ratio", fixed(2)],
          ["whole", "With all units", fixed(3)],
        ],
        rows,
      },
    ],
  };
}

const SEEDS = [1, 2, 3];
const SIZE = 32;

export function topologies(): Finding {
  const rows = ["qrd", "faddeev"].flatMap((kernel) =>
    ["honeycomb", "mesh", "torus"].map((topology) => {
      const runs = SEEDS.map((seed) =>
        runBundled(kernel, { arg: [["n", String(SIZE)]], set: [["topology", topology]], seed }),
      );
      const cycles = runs.map(({ counters }) => counters.cycles.total).sort((a, b) => a - b);
      const median = runs.find(({ counters }) => counters.cycles.total === cycles[SEEDS.length >> 1]) ?? runs[0];
      const { energy, area } = energyAndArea(median);
      return {
        kernel,
        topology,
        meanHops: routesOf(median.image.architecture).meanHops,
        cycles: median.counters.cycles.total,
        least: cycles[0],
        most: cycles[SEEDS.length - 1],
        microjoules: 1e6 * energy.joules,
        switchingMicrojoules: 1e6 * (energy.joules - energy.parts.leakage),
        networkMicrojoules: 1e6 * (energy.parts.routers + energy.parts.links),
        mm2: area.mm2,
        networkMm2: area.parts.routers + area.parts.links,
      };
    }),
  );
  return {
    title: "The honeycomb against a mesh and a torus",
    method:
      `\`fabric run KERNEL --arg n=${SIZE} --set topology=T\`, each with 64 tiles and 12 access routers. The figures are of the ` +
      `median of the seeds ${SEEDS.join(", ")}, beside the least and the most cycles. Hops are the mean between all tiles.`,
    tables: [
      {
        name: "rows",
        columns: [
          ["kernel", "Kernel"],
          ["topology", "Topology"],
          ["meanHops", "Hops", fixed(2)],
          ["cycles", "Cycles"],
          ["least", "Least"],
          ["most", "Most"],
          ["microjoules", "uJ", fixed(2)],
          ["switchingMicrojoules", "Without leakage", fixed(2)],
          ["networkMicrojoules", "Network uJ", fixed(3)],
          ["mm2", "mm2", fixed(2)],
          ["networkMm2", "Network mm2", fixed(2)],
        ],
        rows,
      },
    ],
  };
}
