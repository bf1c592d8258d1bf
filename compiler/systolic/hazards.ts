import type { Folding } from "./fold.ts";
import type { Run } from "./graph.ts";

interface Instance {
  run: Run;
  time: number;
}

/** Whether `reader` has launched at `time` by the time that `word` exists. An instruction's instances launch in order. */
function precedes(reader: Run, time: number, word: Instance, folding: Folding): boolean {
  const band = folding.bandOf(reader);
  const reached = new Map([[word.run, word.time]]);
  const pending = [word.run];
  for (let run = pending.pop(); run; run = pending.pop()) {
    const latest = reached.get(run) ?? 0;
    if (run === reader && latest >= time) return true;
    for (const segment of run.operands.flat()) {
      const producer = segment.run;
      if (!producer || segment.first > latest || folding.bandOf(producer) !== band) continue;
      const made = segment.valueAt(Math.min(latest, segment.end - 1));
      if (made <= (reached.get(producer) ?? -Infinity)) continue;
      reached.set(producer, made);
      pending.push(producer);
    }
  }
  return false;
}

/** Whether every read of these addresses' old values is sure to come before the store that replaces it. */
export function storesSafely(runs: readonly Run[], contested: ReadonlySet<number>, folding: Folding): boolean {
  if (contested.size === 0) return true;
  const wordAt = new Map<number, Instance>();
  for (const run of runs) {
    for (const { first, end, address, stride } of run.outputs) {
      for (let time = first, at = address; time < end; time++, at += stride)
        if (contested.has(at)) wordAt.set(at, { run, time });
    }
  }
  const low = [...contested].reduce((a, b) => Math.min(a, b));
  const high = [...contested].reduce((a, b) => Math.max(a, b));
  for (const reader of runs) {
    for (const segment of reader.operands.flat()) {
      const ends = [segment.at, segment.valueAt(segment.end - 1)];
      if (segment.kind !== "memory" || Math.max(...ends) < low || Math.min(...ends) > high) continue;
      for (let time = segment.first; time < (segment.isStationary ? segment.first + 1 : segment.end); time++) {
        const word = wordAt.get(segment.valueAt(time));
        if (!word || folding.bandOf(reader) < folding.bandOf(word.run)) continue;
        if (folding.bandOf(reader) > folding.bandOf(word.run) || !precedes(reader, time, word, folding)) return false;
      }
    }
  }
  return true;
}
