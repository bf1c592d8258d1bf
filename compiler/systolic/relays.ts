import { MAX_DESTINATIONS } from "../../fabric/isa/program.ts";
import { addHelper, following, type Run } from "./graph.ts";
import type { Delivery, Instructions, Target } from "./modes.ts";

const MANY_PHASES = 3;

/** Localises broadcasts: where a result has more takers than an instruction has destinations, moves pass it on. */
export class Relays {
  private readonly runs: Run[];
  private readonly target: Target;
  /** Slots in use, by part. */
  private readonly load: number[];

  constructor(runs: Run[], target: Target, load: number[]) {
    this.runs = runs;
    this.target = target;
    this.load = load;
  }

  /** Says whether it had to add any. */
  add(instructions: Instructions): boolean {
    const { length } = this.runs;
    for (const run of this.runs.slice()) {
      const few = instructions.phases[run.id].every(({ deliveries }) => deliveries.length <= MAX_DESTINATIONS);
      if (few && !run.op.startsWith("load.")) continue;
      const sends = instructions.phases[run.id].map((phase) => instructions.split(run, phase).sends);
      const most = sends.reduce((a, b) => (b.length > a.length ? b : a));
      if (run.op.startsWith("load.")) {
        // A load answers to one buffer of its own CE.
        if (most.length > 1 || sends.flat().some(({ channel, lead }) => channel?.part !== run.part || lead > 0)) {
          this.relay(run, 0, [...new Set(sends.flat())], run.part, false);
        }
      } else if (most.length > MAX_DESTINATIONS) {
        // With many phases, takers of all times go into the tree, so that few begin and end at the run itself.
        this.thin(run, sends.length > MANY_PHASES ? [...new Set(sends.flat())] : most);
      }
    }
    return this.runs.length > length;
  }

  private thin(run: Run, all: Delivery[]): void {
    // The move that fills a delay must hear from its holder directly that the place is free.
    const filler = run.operands.flat().find(({ ordered }) => ordered)?.run;
    const sends = all.filter(({ channel }) => !(filler && channel?.readers.includes(filler)));
    const free = MAX_DESTINATIONS - (all.length - sends.length);
    const lists = [...new Set(sends.map(({ result }) => result))].map((result) => ({
      takers: sends.filter((each) => each.result === result),
      result,
      share: 1,
    }));
    for (let spare = free - lists.length; spare > 0; spare--) {
      lists.reduce((a, b) => (b.takers.length - b.share > a.takers.length - a.share ? b : a)).share++;
    }
    for (const { takers, result, share } of lists) {
      const distance = ({ channel }: Delivery): number =>
        channel ? Math.abs(channel.part - run.part + 0.25) : Infinity;
      this.branch(
        run,
        result,
        takers.sort((a, b) => distance(a) - distance(b) || 0),
        share,
      );
    }
  }

  /** The shallowest tree with `share` branches, of as few moves as can be; the nearest takers are served directly. */
  private branch(source: Run, result: number, takers: Delivery[], share: number): void {
    const own = this.target.arch.extensions.scratchpad ? 1 : 0;
    let reach = 1;
    while (share * reach < takers.length) reach = MAX_DESTINATIONS * reach + own;
    for (let left = share; takers.length > left; left--) {
      const group = takers.splice(-Math.min(reach, takers.length - left + 1));
      const parts = [...group.flatMap(({ channel }) => channel?.part ?? []), source.part];
      const host = parts.find((part) => this.load[part] < this.target.arch.ce.slots) ?? parts[0];
      this.relay(source, result, group, host, own === 1);
    }
  }

  /** With `sharing`, a taker in the host keeps its buffer, and the move reads the same. */
  private relay(source: Run, result: number, group: Delivery[], host: number, sharing: boolean): void {
    const first = Math.min(...group.map((each) => each.first));
    const end = Math.max(...group.map((each) => each.end));
    const type = this.target.isa.of(source.op).results[result];
    const move = addHelper(this.runs, source, `move.${type}`, { first, end }, [
      [following(source, result, first, end)],
    ]);
    move.part = host;
    this.load[host]++;
    const local = group.find(({ channel }) => channel?.part === host);
    const stays =
      sharing &&
      local?.lead === 0 &&
      !local.channel?.kept &&
      !local.channel?.exclusive &&
      local.channel?.timeline.length === 1;
    for (const delivery of group) {
      if (stays && delivery === local) continue;
      const { channel, outputs = [] } = delivery;
      for (const output of outputs) {
        source.outputs.splice(source.outputs.indexOf(output), 1);
        move.outputs.push(Object.assign(output, { result: 0 }));
      }
      for (const use of channel?.uses ?? []) {
        const within = use.at >= delivery.first && use.valueAt(use.end - 1) < delivery.end;
        if (use.run === source && use.result === result && within) Object.assign(use, { run: move, result: 0 });
      }
    }
    this.branch(
      move,
      0,
      group.filter((each) => !(sharing && each === local)),
      MAX_DESTINATIONS,
    );
  }
}
