import type { Image } from "../../compiler/image/schema.ts";
import { tileName } from "../../fabric/arch/topology.ts";
import type { ComputeElement } from "../../fabric/ce/compute-element.ts";
import type { Machine } from "../../fabric/machine.ts";
import type { Pieces } from "../data/table.ts";
import type { Run } from "../run/execute.ts";
import { lineName, runName, STATE_NAMES } from "./labels.ts";
import { printable } from "./markup.ts";
import type { Launch, Observer, Site } from "./recorder.ts";

/** Some 140 MB of JSON, which a viewer can still open. */
const MAX_SLICES = 1_000_000;
const PROCESS = 1;
/** The track of the calls. Tile t has the track FIRST_CE + t. */
const CALLS = 1;
const FIRST_CE = 2;
const BUSY_STATES = ["launch", "operandWait", "ackWait", "networkWait", "configure"] as const;

interface Slice {
  name: string;
  cat: "call" | "hyperop" | "cycles";
  tid: number;
  ts: number;
  dur: number;
  args: Record<string, string | number | undefined> | undefined;
}

/** A CE's counters as last seen, and its slices that are still growing. */
interface Track {
  seen: number[];
  hyperOp: Slice | undefined;
  state: Slice | undefined;
}

function metadata(name: string, tid: number, args: object): string {
  return JSON.stringify({ ph: "M", name, pid: PROCESS, tid, args });
}

/**
 * A timeline in Chrome's Trace Event Format. A cycle is written as a microsecond: whole numbers nest exactly, where
 * the fractions of a real clock would be rounded into overlaps.
 */
export class Timeline implements Observer {
  /** The first cycle that was left out, if the limit was reached. */
  cutAt: number | undefined;
  readonly limit: number;
  /** In the order that they begin, each before those inside it. */
  private readonly slices: Slice[] = [];
  private readonly launchArgs = new Map<Site, Slice["args"]>();
  private current: { image: Image; call: Slice; tracks: Track[] } | undefined;
  private calls = 0;

  constructor(limit: number = MAX_SLICES) {
    this.limit = limit;
  }

  begin(image: Image, cycle: number): void {
    if (this.isFull(cycle)) return;
    const { rows, cols } = image.architecture;
    const call = this.open(printable(image.kernel), "call", CALLS, cycle, { call: ++this.calls });
    const tracks = Array.from(
      { length: rows * cols },
      (): Track => ({ seen: BUSY_STATES.map(() => 0), hyperOp: undefined, state: undefined }),
    );
    this.current = { image, call, tracks };
  }

  observe(cycle: number, launches: readonly Launch[], machine: Machine): void {
    if (!this.current || this.isFull(cycle)) return;
    const { image, call, tracks } = this.current;
    call.dur++;
    for (let tile = 0, launched = 0; tile < tracks.length; tile++) {
      const [track, ce] = [tracks[tile], machine.ces[tile]];
      if (!ce.occupied && !track.hyperOp) continue;
      const cycles = ce.cyclesUntil(machine.now);
      const index = BUSY_STATES.findIndex((state, at) => cycles[state] !== track.seen[at]);
      if (index < 0) continue;
      track.seen[index]++;
      const name = STATE_NAMES[BUSY_STATES[index]];
      const site = launches[launched]?.tile === tile ? launches[launched++].site : undefined;
      track.hyperOp ??= this.open("HyperOp", "hyperop", FIRST_CE + tile, cycle, undefined);
      if (!track.hyperOp.args) identify(track.hyperOp, image, machine, ce);
      if (site || track.state?.name !== name)
        track.state = this.open(name, "cycles", FIRST_CE + tile, cycle, site && this.argsOf(site));
      track.hyperOp.dur++;
      track.state.dur++;
      if (!ce.occupied) track.hyperOp = track.state = undefined;
    }
  }

  *pieces(run: Run): Pieces {
    const { cols, clockMHz } = run.image.architecture;
    const otherData = { timeUnit: "1 us is 1 cycle", clockMHz, cycles: run.counters.cycles, cutAtCycle: this.cutAt };
    yield `{"otherData":${JSON.stringify(otherData)},"traceEvents":[\n`;
    yield metadata("process_name", CALLS, { name: `${runName(run)}; 1 us is 1 cycle` });
    const names = ["calls", ...run.counters.ces.map((_, tile) => `CE ${tileName(cols, tile)}`)];
    for (const [index, name] of names.entries()) {
      yield `,\n${metadata("thread_name", CALLS + index, { name })}`;
      yield `,\n${metadata("thread_sort_index", CALLS + index, { sort_index: index })}`;
    }
    for (const slice of this.slices) yield `,\n{"ph":"X","pid":${PROCESS},${JSON.stringify(slice).slice(1)}`;
    yield "\n]}\n";
  }

  private isFull(cycle: number): boolean {
    if (this.slices.length >= this.limit) this.cutAt ??= cycle;
    return this.cutAt !== undefined;
  }

  private open(name: string, cat: Slice["cat"], tid: number, ts: number, args: Slice["args"]): Slice {
    const slice = { name, cat, tid, ts, dur: 0, args };
    this.slices.push(slice);
    return slice;
  }

  private argsOf(site: Site): Slice["args"] {
    const { operation, slot, source, variable } = site;
    if (!this.launchArgs.has(site)) this.launchArgs.set(site, { operation, slot, source, variable });
    return this.launchArgs.get(site);
  }
}

/** An operand may reach a CE before any instruction does, and until then the CE cannot say what it holds. */
function identify(slice: Slice, image: Image, machine: Machine, { first, resident, entry }: ComputeElement): void {
  const hyperOp = resident ? machine.waitMatch.entries[entry].hyperOpIndex : first?.hyperOp;
  if (hyperOp === undefined) return;
  slice.name = `HyperOp ${hyperOp}`;
  slice.args = {
    part: resident?.tenancy.index ?? first?.part,
    source: lineName(image, image.program.hyperOps[hyperOp].origin),
  };
}
