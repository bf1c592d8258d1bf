import type { Timed } from "../arch/instruction-set.ts";
import { later } from "../clock.ts";
import { UNTIL_STOPPED } from "../isa/chain.ts";
import type { Datapath } from "../isa/datapath.ts";
import { Predicate } from "../isa/encoding.ts";
import { blame, Fault } from "../isa/fault.ts";
import { checkBounds } from "../isa/memory.ts";
import { ELEMENTS } from "../isa/values.ts";
import { Kind } from "../noc/packets.ts";
import { NONE } from "../none.ts";
import { recurrenceOf } from "../recurrence.ts";
import type { Wiring } from "../wiring.ts";
import { Cell, recordOf } from "./buffers.ts";
import { ENDED } from "./iterations.ts";
import { type Microcode, Mode } from "./microcode.ts";
import type { Buffer, StopRule } from "./program.ts";
import { Resident, type Tenancy } from "./resident.ts";
import { Neighbour } from "./sequencer.ts";

/** A persistent pHyperOp that runs until a predicate stops it. Its instructions may have predicates, and may run ahead of the stop. */
export class Stoppable extends Resident {
  private readonly rule: StopRule;
  private storedWords = 0;
  /** The first fault of an instruction that ran ahead, and the iteration that would make it count. */
  private heldFault: { fault: Fault; due: number } | undefined = undefined;

  constructor(wiring: Wiring, tenancy: Tenancy, address: number, microcode: Microcode, rule: StopRule) {
    super(wiring, tenancy, address, microcode);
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
          this.describe(0).source.origin,
        );
    }
    if (heldFault && heldFault.due <= iteration + 1) throw heldFault.fault;
    return 0;
  }

  /** Its consumers cannot know which acknowledgement is the last that it needs, so it waits for them all. */
  protected override isReleased(): boolean {
    const { words } = this.ram;
    return this.program.neighbours.every(
      (other, at) => other === 0 || words[this.neighbourAt(at) | Neighbour.acknowledged] === ENDED - 1,
    );
  }

  /** It also returns its results, and tells memory how many words to expect. */
  protected override drain(now: number): number {
    const { chain, index, pace } = this.tenancy;
    let readyAt = super.drain(now);
    for (const { buffer, from, output } of this.rule.results) {
      const record = this.recordFor(buffer, from + this.trips - 1);
      readyAt = later(readyAt, this.usableAt(record));
      this.output(output, this.ram.words, record, buffer.words, readyAt);
    }
    this.storing = this.storedWords > 0;
    if (this.storing)
      this.wiring.pool.address(this.queue(Kind.close, this.memoryPort, 0, this.storedWords, 0, readyAt), this.tile, 0);
    this.progress.owed--;
    pace.instances++;
    pace.iterations += this.trips;
    pace.recurrence += recurrenceOf(chain.parts[index], this.trips);
    return readyAt;
  }

  protected override push(
    source: number,
    word: number,
    data: number,
    iteration: number,
    address: number,
    readyAt: number,
  ): void {
    this.storedWords++;
    this.progress.owed++;
    super.push(source, word, data, iteration, address, readyAt);
  }

  protected override issue(mode: number, code: Timed, datapath: Datapath, now: number): void {
    const { first, predicate, index, operands } = this.modes[this.slot];
    const access = this.ram.words[mode + Mode.access];
    const latches = datapath.words;
    const runs =
      predicate === Predicate.none || (latches[2 * code.operands.length] !== 0) === (predicate === Predicate.whenTrue);
    const doneAt = now + 1 + (runs ? code.stages : 1);
    // How often it will launch was not known when its instance was made.
    this.progress.owed++;
    if (!runs) this.skipped[this.slot]++;
    if (!code.cfu) datapath.cells.setWords(datapath.results[0], 0, 0);
    latches[0] = (latches[0] << index.shift) + index.offset;
    try {
      if (runs && access === NONE) this.execute(code, datapath);
      else if (runs) this.checkAddress(code, latches[0]);
    } catch (error) {
      const due = this.iteration + this.rule.first - first;
      blame(error, this.describe(this.slot).source.origin);
      if (!(error instanceof Fault) || due <= this.iteration) throw error;
      if (due < (this.heldFault?.due ?? ENDED)) this.heldFault = { fault: error, due };
    }
    this.writeScratchpad(mode, latches, code.direct && runs ? doneAt - 1 : doneAt + 1);
    if (runs && access !== NONE) this.access(access, code, latches, doneAt);
    else this.send(mode, latches, doneAt);
    if (runs && code.kind === "update")
      this.ram.words[this.recordFor(operands[1].buffer, 0) | Cell.usableAt] = doneAt + 1 - this.epoch;
  }

  /** The emulator's own watch, which changes no packet. */
  private checkAddress({ kind, element }: Timed, address: number): void {
    const { object } = this.describe(this.slot).source;
    const bytes = element ? ELEMENTS[element].bytes : 0;
    if (object) checkBounds(object, address, bytes, kind);
    else this.wiring.memory.checkMapped(address, bytes, kind);
  }

  private recordFor({ cell, period }: Buffer, iteration: number): number {
    return recordOf(this.cells, period === 1 ? cell : cell + (iteration % period));
  }

  private usableAt(record: number): number {
    return this.epoch + this.ram.words[record | Cell.usableAt];
  }
}
