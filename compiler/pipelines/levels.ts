import { Refusal } from "../systolic/refusal.ts";
import { advanced, type Recipe, type Space, type Strip, stepBetween } from "./strip.ts";

/** For each element, the last level that reads it and the last that stores to it. */
interface Uses {
  read: Int32Array;
  stored: Int32Array;
}

/**
 * Gives each strip the first level after all that it depends on, element by element. The strips of one level are
 * independent, whichever loops and nests they came from, so wavefronts and nests side by side need no pass of their own.
 */
export class Levels {
  readonly levels: Map<Recipe, Strip[]>[] = [];
  private readonly uses = new Map<Space, Uses>();
  /** Instructions that the strips may still need. */
  room: number;
  operations = 0;
  depth = 0;
  private readonly kept: number;

  /** Levels past the first `kept` are only counted. */
  constructor(instructions: number, kept: number) {
    this.kept = kept;
    this.room = instructions;
  }

  /** Throws a Refusal. */
  add(strip: Strip): void {
    const { recipe, operands, length } = strip;
    this.operations += length * recipe.operations;
    let after = 0;
    for (const { role, slot } of recipe.ports) {
      const { space, at, stride } = operands[slot];
      if (!space?.changes) continue;
      const { read, stored } = this.usesOf(space);
      const count = stride === 0 ? 1 : length;
      after = latest(stored, at, stride, count, after);
      if (role === "store") after = latest(read, at, stride, count, after);
    }
    for (const { role, slot } of recipe.ports) {
      const { space, at, stride } = operands[slot];
      if (space?.changes)
        raise(
          this.usesOf(space)[role === "store" ? "stored" : "read"],
          at,
          stride,
          stride === 0 ? 1 : length,
          after + 1,
        );
    }

    this.depth = Math.max(this.depth, after + 1);
    const level = this.levels[after] ?? new Map<Recipe, Strip[]>();
    if (after < this.kept) this.levels[after] = level;
    const strips = level.get(recipe) ?? [];
    const whole = strips.length > 0 && joined(strips[strips.length - 1], strip);
    if (whole) strips[strips.length - 1] = whole;
    else {
      level.set(recipe, strips);
      strips.push(strip);
      this.room -= Math.max(1, recipe.operations);
    }
    if (this.room < 0) throw new Refusal("its pipelines would need too many instructions", recipe.ports[0].place);
  }

  private usesOf(space: Space): Uses {
    const known = this.uses.get(space);
    if (known && known.read.length >= space.length) return known;
    const length = space.object ? space.length : 2 * space.length;
    const uses = { read: new Int32Array(length), stored: new Int32Array(length) };
    uses.read.set(known?.read ?? []);
    uses.stored.set(known?.stored ?? []);
    this.uses.set(space, uses);
    return uses;
  }
}

function latest(levels: Int32Array, at: number, stride: number, count: number, least: number): number {
  let most = least;
  for (let left = count, index = at; left > 0; left--, index += stride) if (levels[index] > most) most = levels[index];
  return most;
}

function raise(levels: Int32Array, at: number, stride: number, count: number, level: number): void {
  for (let left = count, index = at; left > 0; left--, index += stride)
    if (levels[index] < level) levels[index] = level;
}

/** Two independent strips as one, if the second goes on where the first ends. One iteration alone goes on any way. */
function joined(first: Strip, second: Strip): Strip | undefined {
  const { recipe, ties, length } = first;
  if (ties !== second.ties || ties.serial || (length === 1 && second.length > 1)) return undefined;
  let { operands } = first;
  for (const { slot, type } of recipe.ports) {
    const [ours, theirs] = [first.operands[slot], second.operands[slot]];
    const step = stepBetween(ours, theirs, type);
    if (step === undefined || (second.length > 1 && theirs.stride !== ours.stride)) return undefined;
    if (length > 1 && step !== ours.stride * length) return undefined;
    if (length === 1) operands = operands.with(slot, advanced(ours, 0, step));
  }
  return { recipe, ties, operands, length: length + second.length };
}
