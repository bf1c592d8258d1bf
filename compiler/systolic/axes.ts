import type { Loop } from "../analysis/control-flow.ts";
import type { Axis } from "./nest.ts";
import type { Projecting } from "./project.ts";
import type { Area } from "./shadow.ts";
import type { Survey } from "./survey.ts";
import type { Issue, Stage } from "./walk-code.ts";

/** Sibling loops multiply the ways; past this many, only those with the fewest cells are kept. */
const MAX_PROJECTIONS = 24;

export interface Projection {
  /** The loops that are time: one on each path through the nest. */
  time: Axis[];
  /** About how many instructions the array has. */
  cells: number;
  /** In place of `time`: a design that the user has chosen. It gets no more CEs than it has cells. */
  design?: { project: (areas: readonly Area[]) => Projecting; cells: number; summary: string };
}

/** The projections along axes, those with the fewest cells first. */
export function projectionsOf({ axis, issues }: Stage, survey: Survey): Projection[] {
  const waysOf = (own: Axis, depth: number, inside: readonly Issue[]): Projection[] => {
    const cellsOf = (list: readonly Issue[], at: number): number =>
      list.reduce((sum, issue) => sum + survey.cellsOf(issue, at), 0);
    const children = new Map<Loop, Axis>(
      inside.flatMap(({ statement }) => statement.axes.slice(depth + 1, depth + 2)).map((each) => [each.loop, each]),
    );
    let deeper: Projection[] = [
      {
        time: [],
        cells: cellsOf(
          inside.filter(({ statement }) => statement.axes.length === depth + 1),
          -1,
        ),
      },
    ];
    for (const child of children.values()) {
      const ways = waysOf(
        child,
        depth + 1,
        inside.filter(({ statement }) => statement.axes[depth + 1] === child),
      );
      deeper = best(
        deeper.flatMap((so) => ways.map((way) => ({ time: [...so.time, ...way.time], cells: so.cells + way.cells }))),
      );
    }
    return best([{ time: [own], cells: cellsOf(inside, depth) }, ...(children.size > 0 ? deeper : [])]);
  };
  return waysOf(
    axis,
    0,
    issues.filter(({ statement }) => statement.axes.length > 0),
  );
}

function best(ways: Projection[]): Projection[] {
  return ways.sort((a, b) => a.cells - b.cells).slice(0, MAX_PROJECTIONS);
}
