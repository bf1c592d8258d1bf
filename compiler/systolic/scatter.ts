import { forEachEdge, newRun, type Run, type Segment } from "./graph.ts";

/** The part of a segment from `first` to before `end`, if it has one. */
function clipped(segment: Segment, first: number, end: number): Segment[] {
  const part = segment.copy();
  part.first = Math.max(first, segment.first);
  part.end = Math.min(end, segment.end);
  part.at = segment.valueAt(part.first);
  return part.first < part.end ? [part] : [];
}

function pieceOf(run: Run, first: number, end: number): Run {
  const operands = run.operands.map((segments) => segments.flatMap((segment) => clipped(segment, first, end)));
  const piece = newRun(run.id, run.op, { first, end }, operands, run);
  for (const output of run.outputs) {
    const from = Math.max(first, output.first);
    const address = output.address + output.stride * (from - output.first);
    if (from < Math.min(end, output.end))
      piece.outputs.push({ ...output, first: from, end: Math.min(end, output.end), address });
  }
  return piece;
}

/** The times at which each run's takers, or the values that it keeps, change. */
function changesOf(runs: readonly Run[]): Set<number>[] {
  const changes = runs.map(({ first, end }) => new Set([first, end]));
  forEachEdge(runs, (consumer, segment, producer) => {
    if (producer !== consumer) changes[producer.id].add(segment.at).add(segment.valueAt(segment.end - 1) + 1);
  });
  for (const { id, operands } of runs) {
    for (const segment of operands.flat())
      if (segment.isStationary || segment.kind === "constant") changes[id].add(segment.first);
  }
  return changes;
}

/**
 * A run whose instruction would change more often than a CE has slots becomes one run for each stretch, in the cell that
 * first takes its result. So the divisions of a triangular solve, each for another cell, go to those cells.
 */
export function scatterRestless(runs: Run[], slots: number): Run[] {
  const changes = changesOf(runs);
  const piecesOf = new Map<Run, Run[]>();
  for (const run of runs.filter(({ id }) => changes[id].size > Math.max(4, slots))) {
    const times = [...changes[run.id]].sort((a, b) => a - b);
    piecesOf.set(
      run,
      times.slice(1).map((end, at) => pieceOf(run, times[at], end)),
    );
  }
  if (piecesOf.size === 0) return runs;

  const all = runs.flatMap((run) => piecesOf.get(run) ?? run);
  const ranks = new Map<Run, number>();
  for (const consumer of all) {
    const redirect = (segment: Segment, piece: Run): Segment[] => {
      const holds = piece.first <= segment.at && segment.at < piece.end;
      const parts =
        segment.stride === 1
          ? clipped(segment, piece.first + segment.lead, piece.end + segment.lead)
          : holds
            ? [segment.copy()]
            : [];
      for (const part of parts) part.run = piece;
      if (parts.length > 0 && consumer.id > piece.id && !ranks.has(piece)) {
        ranks.set(piece, consumer.id - 0.5);
        piece.cell = consumer.cell;
      }
      return parts;
    };
    consumer.operands = consumer.operands.map((segments) =>
      segments.flatMap(
        (segment) =>
          (segment.run && piecesOf.get(segment.run)?.flatMap((piece) => redirect(segment, piece))) || segment,
      ),
    );
  }
  all.sort((a, b) => (ranks.get(a) ?? a.id) - (ranks.get(b) ?? b.id));
  for (const [id, run] of all.entries()) run.id = id;
  return all;
}
