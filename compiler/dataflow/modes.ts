import { MAX_OPERANDS } from "../../fabric/isa/program.ts";
import { withNegated } from "../cfu/signs.ts";
import { MAX_SCRATCHPAD_OPERANDS, type Node, type Phase, type Ring, type Target, type Use } from "./node.ts";
import { ALWAYS, type Window, type Windows } from "./window.ts";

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

/** It stops early once there are more than `most`. */
export function phasesOf(node: Node, windows: Windows, most: number): Phase[] {
  let phases = node.windows.map((window): Phase => ({ node, window, op: node.op, uses: [], takers: [] }));
  for (const [operand, uses] of node.uses.entries()) {
    const ways = uses.every((use) => sameUse(use, uses[0])) ? [{ ...uses[0], window: ALWAYS }] : uses;
    phases = phases.flatMap((phase) =>
      ways.flatMap((use) => {
        const window = use.window === ALWAYS ? phase.window : windows.intersect(phase.window, use.window);
        const op = (use.negated && withNegated(phase.op, operand)) || phase.op;
        return window ? { node, window, op, uses: [...phase.uses, use], takers: [] } : [];
      }),
    );
    if (ways.length > 1) phases = merged(phases, windows);
  }
  for (const taker of node.takers) {
    if (phases.length > 2 * most) return phases;
    const span: Window = { ...taker.window, when: [] };
    phases = phases.flatMap((phase): Phase[] => {
      const taking = (window: Window): Phase => {
        const when = taker.window.when.filter((condition) => !windows.implies(window, condition));
        return { ...phase, window, takers: [...phase.takers, { taker, when }] };
      };
      const covered = windows.covers(span, phase.window);
      if (covered && taker.window.when.length === 0) return [taking(phase.window)];
      const shared = windows.intersect(phase.window, taker.window);
      if (!shared) return [phase];
      const guarded = { ...phase.window, when: [...phase.window.when, ...taker.window.when] };
      if (covered || windows.covers(span, guarded)) return [taking(phase.window)];
      const inside = windows.intersect(phase.window, span);
      return [
        ...(inside ? [taking(inside)] : []),
        ...windows.subtract(phase.window, span).map((window) => ({ ...phase, window })),
      ];
    });
  }
  return phases.length > 1 ? merged(phases, windows) : phases;
}

/** Whether `b` begins just as `a` ends, in every launch that has both. */
function follows(a: Window, b: Window, windows: Windows): boolean {
  const both = { ...ALWAYS, when: [...windows.factsOf(a), ...windows.factsOf(b)] };
  if (both.when.length > 1 && !windows.of([], [], both.when)) return true;
  return a.end.some(
    (point) =>
      b.first.some((first) => first.equals(point)) &&
      a.end.every((end) => windows.implies(both, end.minus(point))) &&
      b.first.every((first) => windows.implies(both, point.minus(first))),
  );
}

function ringsOf(slot: readonly Phase[]): Ring[] {
  return [...new Set(slot.flatMap(({ uses }) => uses.map(({ ring }) => ring)))];
}

/** Pairs the phases of an instruction, and then those that are left over in a cell. */
export function slotsOf(nodes: readonly Node[], windows: Windows, { arch }: Target): Phase[][] {
  const slots: Phase[][] = [];
  const pair = (phases: readonly Phase[], suits: (a: Phase, b: Phase) => boolean): Phase[] => {
    const left = [...phases];
    for (const phase of arch.extensions.modes && phases.length > 1 ? phases : []) {
      const next =
        left.includes(phase) &&
        left.find((other) => other !== phase && suits(phase, other) && follows(phase.window, other.window, windows));
      if (!next) continue;
      slots.push([phase, next]);
      for (const each of [phase, next]) left.splice(left.indexOf(each), 1);
    }
    return left;
  };
  const fitsPorts = (a: Phase, b: Phase): boolean =>
    ringsOf([a, b]).filter(({ inScratchpad }) => !inScratchpad).length <= MAX_OPERANDS;
  const single = nodes.flatMap(({ phases }) => pair(phases, (a, b) => arch.extensions.scratchpad || fitsPorts(a, b)));
  const alone = pair(
    single,
    (a, b) =>
      a.node.run.cell === b.node.run.cell && a.node.phases.length + b.node.phases.length === 2 && fitsPorts(a, b),
  );
  return [...slots, ...alone.map((phase) => [phase])];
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
        (phase) => !phase.uses.some((use) => use.ring === ring) || reads(phase) < MAX_SCRATCHPAD_OPERANDS,
      );
      if (excess <= 0 || !hasRoom) continue;
      ring.inScratchpad = true;
      excess--;
    }
    return excess <= 0 && slot.every((phase) => reads(phase) <= MAX_SCRATCHPAD_OPERANDS);
  });
}
