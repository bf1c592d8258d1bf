import { plural } from "../../compiler/diagnostic.ts";
import { type Axis, isWorkload, valuesAt } from "./grid.ts";
import { areaOf, isMeasured, type Measured, type Point } from "./point.ts";

/** What cycles are traded against. */
export const COSTS = {
  ces: { name: "CEs", label: "CEs used", of: ({ cesUsed }: Measured): number | undefined => cesUsed },
  area: { name: "CE area", label: "area of the CEs used, mm2 at 90 nm", of: areaOf },
  machine: {
    name: "area",
    label: "area of the machine, mm2",
    of: ({ area }: Measured): number | undefined => area?.mm2,
  },
  energy: {
    name: "energy",
    label: "energy, nJ",
    of: ({ energy }: Measured): number | undefined => energy && 1e9 * energy.joules,
  },
};

export type Cost = keyof typeof COSTS;
export const COST_KEYS = Object.keys(COSTS) as Cost[];

/** The points that no other beats in cycles or cost without losing in the other, cheapest first. */
export function paretoFront(points: readonly Measured[], costOf: (point: Measured) => number | undefined): Measured[] {
  const ranked = points
    .flatMap((point) =>
      costOf(point) === undefined ? [] : { point, cost: costOf(point) ?? 0, cycles: point.cycles.total },
    )
    .sort((a, b) => a.cost - b.cost || a.cycles - b.cycles);
  const front: typeof ranked = [];
  for (const each of ranked) {
    const last = front.at(-1);
    if (!last || each.cycles < last.cycles || (each.cycles === last.cycles && each.cost === last.cost))
      front.push(each);
  }
  return front.map(({ point }) => point);
}

/** A sweep's finished points, in the order of its grid. */
export class Results {
  readonly title: string;
  readonly axes: Axis[];
  readonly points: Point[];
  readonly measured: Measured[];
  /** Of those, how many were checked to a tolerance. */
  readonly inexact: number;
  /** Points that were asked for, and have not ended. */
  readonly missing: number;
  /** The measured points by their arguments, sizes and macros: cycles are only compared within one problem. */
  readonly problems: Map<string, Measured[]>;
  readonly best: Record<Cost, Set<Measured>>;

  constructor({ title, axes }: { title: string; axes: Axis[] }, points: Iterable<Point>, expected: number) {
    this.title = title;
    this.axes = axes;
    this.points = [...points].sort((a, b) => a.index - b.index);
    this.measured = this.points.filter(isMeasured);
    this.inexact = this.measured.filter(({ fastMath }) => fastMath).length;
    this.missing = expected - this.points.length;
    this.problems = this.grouped(isWorkload);
    const rivals = this.hasRivals ? [...this.problems.values()] : [];
    const best = (cost: Cost): Set<Measured> =>
      new Set(rivals.flatMap((points) => paretoFront(points, COSTS[cost].of)));
    this.best = { ces: best("ces"), area: best("area"), machine: best("machine"), energy: best("energy") };
  }

  /** Whether some problem was run in more than one way. */
  get hasRivals(): boolean {
    return this.axes.some((axis) => !isWorkload(axis) && axis.values.length > 1);
  }

  valuesOf({ index }: Point): string[] {
    return valuesAt(this.axes, index);
  }

  /** `KEY=VALUE ...`, of the axes that are wanted. */
  nameOf(point: Point, wanted: (axis: Axis) => boolean = () => true): string {
    const values = this.valuesOf(point);
    return this.axes.flatMap((axis, at) => (wanted(axis) ? `${axis.key}=${values[at]}` : [])).join(" ");
  }

  /** The measured points that agree on the wanted axes, under their name. */
  grouped(wanted: (axis: Axis) => boolean): Map<string, Measured[]> {
    const groups = new Map<string, Measured[]>();
    for (const point of this.measured) {
      const name = this.nameOf(point, wanted);
      const group = groups.get(name) ?? [];
      groups.set(name, group);
      group.push(point);
    }
    return groups;
  }

  /** A folder from before the model of energy and area has only the thesis's area of the CEs used. */
  get isPriced(): boolean {
    return this.measured.every(({ area }) => area);
  }

  /** The costs that the terminal and the page show. */
  get costs(): Cost[] {
    return this.isPriced ? ["ces", "machine", "energy"] : ["ces", "area"];
  }

  /** The costs for which this point is one of the best trade-offs. */
  bestFor(point: Point): Cost[] {
    return this.costs.filter((cost) => isMeasured(point) && this.best[cost].has(point));
  }

  get summary(): string {
    const counts = {
      verified: this.measured.length - this.inexact,
      "verified to a tolerance": this.inexact,
      failed: this.points.length - this.measured.length,
      missing: this.missing,
    };
    const parts = Object.entries(counts).flatMap(([state, count]) => (count > 0 ? `${count} ${state}` : []));
    return [plural(this.points.length + this.missing, "point"), parts.join(", ")].filter(Boolean).join(": ");
  }

  /** The cycles of a run that made NaNs, say, may mean little, though it is verified. */
  get warningNotes(): string[] {
    const warned = this.measured.filter(({ warnings }) => warnings);
    if (warned.length === 0) return [];
    const [first] = warned;
    return [
      `Warnings at ${plural(warned.length, "point")}; the JSON and the CSV have them all. At ${this.nameOf(first)}:`,
      ...(first.warnings ?? []),
    ];
  }

  /** Where the areas come from, and which points have none. */
  get areaNotes(): string[] {
    if (this.isPriced) return [];
    const reasons = this.measured.flatMap(({ ceArea }) => (typeof ceArea === "string" ? ceArea : []));
    const counted = [...new Set(reasons)].map(
      (reason) =>
        `The thesis gives no area for ${plural(reasons.filter((each) => each === reason).length, "point")}: ${reason}.`,
    );
    const source =
      "Area is the CEs used times the thesis's 90 nm figure for one, whatever its pipeline depths, without routers and memory.";
    return reasons.length < this.measured.length ? [source, ...counted] : counted;
  }
}
