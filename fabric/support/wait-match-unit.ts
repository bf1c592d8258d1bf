import { type Clocked, FOREVER } from "../clock.ts";
import { Fault } from "../isa/fault.ts";
import type { Exit } from "../isa/program.ts";
import { Field, Kind, type Packet } from "../noc/packets.ts";
import { NONE } from "../none.ts";
import type { Wiring } from "../wiring.ts";
import { Forwarder } from "./forwarder.ts";
import { Instance } from "./instance.ts";

/**
 * The global wait-match unit. Each instance names its successor by taking an exit, so instances are created in
 * program order, one a cycle, and each waits only for older ones. They fill a ring of entries: a full ring throttles
 * a loop, and the oldest instance, which already has its entry, can always run.
 */
export class WaitMatchUnit implements Clocked {
  readonly forwarder: Forwarder;
  readonly entries: Instance[];
  /** The exit that ends the run has been taken. */
  ended = false;
  /** Entries in use, counted from the oldest. */
  count = 0;
  /** Instances in the state "ready". */
  ready = 0;
  /** When the tokens beyond the token store will have been moved to or from memory. */
  private busyUntil = 0;

  private readonly wiring: Wiring;
  private oldest = 0;
  /** The youngest instance, while its exit is not known. */
  private undecided: Instance | undefined = undefined;
  /** The HyperOp that waits for an entry, with its tag. */
  private successor = NONE;
  private loop = 0;
  private iteration = 0;
  /** An instance may have had its last input, or lost its last blocker, since the last cycle. */
  private changed = false;

  constructor(wiring: Wiring, args: readonly (readonly number[])[]) {
    const { metadata, arch } = wiring;
    const { entries } = arch.support;
    this.wiring = wiring;
    this.entries = Array.from({ length: entries }, (_, entry) => new Instance(entry, entries, metadata.hyperOps[0]));
    this.forwarder = new Forwarder(metadata, entries, (entry) => {
      this.entries[entry].missing--;
      this.changed = true;
    });
    for (const [token, words] of args.entries()) this.forwarder.put(token, words);
    this.take(metadata.program.start, NONE, 0);
  }

  /** The instance of the given age; 0 is the oldest. */
  at(age: number): Instance {
    const { entries } = this;
    const entry = this.oldest + age;
    return entries[entry < entries.length ? entry : entry - entries.length];
  }

  tick(now: number): void {
    while (this.count > 0 && this.at(0).state === "finished") {
      this.oldest = (this.oldest + 1) % this.entries.length;
      this.count--;
    }
    if (this.successor !== NONE && this.count < this.entries.length && now >= this.busyUntil) this.create(now);
    if (this.changed) this.match(now);
  }

  idleFor(now: number): number {
    if (this.changed || (this.count > 0 && this.at(0).state === "finished")) return 0;
    const creating = this.successor !== NONE && this.count < this.entries.length;
    return creating ? Math.min(this.busyUntil - now, FOREVER - 1) : FOREVER;
  }

  /** Takes an output word, or a CE's word that it has finished. Either has its effect in the next cycle. */
  receive(packet: Packet, now: number): void {
    const { pool } = this.wiring;
    const instance = this.entries[pool.get(packet, Field.entry)];
    if (pool.get(packet, Field.kind) === Kind.output) {
      this.forwarder.receive(instance.entry, pool.get(packet, Field.target), pool.get(packet, Field.data));
      this.wiring.progress.owed--;
      if (instance === this.undecided) this.decide(instance, now + 1);
    }
    if (--instance.outstanding > 0) return;
    instance.state = "finished";
    for (let age = 0; age < this.count; age++) {
      const younger = this.at(age);
      if (!instance.blocks[younger.entry]) continue;
      instance.blocks[younger.entry] = 0;
      younger.blockers--;
      this.changed = true;
    }
  }

  /** Takes the instance's exit if its selector has arrived, or if it has only one. */
  private decide(instance: Instance, now: number): void {
    const { selector, exits, origin } = instance.hyperOp.source;
    let choice = 0;
    if (selector !== undefined) {
      const cell = this.forwarder.outputCell(instance.entry, selector);
      if (!this.forwarder.has(cell)) return;
      choice = this.forwarder.words[2 * cell];
    }
    if (choice < 0 || choice >= exits.length) {
      throw Object.assign(new Fault(`HyperOp ${instance.hyperOpIndex} has no exit ${choice}`), { origin });
    }
    this.undecided = undefined;
    this.take(exits[choice], instance.entry, now);
  }

  private take(exit: Exit, entry: number, now: number): void {
    this.forwarder.assign(exit, entry);
    if (exit.step === "loop") this.loop++;
    else if (exit.step === "iteration") this.iteration++;
    this.successor = exit.target ?? NONE;
    this.ended = exit.target === null;

    const { arch, metadata } = this.wiring;
    if (metadata.program.tokens <= arch.support.tokens || exit.target === null) return;
    let spilled = 0;
    for (const { token } of exit.tokens) if (token >= arch.support.tokens) spilled++;
    for (const { token } of metadata.hyperOps[exit.target].source.inputs) if (token >= arch.support.tokens) spilled++;
    this.busyUntil = now + spilled * arch.memory.latency;
  }

  private create(now: number): void {
    const { metadata, progress } = this.wiring;
    const instance = this.at(this.count);
    const hyperOp = metadata.hyperOps[this.successor];
    instance.hyperOp = hyperOp;
    instance.hyperOpIndex = this.successor;
    instance.chain = undefined;
    instance.state = "waiting";
    instance.loop = this.loop;
    instance.iteration = this.iteration;
    instance.outstanding = hyperOp.source.placements[0].length + hyperOp.outputWords;
    instance.blockers = 0;
    for (let age = 0; age < this.count; age++) {
      const older = this.at(age);
      if (older.state === "finished" || !instance.conflictsWith(older)) continue;
      older.blocks[instance.entry] = 1;
      instance.blockers++;
    }
    this.forwarder.admit(instance);
    this.count++;
    this.changed = true;
    this.successor = NONE;
    this.undecided = instance;
    progress.instances++;
    progress.owed += hyperOp.owed;
    this.decide(instance, now);
  }

  private match(now: number): void {
    this.changed = false;
    for (let age = 0; age < this.count; age++) {
      const instance = this.at(age);
      if (instance.state !== "waiting" || instance.missing > 0 || instance.blockers > 0) continue;
      instance.state = "ready";
      instance.readyAt = now + this.wiring.arch.support.matchCycles;
      this.ready++;
    }
  }
}
