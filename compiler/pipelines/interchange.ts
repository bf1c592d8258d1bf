import { advanced, type Port, type Space, type Strip, stepBetween } from "./strip.ts";
import { tiesOf } from "./ties.ts";

/** Strips that update the same elements in turn, while their other operands move by `steps`. */
interface Pile {
  strips: Strip[];
  /** By slot; known from the second strip on. */
  steps: number[] | undefined;
}

/** For each element of an array, the last epoch in which a waiting strip read it, and in which one stored to it. */
interface Marks {
  read: Int32Array;
  stored: Int32Array;
}

/** About what a lane costs to configure, and a wave to start and end, in accesses to memory. */
const COST = { lane: 16, wave: 1200 };

function updatesInPlace({ recipe, ties }: Strip): boolean {
  return (
    recipe.along !== undefined &&
    !ties.serial &&
    ties.races.length > 0 &&
    recipe.ports.every(({ value, role, space }) => (role === "store" ? space?.object : !value))
  );
}

/**
 * Loop interchange. A strip that updates elements in place waits here, and those that go on to update the same ones
 * join it. The pile then leaves as one strip for each element, which keeps it in a CE from the first update to the last.
 */
export class Interchange {
  private readonly emit: (strip: Strip) => void;
  private readonly piles = new Map<string, Pile>();
  private readonly marks = new Map<Space | undefined, Marks>();
  private epoch = 1;

  constructor(emit: Interchange["emit"]) {
    this.emit = emit;
  }

  add(strip: Strip): void {
    const { recipe, operands, ties } = strip;
    const key = updatesInPlace(strip) ? `${recipe.id} ${operands[ties.races[0][0].slot].at}` : undefined;
    let pile = key === undefined ? undefined : this.piles.get(key);
    const steps = pile && stepsTo(pile, strip);
    const isUpdated = (port: Port): boolean =>
      port.role === "store" || ties.links.has(port) || ties.races.some(([, load]) => load === port);
    const ports = steps ? recipe.ports.filter((port) => !isUpdated(port)) : recipe.ports;
    if (this.piles.size > 0 && ((pile && !steps) || ports.some((port) => this.conflicts(port, strip)))) {
      this.flush();
      pile = undefined;
    }
    if (key === undefined) {
      this.emit(strip);
      return;
    }
    if (pile) Object.assign(pile, { steps }).strips.push(strip);
    else this.piles.set(key, { strips: [strip], steps: undefined });
    for (const port of pile ? ports : recipe.ports) this.mark(port, strip);
  }

  flush(): void {
    for (const { strips, steps } of this.piles.values()) {
      const [{ recipe, length, operands }] = strips;
      const pays = strips.length * (2 + COST.wave / length) > COST.lane + COST.wave / length;
      if (!steps || !pays) for (const strip of strips) this.emit(strip);
      for (let at = 0; steps && pays && at < length; at++) {
        const turned = operands.map((each, slot) => advanced(each, at, steps[slot] ?? 0));
        this.emit({ recipe, length: strips.length, operands: turned, ties: tiesOf(recipe, turned, strips.length) });
      }
    }
    this.piles.clear();
    this.epoch++;
  }

  private conflicts({ role, slot, space }: Port, { operands, length }: Strip): boolean {
    const marks = this.marks.get(space);
    if (!marks) return false;
    const { read, stored } = marks;
    const { at, stride } = operands[slot];
    const stores = role === "store";
    for (let left = stride === 0 ? 1 : length, index = at; left > 0; left--, index += stride)
      if (stored[index] === this.epoch || (stores && read[index] === this.epoch)) return true;
    return false;
  }

  private mark({ role, slot, space }: Port, { operands, length }: Strip): void {
    if (!space?.changes) return;
    const marks = this.marks.get(space) ?? { read: new Int32Array(space.length), stored: new Int32Array(space.length) };
    this.marks.set(space, marks);
    const epochs = role === "store" ? marks.stored : marks.read;
    const { at, stride } = operands[slot];
    for (let left = stride === 0 ? 1 : length, index = at; left > 0; left--, index += stride)
      epochs[index] = this.epoch;
  }
}

/** Undefined unless the strip is the next of the pile. */
function stepsTo({ strips, steps: known }: Pile, { recipe, length, operands, ties }: Strip): number[] | undefined {
  const last = strips[strips.length - 1];
  if (last.length !== length || last.ties !== ties) return undefined;
  const steps: number[] = [];
  for (const { role, slot, type } of recipe.ports) {
    const step = stepBetween(last.operands[slot], operands[slot], type);
    const expected = role === "store" ? 0 : (known?.[slot] ?? step);
    if (step === undefined || step !== expected || last.operands[slot].stride !== operands[slot].stride)
      return undefined;
    steps[slot] = step;
  }
  return steps;
}
