import { forEachEdge, type Run } from "./graph.ts";

/** A value may wait this many iterations where that keeps a run in step with its producer. */
const TOLERATED_LEAD = 2;
/** Rounds after which offsets that still grow are taken to come from a cycle that no schedule can meet. */
const MAX_ROUNDS = 64;

/**
 * The offset of each run's times from the chain's iterations, such that no value is used before it is made. With
 * `skewed`, a value that stays in its CE waits an iteration, so that the CE's instructions need not wait for each other.
 */
function offsetsOf(runs: readonly Run[], skewed: boolean): Float64Array | undefined {
  const offsets = new Float64Array(runs.length);
  const wait = (consumer: Run, producer: Run): number =>
    Number(skewed && consumer !== producer && consumer.part === producer.part);
  for (const run of runs) {
    let [least, inStep] = [-Infinity, -Infinity];
    forEachEdge([run], (_, segment, producer) => {
      if (producer.id >= run.id) return;
      least = Math.max(least, offsets[producer.id] - segment.lead + wait(run, producer));
      inStep = Math.max(
        inStep,
        offsets[producer.id] + (segment.isStationary ? 0 : Math.min(0, TOLERATED_LEAD - segment.lead)),
      );
    });
    if (least > -Infinity) offsets[run.id] = Math.max(least, inStep);
  }
  for (let round = 0; round < MAX_ROUNDS; round++) {
    let changed = false;
    forEachEdge(runs, (consumer, segment, producer) => {
      const least = offsets[producer.id] - segment.lead + wait(consumer, producer);
      changed ||= least > offsets[consumer.id];
      offsets[consumer.id] = Math.max(offsets[consumer.id], least);
    });
    if (!changed) return offsets;
  }
  return undefined;
}

/** Delays each run that would be far ahead of all its consumers, so that its values need not wait. */
function closeGaps(runs: readonly Run[], offsets: Float64Array): void {
  const slack = new Float64Array(runs.length).fill(Infinity);
  const note = (consumer: Run, lead: number, { id }: Run): void => {
    if (id !== consumer.id) slack[id] = Math.min(slack[id], lead + offsets[consumer.id] - offsets[id]);
  };
  forEachEdge(runs, (consumer, { lead }, producer) => producer.id > consumer.id && note(consumer, lead, producer));
  for (const run of runs.toReversed()) {
    if (slack[run.id] > 2 * TOLERATED_LEAD && slack[run.id] < Infinity) offsets[run.id] += slack[run.id] - 1;
    forEachEdge([run], (consumer, { lead }, producer) => note(consumer, lead, producer));
  }
}

/** For each run, the first iteration of all the runs that it is joined to by values. */
function beginningsOf(runs: readonly Run[], offsets: Float64Array): number[] {
  const leader = Int32Array.from(runs.keys());
  const find = (id: number): number => {
    let at = id;
    for (; leader[at] !== at; at = leader[at]) leader[at] = leader[leader[at]];
    return at;
  };
  forEachEdge(runs, (consumer, _, producer) => {
    leader[find(consumer.id)] = find(producer.id);
  });
  const earliest = new Float64Array(runs.length).fill(Infinity);
  for (const { id, first } of runs) earliest[find(id)] = Math.min(earliest[find(id)], first + offsets[id]);
  return runs.map(({ id }) => earliest[find(id)]);
}

/** Turns the times of a band's runs into iterations from `start` on. Says whether there is a schedule. */
export function schedule(runs: readonly Run[], skewed: boolean, start: number): boolean {
  const offsets = offsetsOf(runs, skewed);
  if (!offsets) return false;
  closeGaps(runs, offsets);
  const beginnings = beginningsOf(runs, offsets);
  const shiftOf = ({ id }: Run): number => (offsets[id] - beginnings[id] + start) | 0;
  for (const run of runs) {
    const shift = shiftOf(run);
    for (const span of [run, ...run.outputs]) {
      span.first += shift;
      span.end += shift;
    }
    for (const segments of run.operands) {
      for (const segment of segments) {
        segment.first += shift;
        segment.end += shift;
        if (segment.run) segment.at += shiftOf(segment.run);
      }
    }
  }
  return true;
}
