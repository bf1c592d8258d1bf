import type { Timed } from "../arch/instruction-set.ts";
import { later } from "../clock.ts";
import { cellOf } from "../decode-chain.ts";
import { type Stop, UNTIL_STOPPED } from "../isa/chain.ts";
import type { Datapath } from "../isa/datapath.ts";
import { blame, Fault } from "../isa/fault.ts";
import { checkBounds } from "../isa/memory.ts";
import { Kind } from "../noc/packets.ts";
import { recurrenceOf } from "../recurrence.ts";
import type { Wiring } from "../wiring.ts";
import { Cell, recordOf } from "./buffers.ts";
import { ENDED } from "./iterations.ts";
import { Mode } from "./microcode.ts";
import { Resident, type Tenancy } from "./resident.ts";
import { Neighbour } from "./sequencer.ts";

/** A persistent pHyperOp that runs until a predicate stops it. Its instructions may have predicates, and may run ahead of the stop. */
export class Stoppable extends Resident {
  private readonly rule: Stop;
  private storedWords = 0;
  /** The first fault of an instruction that ran ahead, and the iteration that would make it count. */
  private heldFault: { fault: Fault; due: number } | undefined = undefined;

  constructor(wiring: Wiring, tenancy: Tenancy, address: number, rule: Stop) {
    super(wiring, tenancy, address);
    this.rule = rule;
  }

  /** A count of zero means "until stopped". */
  protected override count(): void {}

  protected override waitForNext(now: number): number {
    const { iteration, heldFault } = this;
    const { buffer, delay, first, on } = this.rule;
    if (this.trips !== ENDED) return 0;
    if (iteration >= first) {
      const record = this.recordFor(buffer, iteration - delay);
      const wait = this.usableAt(record) - now;
      if (wait > 0) return wait;
      if ((this.ram.words[record | Cell.low] !== 0) === on) {
        this.stop(first);
        return 0;
      }
      if (iteration === first + UNTIL_STOPPED - 1)
        throw blame(
          new Fault(`a resident loop has more than ${UNTIL_STOPPED} iterations`),
          this.modes[0].source.origin,
        );
    }
    if (heldFault && heldFault.due <= iteration + 1) throw heldFault.fault;
    return 0;
  }

  /** Its consumers cannot know which acknowledgement is the last that it needs, so it waits for them all. */
  protected override isReleased(): boolean {
    const { words } = this.ram;
    return this.part.neighbours.every(
      (other, at) => other === this.tenancy.index || words[this.neighbourAt(at) | Neighbour.acknowledged] === ENDED - 1,
    );
  }

  /** It also returns its results, and tells memory how many words to expect. */
  protected override drain(now: number): void {
    super.drain(now);
    const { index, pace } = this.tenancy;
    for (const { buffer, from, output } of this.rule.results) {
      const record = this.recordFor(buffer, from + this.trips - 1);
      this.output(output, this.ram.words, record, this.part.rings[buffer].words, later(now, this.usableAt(record)));
    }
    this.storing = this.storedWords > 0;
    if (this.storing)
      this.queue(Kind.close, this.memoryPort, index, this.storedWords, 0, Math.max(now, ...this.lastStore));
    this.progress.owed--;
    pace.instances++;
    pace.iterations += this.trips;
    pace.recurrence += recurrenceOf(this.part, this.trips);
  }

  protected override store(
    transfer: number,
    data: Int32Array,
    from: number,
    count: number,
    doneAt: number,
    address: number,
  ): void {
    this.storedWords += count;
    this.progress.owed += count;
    super.store(transfer, data, from, count, doneAt, address);
  }

  protected override issue(mode: number, code: Timed, datapath: Datapath, now: number): void {
    const { source, first, transfer } = this.modes[this.slot];
    const { predicate, object, indexed, origin } = source;
    const latches = datapath.words;
    const runs = predicate === undefined || (latches[2 * code.operands.length] !== 0) === predicate;
    const doneAt = now + 1 + (runs ? code.stages : 1);
    // How often it will launch was not known when its instance was made.
    this.progress.owed++;
    if (!runs) this.skipped[this.slot]++;
    if (!code.cfu) datapath.cells.setWords(datapath.results[0], 0, 0);
    if (indexed) latches[0] = (latches[0] << indexed.shift) + indexed.offset;
    try {
      if (runs && !transfer) this.execute(code, datapath);
      else if (runs && transfer && object) checkBounds(object, latches[0], transfer.bytes, code.kind);
      else if (runs && transfer) this.wiring.memory.checkMapped(latches[0], transfer.bytes, code.kind);
    } catch (error) {
      const due = this.iteration + this.rule.first - first;
      blame(error, origin);
      if (!(error instanceof Fault) || due <= this.iteration) throw error;
      if (due < (this.heldFault?.due ?? ENDED)) this.heldFault = { fault: error, due };
      // A load goes on, to the page that holds nothing.
      latches[0] = 0;
    }
    this.writeScratchpad(mode, latches, code.direct && runs ? doneAt - 1 : doneAt + 1);
    if (runs && transfer) this.access(this.ram.words[mode + Mode.transfer], code, latches, doneAt);
    else this.send(mode, latches, doneAt);
    if (runs && code.kind === "update")
      this.ram.words[this.recordFor(source.operands[1], 0) | Cell.usableAt] = doneAt + 1 - this.epoch;
  }

  private recordFor(buffer: number, iteration: number): number {
    return recordOf(this.cells, cellOf({ ring: this.part.rings[buffer], lead: 0 }, iteration));
  }

  private usableAt(record: number): number {
    return this.epoch + this.ram.words[record | Cell.usableAt];
  }
}
