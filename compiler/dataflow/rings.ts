import { MAX_OPERANDS } from "../../fabric/isa/program.ts";
import { ELEMENTS, toWords, type ValueType, wordsOf } from "../../fabric/isa/values.ts";
import { Affine } from "../affine/affine.ts";
import type { Value } from "../ir/ir.ts";
import {
  addRing,
  MAX_SCRATCHPAD_OPERANDS,
  type Node,
  type Part,
  type Ring,
  ringTaker,
  type Taker,
  type Target,
  type Use,
} from "./node.ts";
import { type FromMemory, lineOf, type Segment, type Store, stepsOf } from "./run.ts";
import { ALWAYS, onlyIteration, shifted, type Window, type Windows, windowKey } from "./window.ts";

/** Gives each operand its buffers. Operands of one CE that want the same values share one, each at its own delay. */

/** A single value that waits longer than this gets a word of its own. */
const LONGEST_LEAD = 2;
/** A stream's words are kept for at most so many iterations, for operands that come after. */
const LONGEST_DELAY = 24;
/** A tile's first instruction is given this iteration, so that its streams can begin earlier. */
export const FIRST_ITERATION = LONGEST_DELAY + 1;

export interface Streaming {
  /** Streams send their words so many iterations early, and for so many at a time. */
  lead: number;
  burst: number;
}

type FromRun = Extract<Segment, { kind: "run" }>;

/** Parts of an operand that come from one run at one lead, or along one line of addresses. */
interface Request<T extends Segment> {
  node: Node;
  operand: number;
  type: ValueType;
  segments: T[];
}

function isStill({ stride }: FromMemory): boolean {
  return stride.isConstant && stride.constant === 0;
}

export class Rings {
  private readonly nodes: readonly Node[];
  private readonly parts: readonly Part[];
  private readonly windows: Windows;
  private readonly target: Target;
  private readonly streaming: Streaming;
  private readonly inputs: Value[] = [];
  private readonly known = new Map<string, Ring>();
  private readonly fromRuns = new Map<string, Request<FromRun>[]>();
  private readonly fromMemory = new Map<string, Request<FromMemory>[]>();

  /** `nodes` is by run. */
  constructor(nodes: readonly Node[], parts: readonly Part[], windows: Windows, target: Target, streaming: Streaming) {
    this.nodes = nodes;
    this.parts = parts;
    this.windows = windows;
    this.target = target;
    this.streaming = streaming;
  }

  addOperands(node: Node, operands: readonly Segment[][]): void {
    const { arch, isa } = this.target;
    const types = isa.of(node.op).operands;
    // A wide instruction must take some operands in buffers of its own. Those whose values do not wait can do so.
    const waits = (each: Segment): boolean =>
      each.kind === "run" && each.lead > Number(each.run.id === node.run.id) && !onlyIteration(each.window);
    const prompt =
      operands.length > MAX_SCRATCHPAD_OPERANDS ? [...operands.keys()].filter((at) => !operands[at].some(waits)) : [];
    // One that is held for good loses least by that, since no other instruction could share its buffer.
    const isHeld = (at: number): number => Number(operands[at].every(({ kind }) => kind === "held"));
    const own = prompt
      .sort((a, b) => isHeld(a) - isHeld(b))
      .slice(-Math.min(MAX_OPERANDS, operands.length - MAX_SCRATCHPAD_OPERANDS));
    for (const [operand, segments] of operands.entries()) {
      const exclusive = !arch.extensions.scratchpad || own.includes(operand);
      const flowing = this.flowingOf(segments);
      const type = types[operand];
      const request = { node, operand, type, segments: flowing };
      node.uses.push([]);
      for (const segment of segments)
        if (!flowing.includes(segment)) this.addKept({ node, operand, type, segments: [segment] }, exclusive);
      const [sample] = flowing;
      if (!sample) continue;
      if (exclusive || flowing.some((each) => each !== sample && this.sourceKey(each) !== this.sourceKey(sample)))
        this.addMixed(request, exclusive);
      else if (sample.kind === "run")
        append(this.fromRuns, `${node.part} ${sample.run.id} ${sample.result}`, request as Request<FromRun>);
      else if (sample.kind === "memory")
        append(this.fromMemory, `${node.part} ${lineOf(sample)}`, request as Request<FromMemory>);
    }
    const { table } = node.run;
    if (!table) return;
    const key = `${node.part} table ${table.address} ${node.op}`;
    const element = isa.of(node.op).element ?? "i32";
    const ring = this.known.get(key) ?? this.open(node, types[1], { kept: true, table });
    ring.size = table.bytes / ELEMENTS[element].bytes;
    ring.taps = [
      {
        element,
        base: Affine.of(table.address),
        stride: Affine.of(ELEMENTS[element].bytes),
        lead: 0,
        window: { ...ALWAYS, first: [Affine.ZERO], end: [Affine.of(ring.size)] },
      },
    ];
    this.known.set(key, ring);
    node.uses.push([]);
    this.use(
      { node, operand: 1, type: ring.type, segments: [{ kind: "value", value: Affine.ZERO, window: ALWAYS }] },
      ring,
      0,
    );
  }

  /** Once every operand has been added. */
  share(): void {
    for (const requests of this.fromRuns.values()) this.shareRun(requests);
    for (const requests of this.fromMemory.values()) this.shareMemory(requests);
  }

  /** A last value that is in the scratchpad anyway stays there until the loop ends. Any other leaves by a port. */
  addStore(node: Node, store: Store): void {
    const { result, window, element, output } = store;
    const { ports, drains } = this.parts[node.part];
    const isLast =
      onlyIteration(window) &&
      node.windows.length === 1 &&
      node.windows[0].end.some((end) => end.equals(window.end[0]));
    const holder =
      isLast && output === undefined && this.target.arch.extensions.scratchpad
        ? node.takers.find(
            (taker) =>
              taker.ring?.size === 1 &&
              !taker.ring.kept &&
              taker.ring.readers[0] === node &&
              taker.result === result &&
              this.windows.covers(taker.window, window),
          )?.ring
        : undefined;
    if (holder && (holder.inScratchpad || this.hasRoomFor(holder))) {
      holder.inScratchpad = true;
      drains.push({ store, ring: holder });
      return;
    }
    const isFree = (taker: Taker): boolean =>
      !taker.ring &&
      taker.output === undefined &&
      taker.result === result &&
      ports[taker.port].every((other) => other.element === element && !this.windows.intersect(other.window, window));
    const shared = node.takers.find(isFree);
    const port = output !== undefined ? -1 : (shared?.port ?? ports.push([]) - 1);
    ports[port]?.push(store);
    node.takers.push({ result, window, ring: undefined, lead: 0, isSole: false, output, port });
  }

  /** Puts in the scratchpad what must be there, and then the CE's own results, which reach it without a packet. */
  place(rings: readonly Ring[]): void {
    const { ce, extensions } = this.target.arch;
    for (const ring of rings)
      ring.inScratchpad ||= ring.readers.length > 1 || ring.size > ce.operandDepth || ring.table !== undefined;
    for (const ring of extensions.scratchpad ? rings : [])
      if (!ring.inScratchpad && ring.senders.some(({ part, op }) => part === ring.part && !op.startsWith("load.")))
        ring.inScratchpad = this.hasRoomFor(ring);
  }

  private hasRoomFor({ readers }: Ring): boolean {
    return readers.every(
      ({ uses }) => uses.filter((list) => list.some(({ ring }) => ring.inScratchpad)).length < MAX_SCRATCHPAD_OPERANDS,
    );
  }

  private isFirst(segment: Segment, all: readonly Segment[]): boolean {
    const before = { first: [], end: segment.window.end, when: segment.window.when };
    return (
      onlyIteration(segment.window) !== undefined &&
      all.every((other) => other === segment || !this.windows.intersect(other.window, before))
    );
  }

  /** Those that pass through a ring. Each of the others is one value, which is kept. */
  private flowingOf(segments: readonly Segment[]): Segment[] {
    const moving = segments.filter((each) => {
      if (!onlyIteration(each.window)) return each.kind === "run" || (each.kind === "memory" && !isStill(each));
      if (each.kind === "run")
        return each.lead <= LONGEST_LEAD || (segments.length > 1 && this.isFirst(each, segments));
      return each.kind === "memory" && segments.length > 1;
    });
    const initial = moving.length > 0 && segments.find((each) => each.kind === "value" && this.isFirst(each, moving));
    return initial ? [initial, ...moving] : moving;
  }

  private valueKey(value: Value | Affine): string {
    if (value instanceof Affine) return value.key;
    if (value.kind === "constant") return `=${toWords(value.type, value.value)}`;
    return `%${this.inputs.includes(value) ? this.inputs.indexOf(value) : this.inputs.push(value) - 1}`;
  }

  /** Equal for segments that have the same value in every iteration. */
  private sourceKey(segment: Segment): string {
    if (segment.kind === "value") return this.valueKey(segment.value);
    if (segment.kind === "memory") return `${segment.element} ${segment.base.key} ${segment.stride.key}`;
    return `${segment.run.id}.${segment.result} ${segment.kind === "run" ? segment.lead : `at ${segment.time.key}`}`;
  }

  private open(node: Node, type: ValueType, fields: Partial<Ring>): Ring {
    return addRing(this.parts[node.part], node.part, type, fields);
  }

  private use({ node, operand, segments }: Request<Segment>, ring: Ring, delay: number): void {
    if (!ring.readers.includes(node)) ring.readers.push(node);
    ring.inScratchpad ||= delay > 0;
    for (const { window, negated = false } of segments)
      node.uses[operand].push({ window, ring, delay, negated } satisfies Use);
  }

  private send(from: Node, result: number, window: Window, ring: Ring, lead: number, isSole: boolean): void {
    from.takers.push(ringTaker(result, window, ring, lead, isSole));
    ring.senders.push(from);
  }

  /** A place is free again once its iteration is over, which another CE or memory learns by the acknowledgement. */
  private placesFor(ring: Ring, sender: Node | undefined, lead: number): number {
    return (
      lead +
      (sender?.part === ring.part ? 1 : this.target.arch.ce.operandDepth) +
      (sender || lead === 0 ? 0 : this.streaming.burst - 1)
    );
  }

  private addKept(request: Request<Segment>, exclusive: boolean): void {
    const { node, type, segments } = request;
    const { windows } = this;
    const [given] = segments;
    const segment: Segment =
      given.kind === "run"
        ? {
            kind: "held",
            run: given.run,
            result: given.result,
            time: given.window.first[0].minus(given.lead),
            negated: given.negated,
            window: given.window,
          }
        : given;
    // The scratchpad's reads are few, and a long constant takes two.
    const isShared =
      !exclusive &&
      (segment.kind !== "value" ||
        (wordsOf(type) === 1 && this.target.isa.of(node.op).operands.length <= MAX_SCRATCHPAD_OPERANDS));
    const key = `${node.part} ${isShared ? "" : node.run.id} kept ${type} ${this.sourceKey(segment)}`;
    let ring = this.known.get(key);
    if (segment.kind === "memory") {
      const { element, base, stride, window } = segment;
      const when = windows.factsOf(window);
      const [other] = ring?.taps ?? [];
      const wanted = { ...ALWAYS, when };
      const isWider = other && windows.covers(wanted, { ...ALWAYS, when: other.window.when });
      if (other && !isWider && !windows.covers({ ...ALWAYS, when: other.window.when }, wanted)) ring = undefined;
      // It may come at any time before it is needed.
      const time = Math.min(
        Math.max(0, ...window.first.map((first) => windows.least(first) - this.streaming.lead)),
        ring ? other.window.first[0].constant : Infinity,
      );
      const fetch = {
        first: [Affine.of(time)],
        end: [Affine.of(time + 1)],
        when: ring && !isWider ? other.window.when : when,
      };
      ring ??= this.open(node, type, { kept: true, exclusive });
      ring.taps = [{ element, base, stride, lead: 0, window: fetch }];
    } else if (!ring) {
      ring = this.open(node, type, { kept: true, exclusive });
      if (segment.kind === "value")
        ring.initial = { value: segment.value, window: { ...ALWAYS, first: [Affine.ZERO] } };
      else
        this.send(
          this.nodes[segment.run.id],
          segment.result,
          { first: [segment.time], end: [segment.time.plus(1)], when: [] },
          ring,
          0,
          false,
        );
    }
    this.known.set(key, ring);
    this.use(request, ring, 0);
  }

  /** A ring that several sources fill in turn, such as the state of a cell. */
  private addMixed(request: Request<Segment>, exclusive: boolean): void {
    const { node, type, segments } = request;
    const { windows } = this;

    const key = exclusive
      ? undefined
      : `${node.part} ${segments.map((each) => `${this.sourceKey(each)} ${windowKey(each.window)}`)}`;
    const known = key === undefined ? undefined : this.known.get(key);
    const ring = known ?? this.open(node, type, { exclusive });
    if (key !== undefined) this.known.set(key, ring);
    // The one reader of a cell's state may replace it in the iteration that reads it.
    if (known?.senders.includes(known.readers[0])) ring.size = Math.max(ring.size, 2);
    this.use(request, ring, 0);
    // Two windows that are widened may meet where neither had iterations before.
    const filled = new Map(segments.map((each) => [each, each.window]));
    for (const segment of known ? [] : segments) {
      const { window } = segment;
      const isFirst = this.isFirst(segment, segments);
      if (segment.kind === "value") ring.initial = { value: segment.value, window };
      else if (segment.kind === "memory") {
        const { element, base, stride } = segment;
        const lead = !isFirst && (exclusive || onlyIteration(window)) ? 0 : this.streaming.lead;
        ring.taps.push({ element, base, stride, window, lead });
        if (!isFirst) ring.size = Math.max(ring.size, this.placesFor(ring, undefined, lead));
      } else if (segment.kind === "run") {
        const { result, lead } = segment;
        const sender = this.nodes[segment.run.id];
        const isClear = (wider: Window): boolean =>
          [...filled].every(([other, own]) => other === segment || !windows.intersect(own, wider));
        let wider = window;
        if (!(isFirst && segments.length > 1)) {
          const { first, when } = window;
          if (isClear({ first, end: [], when })) wider = { first, end: [], when };
          if (isClear({ first: [], end: wider.end, when })) wider = { first: [], end: wider.end, when };
        }
        filled.set(segment, wider);
        this.send(
          sender,
          result,
          this.trimmed(sender, ring, shifted(window, -lead), shifted(wider, -lead)),
          ring,
          lead,
          segments.length === 1,
        );
        const isState =
          sender === node &&
          lead === 1 &&
          segments.every((other) => other === segment || this.isFirst(other, segments));
        if (!isState && !(isFirst && segments.length > 1))
          ring.size = Math.max(ring.size, this.placesFor(ring, sender, lead));
      }
    }
  }

  /** Sending more than is needed saves a mode. Between CEs that pays only for an iteration or two. */
  private trimmed(sender: Node, ring: Ring, needed: Window, allowed: Window): Window {
    const isNear = (side: "first" | "end"): boolean =>
      needed[side].every((bound) =>
        sender.windows.every((own) =>
          own[side].some(
            (each) =>
              (side === "first" ? this.windows.gap(each, bound) : this.windows.gap(bound, each)) >= -LONGEST_LEAD,
          ),
        ),
      );
    const boundsOf = (side: "first" | "end"): Window["first"] =>
      (sender.part === ring.part || isNear(side) ? allowed : needed)[side];
    return { first: boundsOf("first"), end: boundsOf("end"), when: allowed.when };
  }

  private shareRun(requests: Request<FromRun>[]): void {
    const { windows } = this;
    const leadOf = ({ segments }: Request<FromRun>): number => segments[0].lead;
    const [{ node, type, segments }] = requests;
    const { result, run } = segments[0];
    const sender = this.nodes[run.id];
    const madeIn = (request: Request<FromRun>): Window[] =>
      request.segments.map(({ window, lead }) => shifted(window, -lead));
    const rest = requests.filter((request) => {
      const state = sender.takers.find(
        (taker) =>
          taker.ring?.part === node.part &&
          !taker.ring.kept &&
          !taker.ring.exclusive &&
          taker.result === result &&
          taker.lead <= leadOf(request) &&
          !onlyIteration(taker.window) &&
          madeIn(request).every((window) => windows.covers(taker.window, window)),
      );
      if (!state?.ring) return true;
      const delay = leadOf(request) - state.lead;
      this.use(request, state.ring, delay);
      // Whatever else fills the ring must leave room for the delay too.
      state.ring.size = Math.max(state.ring.size + delay, this.placesFor(state.ring, sender, state.lead) + delay);
      return false;
    });
    if (rest.length === 0) return;
    const [lead, longest] = [Math.min(...rest.map(leadOf)), Math.max(...rest.map(leadOf))];
    const ring = this.open(node, type, {});
    for (const request of rest) this.use(request, ring, leadOf(request) - lead);
    this.send(
      sender,
      result,
      this.trimmed(sender, ring, windows.hull(([] as Window[]).concat(...rest.map(madeIn))), ALWAYS),
      ring,
      lead,
      true,
    );
    ring.size = this.placesFor(ring, sender, longest);
  }

  /** Addresses that follow one another along a line are one stream, which runs with the foremost. */
  private shareMemory(requests: Request<FromMemory>[]): void {
    const aheadOf = ({ segments }: Request<FromMemory>): number => stepsOf(segments[0]);
    const length = ({ segments: [{ window }] }: Request<FromMemory>): number =>
      -Math.max(...window.end.map((end) => Math.max(...window.first.map((first) => this.windows.gap(first, end)))));
    for (let left = requests.sort((a, b) => aheadOf(b) - aheadOf(a)); left.length > 0; ) {
      const [leader] = left;
      const delayOf = (request: Request<FromMemory>): number => aheadOf(leader) - aheadOf(request);
      const joins = (request: Request<FromMemory>): boolean =>
        delayOf(request) === 0 || delayOf(request) <= Math.min(LONGEST_DELAY, length(request) / 2);
      const members = left.filter(joins);
      left = left.filter((request) => !joins(request));
      const { element, base, stride } = leader.segments[0];
      const { lead } = this.streaming;
      const ring = this.open(leader.node, leader.type, {});
      for (const request of members) this.use(request, ring, delayOf(request));
      const wanted: Window[] = [];
      for (const request of members)
        for (const { window } of request.segments) wanted.push(shifted(window, -delayOf(request)));
      ring.taps = this.windows.union(wanted).map((window) => ({ element, base, stride, window, lead }));
      ring.size = this.placesFor(ring, undefined, lead) + Math.max(...members.map(delayOf));
    }
  }
}

function append<T>(lists: Map<string, T[]>, key: string, item: T): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}
