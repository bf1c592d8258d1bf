import type { Chain, Mode } from "../../fabric/isa/chain.ts";
import { wordsOf } from "../../fabric/isa/values.ts";
import { Refusal } from "../loops/refusal.ts";
import type { Cut } from "./cut.ts";
import { Encoder, type EncodeSite, type Input } from "./encode.ts";
import { fitOperands, phasesOf, slotsOf } from "./modes.ts";
import type { Node, Part, Target } from "./node.ts";
import { Relays } from "./relays.ts";
import type { Retiming } from "./retime.ts";
import { FIRST_ITERATION, Rings } from "./rings.ts";
import type { Dataflow, Segment, Store } from "./run.ts";
import { shifted, type Window } from "./window.ts";

/** Choices in lowering, which the search tries both ways. */
export interface Style {
  /** A value waits an iteration if it would make the way through one longer than this, in cycles. */
  stage: number;
  /** Streams run an iteration ahead, and send for so many iterations at a time. At 0 they do not. */
  prefetch: number;
}

export interface Lowered {
  chain: Chain;
  inputs: Input[];
  /** Every mode, each after those that feed it in the same iteration. */
  order: Mode[];
  streams: number;
}

/** Why a cut does not fit, with the slots that each run was found to need. */
export class Misfit extends Refusal {
  lacks: "ces" | "slots" | "modes" | "streams" | "units" | "scratchpad" | undefined;
  slots: Float32Array | undefined;

  constructor(why: string, { runs }: Dataflow, lacks?: Misfit["lacks"]) {
    super(why, runs[0].place);
    this.lacks = lacks;
  }
}

/** An instruction with so many modes has one for each cell of a row, and only a narrower tile cures that. */
const MANY_MODES = 16;
/** A guess at the cycles that a value takes to another CE, beyond the bypass. */
const TRAVEL = 3;

function setHeights(nodes: readonly Node[], { isa }: Target): void {
  const consumersOf = (node: Node): Node[] => {
    const consumers: Node[] = [];
    for (const { ring, lead } of node.takers)
      if (ring && lead === 0) for (const reader of ring.readers) if (reader !== node) consumers.push(reader);
    return consumers;
  };
  const seen = new Set<Node>();
  for (const root of nodes) {
    // Runs may feed each other in different iterations; the first that is met again breaks such a cycle.
    const path = seen.has(root) ? [] : [{ node: root, consumers: consumersOf(root), next: 0 }];
    seen.add(root);
    for (let top = path.at(-1); top; top = path.at(-1)) {
      const { node, consumers } = top;
      const consumer = consumers[top.next++];
      if (!consumer) {
        path.pop();
        node.height =
          isa.of(node.op).stages +
          2 +
          consumers.reduce((most, each) => Math.max(most, each.height + (each.part === node.part ? 0 : TRAVEL)), 0);
      } else if (!seen.has(consumer)) {
        seen.add(consumer);
        path.push({ node: consumer, consumers: consumersOf(consumer), next: 0 });
      }
    }
  }
}

function delayed(store: Store, by: number): Store {
  const { element, base, stride, result, window, output } = store;
  return by === 0
    ? store
    : { element, base: base.plus(stride, -by), stride, result, window: shifted(window, by), output };
}

/** `window` is the segment's, shifted. */
function retimed(segment: Segment, window: Window, by: number, offsets: Int32Array): Segment {
  const { negated } = segment;
  switch (segment.kind) {
    case "memory": {
      const { kind, element, base, stride } = segment;
      return { kind, element, base: base.plus(stride, -by), stride, negated, window };
    }
    case "value":
      return { kind: segment.kind, value: segment.value, window };
    case "run": {
      const { kind, run, result, lead } = segment;
      return { kind, run, result, lead: (lead + by - offsets[run.id]) | 0, negated, window };
    }
    case "held": {
      const { kind, run, result, time } = segment;
      return { kind, run, result, time: time.plus(offsets[run.id]), negated, window };
    }
  }
}

/** Turns a tile into a chain of persistent HyperOps. */
export function lower(
  dataflow: Dataflow,
  retiming: Retiming,
  { partOf, subarrays }: Cut,
  style: Style,
  site: EncodeSite,
): Lowered | Misfit {
  const { ce, extensions } = site.arch;
  const { runs, windows } = dataflow;
  const misfit = (why: string, lacks?: Misfit["lacks"]): Misfit => new Misfit(why, dataflow, lacks);
  const { stage } = style;
  const latencies = runs.map(({ op }) => (stage < Infinity ? site.isa.of(op).stages + 2 : 0));
  const offsets = retiming.offsets(
    FIRST_ITERATION,
    stage,
    (from, to) => latencies[from] + (partOf[from] === partOf[to] ? 0 : TRAVEL),
  );
  if (!offsets) return misfit("cells would wait for each other's later results");
  const parts = subarrays.map((): Part => ({ nodes: [], rings: [], ports: [], drains: [] }));
  const nodes = runs.map((run): Node => {
    const { id, op } = run;
    const node = {
      run,
      op,
      part: partOf[id],
      windows: run.windows.map((each) => shifted(each, offsets[id])),
      uses: [],
      takers: [],
      phases: [],
      height: 0,
    };
    parts[node.part].nodes.push(node);
    return node;
  });

  const rings = new Rings(nodes, parts, windows, site, {
    lead: Number(style.prefetch > 0),
    burst: Math.max(1, style.prefetch),
  });
  for (const node of nodes) {
    const { id, operands, windows: own } = node.run;
    rings.addOperands(
      node,
      operands.map((segments) =>
        segments.map((segment) =>
          retimed(
            segment,
            segment.window === own[0] ? node.windows[0] : shifted(segment.window, offsets[id]),
            offsets[id],
            offsets,
          ),
        ),
      ),
    );
  }
  rings.share();
  for (const part of parts) rings.place(part.rings);
  for (const node of nodes)
    for (const store of node.run.stores) rings.addStore(node, delayed(store, offsets[node.run.id]));
  if (!extensions.chaining && nodes.some(({ part, takers }) => takers.some(({ ring }) => ring && ring.part !== part)))
    return misfit("its cells exchange values, and CEs cannot be chained");

  const perSlot = extensions.modes ? 2 : 1;
  const most = perSlot * ce.slots;
  for (const node of nodes) node.phases = phasesOf(node, windows, most);
  if (nodes.some(({ phases }) => phases.length > most))
    return misfit("an instruction would change more often than a CE has slots", most < MANY_MODES ? "slots" : "modes");
  const load = parts.map((part) => part.nodes.reduce((sum, { phases }) => sum + Math.ceil(phases.length / perSlot), 0));
  const relays = new Relays(parts, windows, site, load);
  const serve = (node: Node): void => {
    for (let rounds = 0; rounds < most && relays.serve(node); rounds++) node.phases = phasesOf(node, windows, most);
  };
  for (const node of nodes) serve(node);
  for (const move of relays.added) {
    move.phases = phasesOf(move, windows, most);
    serve(move);
  }

  if (parts.some(({ drains }) => drains.some(({ ring }) => ring.size > 1)))
    return misfit("a last value would pass through a move");

  const slots = parts.map((part) => slotsOf(part.nodes, windows, site));
  if (slots.some(({ length }) => length > ce.slots)) {
    const tooMany = misfit(`a cell needs more than the ${ce.slots} slots of a CE`, "slots");
    const needs = new Float32Array(runs.length);
    // A move counts against the runs beside it, whichever it serves.
    for (const [part, list] of slots.entries()) {
      const own = nodes.filter((node) => node.part === part);
      for (const [{ node }] of list)
        for (const { run } of own.includes(node) ? [node] : own)
          needs[run.id] += own.includes(node) ? 1 : 1 / own.length;
    }
    tooMany.slots = needs;
    return tooMany;
  }
  if (slots.some(({ length }) => length === 0)) return misfit("a CE would have nothing to do");
  if (!slots.every(fitOperands)) return misfit("an instruction has more operands than a CE can give it");
  const wordsIn = (part: Part): number =>
    part.rings.reduce((sum, { inScratchpad, size, type }) => sum + (inScratchpad ? size * wordsOf(type) : 0), 0);
  if (parts.some((part) => wordsIn(part) > (extensions.scratchpad ? ce.scratchpadWords : 0)))
    return misfit("its waiting values do not fit in the scratchpads", "scratchpad");

  setHeights([...nodes, ...relays.added], site);
  const encoder = new Encoder(site, Math.max(1, style.prefetch));
  const modes = slots.map((list) =>
    list.map((slot) => slot.map((phase) => ({ height: phase.node.height, mode: encoder.mode(phase) }))),
  );
  const heightOf = (slot: { height: number }[]): number => Math.max(...slot.map(({ height }) => height));
  const encoded = parts.map((part, at) =>
    encoder.part(
      part,
      modes[at].toSorted((a, b) => heightOf(b) - heightOf(a)).map((slot) => slot.map(({ mode }) => mode)),
      subarrays[at],
    ),
  );
  return {
    chain: { depth: ce.operandDepth, parts: encoded },
    inputs: encoder.inputs,
    order: modes
      .flat(2)
      .sort((a, b) => b.height - a.height)
      .map(({ mode }) => mode),
    streams: encoded.reduce((sum, { inputs, outputs }) => sum + inputs.length + outputs.length, 0),
  };
}
