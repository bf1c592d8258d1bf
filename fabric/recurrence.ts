import type { DecodedMode, DecodedResident, Ring } from "./decode-chain.ts";

/** The least cycles that the recurrences within one CE leave a launch of its chain. */

interface Edge {
  to: DecodedMode;
  /** In iterations, and from the launch of one instruction to that of the other. */
  distance: number;
  latency: number;
}

function edgesOf(from: DecodedMode, readers: ReadonlyMap<Ring, { to: DecodedMode; delay: number }[]>): Edge[] {
  const { direct } = from.code;
  const stages = from.source.predicate === undefined ? from.code.stages : 1;
  const ways = [
    ...from.writes.map((route) => ({ route, latency: direct ? stages : stages + 2 })),
    ...from.sends.flatMap(({ part, route }) => (route && part === from.part ? { route, latency: stages + 2 } : [])),
  ];
  return ways.flatMap(({ route: { ring, lead }, latency }) =>
    (ring.kept ? [] : (readers.get(ring) ?? [])).map(({ to, delay }) => ({ to, distance: lead + delay, latency })),
  );
}

/** It looks at the cycles of dependences in which one value passes to a later iteration. A part that is stopped has `trips`. */
export function recurrenceOf(part: DecodedResident, trips = part.source.source.stop ? 0 : Infinity): number {
  if (trips === 0) return 0;
  const modes = part.modes.flat().filter(({ first, end }) => end - first > 2);
  const readers = new Map<Ring, { to: DecodedMode; delay: number }[]>();
  for (const to of modes)
    for (const [at, ring] of to.operands.entries())
      readers.set(ring, [...(readers.get(ring) ?? []), { to, delay: to.delays[at] ?? 0 }]);
  const edges = new Map(modes.map((mode) => [mode, edgesOf(mode, readers)]));
  let bound = 0;
  for (const [last, own] of edges) {
    for (const { to: start, distance, latency } of own.filter((edge) => edge.distance > 0)) {
      const [first, end] = [
        Math.max(start.first, last.first),
        Math.min(start.end, last.end, Math.min(start.first, last.first) + trips),
      ];
      const known = new Map([[last, 0]]);
      const wayFrom = (mode: DecodedMode): number => {
        if (!known.has(mode)) {
          known.set(mode, -Infinity);
          const within =
            mode.first <= first && mode.end >= end ? (edges.get(mode) ?? []).filter((edge) => edge.distance === 0) : [];
          known.set(mode, Math.max(...within.map((edge) => edge.latency + wayFrom(edge.to))));
        }
        return known.get(mode) ?? -Infinity;
      };
      const rounds = Math.floor((end - first - 1) / distance);
      if (rounds > 0) bound = Math.max(bound, rounds * (latency + wayFrom(start)));
    }
  }
  return bound;
}
