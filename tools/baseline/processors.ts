import { grouped, plural } from "../../compiler/diagnostic.ts";
import type { Image } from "../../compiler/image/schema.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import type { TrialOptions } from "../run/checked.ts";
import type { Run } from "../run/execute.ts";
import { type Baseline, UNEQUAL_LIBERTY } from "./comparison.ts";
import { listingOf } from "./core/listing.ts";
import { Core, type CoreCounters } from "./core/pipeline.ts";
import { processorArea } from "./cost/area.ts";
import { inOrderDesign, superscalarDesign } from "./cost/design.ts";
import { processorEnergy } from "./cost/energy.ts";
import { Follower } from "./follower.ts";
import { InOrder } from "./inorder.ts";
import { MODELLED, type ModelledName } from "./names.ts";
import { Superscalar, type SuperscalarCounters } from "./superscalar/pipeline.ts";
import { compileTuned } from "./tuned/compile.ts";
import { inOrderTarget, superscalarTarget, type Target } from "./tuned/target.ts";

type Counters = CoreCounters | SuperscalarCounters;

function followerOf(name: ModelledName, distort: Target["distort"]): Follower<Counters> {
  if (name === "inorder") return new InOrder();
  const [targetOf, Made] = name === "superscalar" ? [superscalarTarget, Superscalar] : [inOrderTarget, Core];
  return new Follower<Counters>(
    (image) => compileTuned(image, { ...targetOf(image.architecture), distort }),
    (arch) => new Made(arch),
  );
}

function summaryOf(name: ModelledName, counters: Counters, { superscalar }: Architecture): string {
  const instructions = plural(counters.instructions, "instruction");
  if ("stalls" in counters) {
    const { operands, branches, cache } = counters.stalls;
    const stalls = `${grouped(operands)} waiting for operands + ${grouped(branches)} lost to branches + ${grouped(cache)} to the cache`;
    return `a single-issue core at the same clock${name === "inorder" ? "" : ", with a tuned compiler"}: ${instructions} + ${stalls}`;
  }
  const { cycles, vectorInstructions, mispredictions, misses, l2Misses } = counters;
  const rate = (counters.instructions / Math.max(1, cycles)).toFixed(2);
  return [
    `an out-of-order core, ${superscalar.width} wide at ${grouped(superscalar.clockMHz)} MHz: ${instructions}, ${rate} a cycle`,
    `${grouped(vectorInstructions)} on vectors; ${plural(mispredictions, "misprediction")}`,
    `misses: ${grouped(misses)} in L1 and ${grouped(l2Misses)} in L2`,
  ].join(", ");
}

/** The modelled processors that follow one run. */
export class Processors {
  readonly followers: ReadonlyMap<ModelledName, Follower<Counters>>;

  /** Names that are not of modelled processors are passed over. */
  constructor(names: readonly string[] = MODELLED, distort?: Target["distort"]) {
    const wanted = MODELLED.filter((name) => names.includes(name));
    this.followers = new Map(wanted.map((name) => [name, followerOf(name, distort)]));
  }

  readonly onTrial: NonNullable<TrialOptions["onTrial"]> = (trial) => {
    const repeats = [...this.followers.values()].map(({ onTrial }) => onTrial(trial));
    return (libraryCalls, result) => {
      for (const repeat of repeats) repeat(libraryCalls, result);
    };
  };

  /** The first wrong result, with the name of its processor. */
  get mismatch(): string | undefined {
    return [...this.followers]
      .map(([name, { result }]) => result.mismatch && `${result.mismatch} (${name})`)
      .find(Boolean);
  }

  /** The code that each ran beside an image. */
  listings({ reference }: Image): [name: ModelledName, text: string][] {
    return [...this.followers].flatMap(([name, { programs }]): [ModelledName, string][] => {
      const [, program] = [...programs].find(([image]) => image.reference === reference) ?? [];
      return program ? [[name, listingOf(program.code)]] : [];
    });
  }

  baselines({ image, closeness }: Pick<Run, "image" | "closeness">): Baseline[] {
    const { architecture: arch } = image;
    return [...this.followers].map(([name, follower]) => {
      const { mismatch, cycles, ...details } = follower.result;
      const { counters, traffic } = follower.processor;
      const programs = [...follower.programs.values()];
      const design = name === "superscalar" ? superscalarDesign(arch) : inOrderDesign(arch);
      const seconds = cycles / (design.clockMHz * 1e6);
      const area = processorArea(arch, design);
      const words = programs.flatMap(({ executable }) => executable.words);
      const transformations = [...new Set(programs.flatMap((program) => [...program.transformations]))];
      const loops =
        transformations.length > 0
          ? `its loops were ${transformations.join(", ")}`
          : "its loops are as they were written";
      return {
        name,
        kind: "modelled",
        cycles,
        seconds,
        energy: processorEnergy(arch, design, { words, counters, traffic, seconds, mm2: area.mm2 }),
        area,
        verified: mismatch === undefined,
        caveat: mismatch ? "the core's results are wrong" : closeness && UNEQUAL_LIBERTY,
        remarks: [
          summaryOf(name, counters, arch),
          ...(name === "inorder" ? [] : [loops]),
          ...(mismatch ? [`WRONG: ${mismatch}`] : []),
        ],
        details: {
          clockMHz: design.clockMHz,
          ...details,
          ...traffic,
          ...(name !== "inorder" && { transformations }),
          mismatch,
        },
      };
    });
  }
}
