import type { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import { addCounter, addHelper, following, forEachEdge, type Run, Segment } from "./graph.ts";

/** Changes to a scheduled band that fit it to what the machine has. */

/** The longest wait that is built from moves. */
const MAX_DELAY = 4;

/** Where a cell keeps the first value that a producer sends, and computes with the later ones in another operand. */
export function captureOf(run: Run): { kept: Segment; operand: number } | undefined {
  for (const [kept, ...others] of run.operands) {
    if (others.length > 0 || !kept.run || kept.run === run || (kept.stride === 1 && kept.length > 1)) continue;
    const operand = run.operands.findIndex(
      ([first]) =>
        first.run === kept.run && first.result === kept.result && first.stride === 1 && first.at === kept.at + 1,
    );
    if (operand >= 0) return { kept, operand };
  }
  return undefined;
}

/** Lets each such cell store that value in a mode of its own. The producer then needs no mode for it. */
export function captureFirstValues(runs: readonly Run[]): void {
  for (const run of runs) {
    const capture = captureOf(run);
    if (!capture) continue;
    const { kept, operand } = capture;
    const [flowing] = run.operands[operand];
    run.captures = operand;
    flowing.first = --run.first;
    flowing.at--;
    Object.assign(kept, { run, result: 0, at: run.first, stride: 0 });
  }
}

/** Without streams: an address count and a load or store for each sequence. */
export function addAccesses(runs: Run[]): void {
  const loads = new Map<string, Run>();
  const addressOf = (owner: Run, first: number, end: number, at: number, stride: number): Segment[] => {
    const address = new Segment({ first, end, at, stride: end - first > 1 ? stride : 0 });
    if (address.stride !== 0) address.takeFrom(addCounter(runs, owner, "i32", address));
    return [address];
  };
  for (const run of [...runs]) {
    for (const segment of run.operands.flat().filter(({ kind }) => kind === "memory")) {
      const { first, at, stride, element, negated } = segment;
      const end = segment.isStationary ? first + 1 : segment.end;
      const key = `${run.part} ${first} ${end} ${at} ${stride}`;
      const load =
        loads.get(key) ??
        addHelper(runs, run, `load.${element}`, { first, end }, [addressOf(run, first, end, at, stride)]);
      loads.set(key, load);
      segment.takeFrom(load);
      segment.negated = negated;
    }
    for (const { result, first, end, element, address, stride } of run.outputs.splice(0)) {
      const operands = [addressOf(run, first, end, address, stride), [following(run, result, first, end)]];
      addHelper(runs, run, `store.${element}`, { first, end }, operands);
    }
  }
}

/**
 * Without a scratchpad, a value for a later iteration goes round two moves: one holds it in its operand, and the other
 * may not refill that operand until the first has launched. Says whether every wait was short enough.
 */
export function addDelays(runs: Run[], isa: InstructionSet): boolean {
  const waiting = new Map<string, Segment[]>();
  forEachEdge(runs, (consumer, segment, producer) => {
    const alone = consumer.operands.some((segments) => segments[0] === segment && segment.length === 1);
    const isState = consumer === producer && segment.lead === 1;
    if (segment.lead === 0 || segment.stride === 0 || alone || isState) return;
    const key = `${producer.id} ${segment.result}`;
    waiting.set(key, [...(waiting.get(key) ?? []), segment]);
  });
  for (let segments of waiting.values()) {
    for (let round = 0; segments.length > 0; round++) {
      const [{ run: producer, result }] = segments;
      if (!producer || round === MAX_DELAY) return false;
      const op = `move.${isa.of(producer.op).results[result]}`;
      const first = Math.min(...segments.map(({ at }) => at));
      const end = Math.max(...segments.map(({ at, length }) => at + length));
      const filler = addHelper(runs, producer, op, { first, end }, [[following(producer, result, first, end)]]);
      const held = Object.assign(following(filler, 0, first + 1, end + 1, 1), { ordered: true });
      const holder = addHelper(runs, producer, op, held, [[held]]);
      if (end > first + 1)
        filler.operands.push([new Segment({ first, end: first + 1 }), following(holder, 0, first + 1, end)]);
      for (const segment of segments) Object.assign(segment, { run: holder, result: 0, at: segment.at + 1 });
      segments = segments.filter(({ lead }) => lead > 0);
    }
  }
  return true;
}
