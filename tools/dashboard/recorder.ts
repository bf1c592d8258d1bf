import type { Image } from "../../compiler/image/schema.ts";
import type { CycleSplit } from "../../fabric/ce/activity.ts";
import type { Resident } from "../../fabric/ce/resident.ts";
import type { Decoded } from "../../fabric/decode.ts";
import type { DecodedMode } from "../../fabric/decode-chain.ts";
import type { Program } from "../../fabric/isa/program.ts";
import type { Machine } from "../../fabric/machine.ts";
import type { Frame, Holding, Timeline } from "./frame.ts";
import { inspectResident, inspectSlots } from "./inspect.ts";

/** When a run outgrows this many buckets, each two become one. */
const BUCKETS = 256;
const MAX_HYPEROP_TRACKS = 256;

type Totals = Pick<Frame, "ces" | "ports" | "noc" | "memory">;

function plus<T extends object>(a: T, b: T | undefined): T {
  if (!b) return a;
  return Object.fromEntries(Object.entries(a).map(([key, count]) => [key, count + b[key as keyof T]])) as T;
}

function trackOf(tracks: (Uint32Array | undefined)[], index: number): Uint32Array {
  tracks[index] ??= new Uint32Array(BUCKETS);
  return tracks[index];
}

function copied(tracks: (Uint32Array | undefined)[]): Map<number, Uint32Array> {
  return new Map(tracks.flatMap((track, index) => (track ? [[index, track.slice()] as const] : [])));
}

/** Follows one run, in constant memory, and makes a frame when asked. A program with a host part has a machine a call. */
export class Recorder {
  cycle = 0;

  private readonly image: Image;
  private machine: Machine | undefined;
  /** The machine runs `image`, so its origins are those of the scene. */
  private traced = false;
  private readonly tracedPrograms = new WeakMap<Program, boolean>();
  /** Of the calls before this one. */
  private earlier: Totals | undefined;
  private began = 0;
  /** The machine goes on after its clock has stopped, until the last acknowledgements are home. */
  private stopped: CycleSplit[] | undefined;

  private readonly launches: Float64Array;
  private span = 1;
  private bucket = 0;
  private readonly all = new Uint32Array(BUCKETS);
  private readonly hyperOps: (Uint32Array | undefined)[] = [];
  private readonly ces: (Uint32Array | undefined)[] = [];
  /** By tile: what launched there last, with its HyperOp and placement. */
  private readonly last: (Decoded | Resident | undefined)[];
  private readonly lastHyperOp: Int32Array;
  private readonly lastPlacement: Int32Array;

  constructor(image: Image) {
    const tiles = image.architecture.rows * image.architecture.cols;
    this.image = image;
    this.launches = new Float64Array(image.origins.length);
    this.last = new Array(tiles).fill(undefined);
    this.lastHyperOp = new Int32Array(tiles);
    this.lastPlacement = new Int32Array(tiles);
  }

  get started(): boolean {
    return this.machine !== undefined;
  }

  onCycle(machine: Machine): void {
    if (machine !== this.machine) this.follow(machine);
    this.cycle = this.began + machine.now;
    if (this.cycle >= BUCKETS * this.span) this.condense();
    this.bucket = Math.floor(this.cycle / this.span);
    if (machine.done) this.stopped = machine.ces.map((ce) => ce.cyclesUntil(machine.now));
  }

  onLaunch(tile: number, instruction: Decoded | DecodedMode): void {
    const { machine, bucket } = this;
    if (!machine) return;
    const ce = machine.ces[tile];
    const hyperOp = machine.waitMatch.entries[ce.entry].hyperOpIndex;
    this.last[tile] = ce.resident ?? ce.first;
    this.lastHyperOp[tile] = hyperOp;
    this.lastPlacement[tile] = ce.placement;
    if (this.traced) this.launches[instruction.source.origin]++;
    this.all[bucket]++;
    trackOf(this.ces, tile)[bucket]++;
    if (hyperOp < MAX_HYPEROP_TRACKS) trackOf(this.hyperOps, hyperOp)[bucket]++;
  }

  frame(): Frame {
    const { machine, span } = this;
    if (!machine) throw new Error("the run has not begun");
    const timeline: Timeline = { span, all: this.all.slice(), hyperOps: copied(this.hyperOps), ces: copied(this.ces) };
    const holdings = machine.ces.map((_, tile) => this.holding(machine, tile));
    if (!this.traced) for (const slot of holdings.flatMap((holding) => holding?.slots ?? [])) slot.origin = -1;
    return { cycle: this.cycle, ...this.totals(machine), holdings, launches: this.launches.slice(), timeline };
  }

  private holding(machine: Machine, tile: number): Holding | undefined {
    const nameOf = (origin: number): string | undefined => (this.traced ? this.image.origins[origin]?.name : undefined);
    const ce = machine.ces[tile];
    const last = this.last[tile];
    if (ce.resident)
      return inspectResident(machine, ce.resident, machine.waitMatch.entries[ce.entry].hyperOpIndex, nameOf);
    if (ce.first) return inspectSlots(machine, ce.first, ce.placement, ce, nameOf);
    if (!last) return undefined;
    return "tenancy" in last
      ? inspectResident(machine, last, this.lastHyperOp[tile], nameOf)
      : inspectSlots(machine, last, this.lastPlacement[tile], undefined, nameOf);
  }

  private totals({ ces, now, wiring: { routers, progress } }: Machine): Totals {
    const { earlier, stopped } = this;
    return {
      ces: ces.map((ce, tile) => plus(stopped?.[tile] ?? ce.cyclesUntil(now), earlier?.ces[tile])),
      ports: Array.from(routers.carried, (count, port) => count + (earlier?.ports[port] ?? 0)),
      noc: plus({ packets: routers.injected, hops: routers.hops }, earlier?.noc),
      memory: plus({ loads: progress.loads, stores: progress.stores }, earlier?.memory),
    };
  }

  private follow(machine: Machine): void {
    if (this.machine) this.earlier = this.totals(this.machine);
    const { program } = machine.wiring.metadata;
    this.traced =
      this.tracedPrograms.get(program) ??
      (program === this.image.program || JSON.stringify(program) === JSON.stringify(this.image.program));
    this.tracedPrograms.set(program, this.traced);
    this.machine = machine;
    this.began = this.cycle;
    this.stopped = undefined;
    this.last.fill(undefined);
  }

  private condense(): void {
    this.span *= 2;
    for (const track of [this.all, ...this.hyperOps, ...this.ces]) {
      if (!track) continue;
      for (let at = 0; at < BUCKETS / 2; at++) track[at] = track[2 * at] + track[2 * at + 1];
      track.fill(0, BUCKETS / 2);
    }
  }
}
