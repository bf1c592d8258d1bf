import type { ChildProcess } from "node:child_process";
import { EventEmitter } from "node:events";
import { MessageChannel, type MessagePort, Worker } from "node:worker_threads";
import { packagePath } from "../../compiler/files.ts";
import { formatDiagnostic } from "../report/text.ts";
import type { Frame, Message, Order, Outcome, Scene, Subject } from "./frame.ts";
import { type Answer, askForComparison } from "./processors.ts";
import type { WorkerData } from "./worker.ts";

export const FULL_SPEED = Number.POSITIVE_INFINITY;
/** In cycles a second. */
const SPEEDS = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1e3, 2e3, 5e3, 1e4, 2e4, 5e4, FULL_SPEED];
/** A short run is played at the lowest speed that ends it within this time. */
const SHORT_RUN_SECONDS = 20;
const FRAMES_A_SECOND = 8;
/** The history holds frames of this many tiles in all: 64 frames of an 8x8 fabric. */
const HISTORY_TILES = 4096;

/** One subject, as the dashboard sees it: its worker, the frame on show, and the recent ones. Emits "change". */
export class Session extends EventEmitter {
  readonly label: string;
  scene: Scene | undefined;
  frame: Frame | undefined;
  /** Known once the worker has been to the end, wherever the frame is. */
  outcome: Outcome | undefined;
  /** Why there is no run to show. */
  refusal: { text: string; status: number } | undefined;
  /** With processors, once it has been asked for and made. */
  comparison: Answer | undefined;
  playing: boolean;
  speed: number;
  /** The cycle that the worker has been sent to, until it arrives. */
  goal: Order["cycle"] | undefined = 0;
  readonly history = new Map<number, Frame>();

  private readonly subject: Subject;
  private comparer: ChildProcess | undefined;
  private readonly worker: Worker;
  private readonly port: MessagePort;
  private readonly bell = new Int32Array(new SharedArrayBuffer(4));
  private readonly speedChosen: boolean;
  private orders = 0;
  private orderedAt = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(subject: Subject, { speed, paused }: { speed?: number; paused?: boolean } = {}) {
    super();
    const { port1, port2 } = new MessageChannel();
    const workerData: WorkerData = { subject, scout: speed !== FULL_SPEED, port: port2, bell: this.bell };
    this.subject = subject;
    this.label = subject.label;
    this.playing = !paused;
    this.speed = speed ?? FULL_SPEED;
    this.speedChosen = speed !== undefined;
    this.port = port1.on("message", (message: Message) => this.receive(message));
    this.worker = new Worker(packagePath("dist", "dashboard-worker.js"), { workerData, transferList: [port2] });
    this.worker.on("error", ({ message }) => {
      const text = formatDiagnostic("error", { message: `internal error, please report it: ${message}` });
      this.receive({ kind: "refused", text, status: 1 });
    });
  }

  get ended(): boolean {
    return this.outcome !== undefined && this.frame?.cycle === this.outcome.total;
  }

  private get capacity(): number {
    return Math.max(4, Math.min(64, Math.floor(HISTORY_TILES / (this.frame?.ces.length ?? 1))));
  }

  togglePause(): void {
    if (this.ended) {
      this.restart();
      return;
    }
    this.playing = !this.playing;
    if (!this.frame) return;
    if (this.playing) this.advance();
    else if (this.goal === FULL_SPEED) this.send("here");
    else clearTimeout(this.timer);
  }

  /** Presses that come faster than the worker answers add up. */
  step(cycles: number): void {
    const from =
      typeof this.goal === "number" && !this.playing && this.goal < FULL_SPEED ? this.goal : this.frame?.cycle;
    if (from !== undefined) this.goTo(from + cycles, cycles === -1 ? this.capacity / 4 : 0);
  }

  goTo(cycle: number, trail = 0): void {
    this.playing = false;
    this.seek(cycle, trail);
  }

  restart(): void {
    this.playing = true;
    this.seek(0);
  }

  changeSpeed(direction: 1 | -1): void {
    const next =
      direction > 0 ? SPEEDS.find((speed) => speed > this.speed) : SPEEDS.findLast((speed) => speed < this.speed);
    this.setSpeed(next ?? this.speed);
  }

  setSpeed(speed: number): void {
    this.speed = speed;
    if (!this.playing || !this.frame) return;
    if (this.goal === FULL_SPEED) this.send("here");
    else if (this.goal === undefined) this.advance();
  }

  /** Begins the comparison with processors, unless that has been done. */
  compare(): void {
    this.comparer ??= askForComparison(this.subject, (answer) => {
      this.comparison = answer;
      this.emit("change");
    });
  }

  /** Resolves when the worker has done what it was told, or cannot. */
  async settled(): Promise<void> {
    while (!this.refusal && (this.goal !== undefined || this.playing)) await EventEmitter.once(this, "change");
  }

  async close(): Promise<void> {
    clearTimeout(this.timer);
    this.port.close();
    this.comparer?.kill();
    await this.worker.terminate();
  }

  private seek(wanted: number, trail = 0): void {
    if (!this.frame) return;
    const cycle = Math.max(0, Math.min(wanted, this.outcome?.total ?? wanted));
    const known = this.history.get(cycle);
    clearTimeout(this.timer);
    if (!known) {
      this.send(cycle, trail);
      return;
    }
    // Whatever the worker is on its way to is no longer wanted.
    if (this.goal !== undefined) this.send("here");
    this.orderedAt = performance.now();
    this.arrive(known);
  }

  private send(cycle: Order["cycle"], trail = 0): void {
    const order: Order = { id: ++this.orders, cycle, trail };
    this.goal = cycle;
    this.orderedAt = performance.now();
    this.port.postMessage(order);
    Atomics.store(this.bell, 0, order.id);
    Atomics.notify(this.bell, 0);
  }

  private get stride(): number {
    return Math.ceil(this.speed / FRAMES_A_SECOND);
  }

  private advance(): void {
    clearTimeout(this.timer);
    if (this.speed === FULL_SPEED) this.send(FULL_SPEED);
    else this.seek((this.frame?.cycle ?? 0) + this.stride);
  }

  private remember(frame: Frame): void {
    this.history.delete(frame.cycle);
    this.history.set(frame.cycle, frame);
    for (const cycle of this.history.keys()) if (this.history.size > this.capacity) this.history.delete(cycle);
  }

  private arrive(frame: Frame): void {
    this.frame = frame;
    this.goal = undefined;
    this.remember(frame);
    if (this.ended) this.playing = false;
    if (this.playing) {
      const period = this.speed === FULL_SPEED ? 0 : (1000 * this.stride) / this.speed;
      this.timer = setTimeout(() => this.advance(), Math.max(0, this.orderedAt + period - performance.now()));
    }
    this.emit("change");
  }

  private receive(message: Message): void {
    if (message.kind === "scene") this.scene = message.scene;
    else if (message.kind === "refused") this.refusal = message;
    else if (message.kind === "outcome") this.learn(message.outcome);
    else if (message.kind === "ready") {
      const total = this.outcome?.total ?? FULL_SPEED;
      if (!this.speedChosen) this.speed = SPEEDS.find((speed) => speed * SHORT_RUN_SECONDS >= total) ?? FULL_SPEED;
      this.send(0);
    } else if (message.order !== this.orders || this.goal === undefined) return;
    else if (message.role === "arrived") this.arrive(message.frame);
    else if (message.role === "trail") this.remember(message.frame);
    else if (message.frame.cycle > (this.frame?.cycle ?? 0)) this.frame = message.frame;
    if (message.kind !== "frame" || message.role === "passing") this.emit("change");
  }

  /** A run that fails does so after the frame of its last cycle may have been seen. */
  private learn(outcome: Outcome): void {
    this.outcome = outcome;
    this.history.delete(outcome.total);
  }
}
