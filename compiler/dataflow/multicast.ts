import { MAX_DESTINATIONS } from "../../fabric/isa/program.ts";
import { ELEMENTS } from "../../fabric/isa/values.ts";
import type { Cut } from "./cut.ts";
import { type Dataflow, type FromMemory, helperOf, lineOf, type Run, stepsOf } from "./run.ts";
import { onlyIteration, shifted } from "./window.ts";

/** One stream for several CEs: one of them loads the words, and a move hands them to the others. */

/** Operands further apart than this along their line would keep the words waiting too long. */
const MAX_LEAD = 4;

interface Reader {
  run: Run;
  operand: number;
  segment: FromMemory;
}

/** For each line of addresses that several CEs read: its readers, CE by CE. */
function sharedLinesOf(runs: readonly Run[], { partOf }: Cut): Reader[][][] {
  const lines = new Map<string, Map<number, Reader[]>>();
  for (const run of runs) {
    for (const [operand, [segment, other]] of run.operands.entries()) {
      if (other || segment.kind !== "memory" || onlyIteration(segment.window)) continue;
      if (segment.stride.isConstant && segment.stride.constant === 0) continue;
      const key = lineOf(segment);
      const byPart = lines.get(key) ?? new Map<number, Reader[]>();
      const own = byPart.get(partOf[run.id]) ?? [];
      lines.set(key, byPart.set(partOf[run.id], own));
      own.push({ run, operand, segment });
    }
  }
  return [...lines.values()]
    .filter(({ size }) => size > 1)
    .flatMap((byPart) =>
      clustersOf(
        [...byPart].flatMap(([, own]) => own),
        partOf,
      ),
    );
}

/** Readers that are near each other along their line, by CE. */
function clustersOf(readers: Reader[], partOf: Cut["partOf"]): Reader[][][] {
  const clusters: { steps: number; byPart: Map<number, Reader[]> }[] = [];
  for (const reader of readers.sort((a, b) => stepsOf(b.segment) - stepsOf(a.segment))) {
    const steps = stepsOf(reader.segment);
    if ((clusters.at(-1)?.steps ?? Infinity) - steps > MAX_LEAD) clusters.push({ steps, byPart: new Map() });
    const { byPart } = clusters[clusters.length - 1];
    byPart.set(partOf[reader.run.id], [...(byPart.get(partOf[reader.run.id]) ?? []), reader]);
  }
  return clusters
    .filter(({ byPart }) => byPart.size > 1)
    .map(({ byPart }) => [...byPart].sort(([a], [b]) => a - b).map(([, own]) => own));
}

/** `free` has the slots that each part has left. Undefined if no stream can be shared. */
export function withMulticasts(
  dataflow: Dataflow,
  cut: Cut,
  free: number[],
): { dataflow: Dataflow; cut: Cut } | undefined {
  const { windows } = dataflow;
  const runs = [...dataflow.runs];
  const partOf = [...cut.partOf];
  const freeIn = ([{ run }]: readonly Reader[]): number => free[partOf[run.id]];

  const multicast = (group: readonly Reader[][]): void => {
    const owner = group.reduce((a, b) => (freeIn(b) > freeIn(a) ? b : a));
    if (freeIn(owner) < 1) return;
    const served = group.filter((each) => each !== owner).flat();
    const { segment: foremost } = served.reduce((a, b) => (stepsOf(b.segment) > stepsOf(a.segment) ? b : a));
    const leadOf = ({ segment }: Reader): number => stepsOf(foremost) - stepsOf(segment);
    const [window, other] = windows.union(served.map((reader) => shifted(reader.segment.window, -leadOf(reader))));
    if (other) return;
    const move = helperOf(owner[0].run, `move.${ELEMENTS[foremost.element].value}`, window, [
      [{ ...foremost, negated: false, window }],
    ]);
    move.id = runs.push(move) - 1;
    partOf.push(partOf[owner[0].run.id]);
    free[partOf[move.id]]--;
    for (const reader of served) {
      const {
        run: { id },
        operand,
        segment,
      } = reader;
      const { negated, window: own } = segment;
      const operands = runs[id].operands.with(operand, [
        { kind: "run", run: move, result: 0, lead: leadOf(reader), negated, window: own },
      ]);
      runs[id] = { ...runs[id], operands };
    }
  };

  // Where slots are short, the moves that serve most CEs get them.
  const groups = sharedLinesOf(dataflow.runs, cut).flatMap((parts) => {
    const count = Math.ceil(parts.length / (MAX_DESTINATIONS + 1));
    return Array.from({ length: count }, (_, at) =>
      parts.slice(Math.floor((at * parts.length) / count), Math.floor(((at + 1) * parts.length) / count)),
    );
  });
  for (const group of groups.sort((a, b) => b.length - a.length)) multicast(group);
  if (runs.length === dataflow.runs.length) return undefined;
  return { dataflow: { runs, windows }, cut: { ...cut, partOf: Int32Array.from(partOf) } };
}
