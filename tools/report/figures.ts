import { dynamicSizesOf } from "../../compiler/dynamic.ts";
import type { Image, Nest } from "../../compiler/image/schema.ts";
import type { Run } from "../run/execute.ts";

/** What reports of every form read off a run. */

/** The nest with the most operations. */
export function mainNest({ nests }: Image): Nest | undefined {
  return nests.toSorted((a, b) => b.operations - a.operations)[0];
}

export function mappingOf(image: Image): string {
  return mainNest(image)?.mapping ?? "generic";
}

export function cesUsed({ counters }: Pick<Run, "counters">): number {
  return counters.ces.filter(({ launch }) => launch > 0).length;
}

/** The user's design beside its run. The work ratio is the thesis's: CEs x cycles over ideal cells x steps. */
export function designOf({
  image,
  longest,
}: Run): (Nest["design"] & { cycles: number; workRatio: number; otherLoops: boolean }) | undefined {
  const design = image.nests.find((nest) => nest.design)?.design;
  const cycles = longest.counters.cycles.total;
  if (!design) return undefined;
  const workRatio = (cesUsed(longest) * cycles) / (design.cells * design.steps);
  return { ...design, cycles, workRatio, otherLoops: image.nests.some((nest) => !nest.design) };
}

export function secondsOf({ counters, image }: Run): number {
  return counters.cycles.total / (image.architecture.clockMHz * 1e6);
}

/** Of a whole program, or of a kernel that called `exit`. */
export function exitStatusOf({ image, host, calls, returnValue }: Run): number | undefined {
  const status = host?.status ?? (image.layout.program || calls ? Number(returnValue ?? 0) : undefined);
  return status === undefined ? undefined : status & 0xff;
}

/** A program's bytes, read as UTF-8. */
export function decoded(bytes = ""): string {
  return Buffer.from(bytes, "latin1").toString();
}

/** What follows a run's name, if it has dynamic sizes. */
export function dynamicNote({ layout }: Image): string {
  const sizes = dynamicSizesOf(layout);
  return sizes.length > 0 ? `; dynamic ${sizes.join(", ")}` : "";
}
