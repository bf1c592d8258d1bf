import { scratchpadOperandsOf } from "../../fabric/arch/instruction-set.ts";
import { MAX_OPERANDS } from "../../fabric/isa/program.ts";
import { withNegated } from "../cfu/signs.ts";
import type { Node, Phase, Ring, Taker, Target, Use } from "./node.ts";
import type { Window, Windows } from "./window.ts";

/** Cuts an instruction's iterations wherever its operands or its takers change, and deals the stretches to slots. */

function sameUse(a: Use, b: Use): boolean {
  return a.ring === b.ring && a.delay === b.delay && a.negated === b.negated;
}

function sameTaker(
  { taker: a, when: ours }: Phase["takers"][number],
  { taker: b, when: theirs }: Phase["takers"][number],
): boolean {
  const same = a.ring === b.ring && a.lead === b.lead && a.port === b.port && a.output === b.output;
  return (
    same && a.result === b.result && ours.length === theirs.length && ours.every((each, at) => each.equals(theirs[at]))
  );
}

function sameInstruction(a: Phase, b: Phase): boolean {
  return (
    a.uses.every((use, at) => sameUse(use, b.uses[at])) &&
    a.takers.length === b.takers.length &&
    a.takers.every((taker) => b.takers.some((other) => sameTaker(taker, other)))
  );
}

function merged(phases: Phase[], windows: Windows): Phase[] {
  const done: Phase[] = [];
  for (let phase = phases.pop(); phase; phase = phases.pop()) {
    const own = phase;
    const joins = done.map((other) =>
      sameInstruction(own, other) ? windows.join(own.window, other.window) : undefined,
    );
    const at = joins.findIndex(Boolean);
    if (at < 0) done.push(own);
    else phases.push({ ...done.splice(at, 1)[0], window: joins[at] ?? own.window });
  }
  return done.reverse();
}

function phaseOf(node: Node, window: Window, op: string, uses: Use[], takers: Phase["takers"]): Phase {
  return { node, window, op, uses, takers };
}

/** The stretches of a phase in which an operand is in each of its places. */
function cutByUses(phase: Phase, uses: readonly Use[], windows: Windows, cuts: Phase[]): void {
  const isUniform = uses.every((use) => sameUse(use, uses[0]));
  for (const use of uses) {
    const window = isUniform ? phase.window : windows.intersect(phase.window, use.window);
    const op = (use.negated && withNegated(phase.op, phase.uses.length)) || phase.op;
    if (window) cuts.push(phaseOf(phase.node, window, op, phase.uses.concat(use), []));
    if (isUniform) return;
  }
}

/** A taker's conditions need no cut, as the launcher leaves out a destination whose conditions fail. */
function cutByTaker(phase: Phase, taker: Taker, windows: Windows, cuts: Phase[]): void {
  const { node, window: own, op, uses, takers } = phase;
  const { first, end, when: conditions } = taker.window;
  const span = conditions.length === 0 ? taker.window : { first, end, when: [] };
  let inside: Window | undefined = own;
  if (!(conditions.length === 0 && windows.covers(span, own))) {
    if (!windows.intersect(own, taker.window)) {
      cuts.push(phase);
      return;
    }
    if (!windows.covers(span, { first: own.first, end: own.end, when: own.when.concat(conditions) })) {
      inside = windows.intersect(own, span);
      for (const window of windows.subtract(own, span)) cuts.push(phaseOf(node, window, op, uses, takers));
    }
  }
  const window = inside;
  const when = window && conditions.filter((condition) => !windows.implies(window, condition));
  if (window && when) cuts.push(phaseOf(node, window, op, uses, takers.concat({ taker, when })));
}

/** It stops early once there are more than `most`. */
export function phasesOf(node: Node, windows: Windows, most: number): Phase[] {
  let phases = node.windows.map((window) => phaseOf(node, window, node.op, [], []));
  for (const uses of node.uses) {
    const cuts: Phase[] = [];
    for (const phase of phases) cutByUses(phase, uses, windows, cuts);
    phases = cuts.length > phases.length ? merged(cuts, windows) : cuts;
  }
  for (const taker of node.takers) {
    if (phases.length > 2 * most) return phases;
    const cuts: Phase[] = [];
    for (const phase of phases) cutByTaker(phase, taker, windows, cuts);
    phases = cuts;
  }
  return phases.length > 1 ? merged(phases, windows) : phases;
}

/** Whether `b` begins just as `a` ends, in every launch that has both. */
function follows(a: Window, b: Window, windows: Windows): boolean {
  if (a === b) return false;
  const both = { first: [], end: [], when: windows.factsOf(a).concat(windows.factsOf(b)) };
  if (both.when.length > 1 && !windows.of([], [], both.when)) return true;
  return a.end.some(
    (point) =>
      b.first.some((first) => first.equals(point)) &&
      a.end.every((end) => windows.implies(both, end.minus(point))) &&
      b.first.every((first) => windows.implies(both, point.minus(first))),
  );
}

function ringsOf(slot: readonly Phase[]): Ring[] {
  const rings: Ring[] = [];
  for (const { uses } of slot) for (const { ring } of uses) if (!rings.includes(ring)) rings.push(ring);
  return rings;
}

/** Pairs the phases of an instruction, and then those that are left over in a cell. */
export function slotsOf(nodes: readonly Node[], windows: Windows, { arch }: Target): Phase[][] {
  const { modes, scratchpad } = arch.extensions;
  const slots: Phase[][] = [];
  const hasPorts = (a: Phase, b: Phase): boolean =>
    (scratchpad && a.node === b.node) ||
    ringsOf([a, b]).filter(({ inScratchpad }) => !inScratchpad).length <= MAX_OPERANDS;
  const pair = (phases: readonly Phase[], left: Phase[]): void => {
    const taken = new Set<Phase>();
    for (const phase of modes && phases.length > 1 ? phases : []) {
      const isNext = (other: Phase): boolean =>
        other.node.run.cell === phase.node.run.cell &&
        other !== phase &&
        !taken.has(other) &&
        follows(phase.window, other.window, windows) &&
        hasPorts(phase, other);
      const next = taken.has(phase) ? undefined : phases.find(isNext);
      if (next) slots.push([phase, next]);
      if (next) taken.add(phase).add(next);
    }
    for (const phase of phases) if (!taken.has(phase)) left.push(phase);
  };
  const single: Phase[] = [];
  const alone: Phase[] = [];
  for (const { phases } of nodes) {
    if (phases.length === 1) single.push(phases[0]);
    else pair(phases, alone);
  }
  pair(single, alone);
  for (const phase of alone) slots.push([phase]);
  return slots;
}

/** An operand buffer belongs to one slot, which has three. Moves the rest to the scratchpad, and says whether all can be read. */
export function fitOperands(slots: readonly Phase[][]): boolean {
  const owners = new Map<Ring, readonly Phase[]>();
  for (const slot of slots) {
    for (const { uses } of slot) {
      for (const { ring } of uses) {
        ring.inScratchpad ||= (owners.get(ring) ?? slot) !== slot;
        owners.set(ring, slot);
      }
    }
  }
  const reads = ({ uses }: Phase): number =>
    uses.filter(
      (use, at) =>
        use.ring.inScratchpad && uses.findIndex(({ ring, delay }) => ring === use.ring && delay === use.delay) === at,
    ).length;
  return slots.every((slot) => {
    if (slot.length === 1 && slot[0].uses.length <= MAX_OPERANDS) return true;
    const ports = ringsOf(slot).filter(({ inScratchpad }) => !inScratchpad);
    let excess = ports.length - MAX_OPERANDS;
    for (const ring of ports) {
      const hasRoom = slot.every(
        (phase) =>
          !phase.uses.some((use) => use.ring === ring) || reads(phase) < scratchpadOperandsOf(phase.uses.length),
      );
      if (excess <= 0 || !hasRoom) continue;
      ring.inScratchpad = true;
      excess--;
    }
    return excess <= 0 && slot.every((phase) => reads(phase) <= scratchpadOperandsOf(phase.uses.length));
  });
}
