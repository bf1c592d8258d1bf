import { Fault, Halt, StrayAccess } from "../../fabric/isa/fault.ts";
import { type Memory, type MemoryObject, STACK_END, STACK_START, sparseBytes } from "../../fabric/isa/memory.ts";
import { MAX_CALL_DEPTH, TOO_DEEP } from "../../fabric/isa/operations.ts";
import { isFloat } from "../../fabric/isa/values.ts";
import type { Diagnostic, Place } from "../diagnostic.ts";
import { formatScalar } from "../numerals.ts";
import { assemble, Do, type Routine, type Step } from "./bytecode.ts";
import type { IrFunction } from "./ir.ts";

export interface InterpretOptions {
  /** Branches and jumps, after which it gives up. */
  maxJumps: number;
  /** Look for the first operation that makes a NaN or an infinity. */
  watchNonFinite?: boolean;
  /** Warn of reads from local arrays that nothing has stored to. Stores by the host or the fabric are not seen. */
  watchStack?: boolean;
  /** What to say after `maxJumps`. */
  endless?: string;
  /** Functions that something else runs. Each handler returns the words of the result. */
  handlers?: ReadonlyMap<IrFunction, (call: CallSite) => number[]>;
}

export interface CallSite {
  /** Of each argument, the stack's top first. */
  words: number[][];
  /** The array, variable or block that an address leads into. */
  objectAt(address: number): MemoryObject | undefined;
}

export interface Interpretation {
  /** The two words of the return value. */
  result: number[];
  /** The first use of each variable that had no value yet. */
  uninitialised: Diagnostic[];
  nonFinite: Diagnostic | undefined;
}

/** A fault of the kernel, at its place in the source. */
export class KernelFault extends Error implements Diagnostic {
  readonly place: Place | undefined;

  constructor(message: string, place: Place | undefined) {
    super(message);
    this.place = place;
  }
}

interface Caller {
  routine: Routine;
  next: number;
  /** The cells of an outer call of the callee, kept while this one runs. */
  saved: [Int32Array, Uint8Array] | undefined;
}

class Interpreter {
  readonly uninitialised = new Map<string, Diagnostic>();
  nonFinite: Diagnostic | undefined;
  private readonly memory: Memory;
  private readonly routines = new Map<IrFunction, Routine>();
  private readonly callers: Caller[] = [];
  /** For each byte of the stack, whether it has been stored to since its object was made. */
  private readonly written: Uint8Array;
  /** The objects on the stack, from the bottom. Those above its top may be gone. */
  private readonly locals: MemoryObject[] = [];

  constructor(memory: Memory, watchStack: boolean) {
    this.written = sparseBytes(watchStack ? STACK_END : 0);
    this.memory = memory;
  }

  routineOf(fn: IrFunction): Routine {
    const routine = this.routines.get(fn) ?? assemble(fn);
    this.routines.set(fn, routine);
    return routine;
  }

  run(entry: Routine, { maxJumps, watchNonFinite = false, endless, handlers }: InterpretOptions): number[] {
    const { memory, callers } = this;
    const watched = this.written.length;
    let routine = entry;
    let { steps, cells, assigned } = routine;
    let jumps = 0;
    let next = 0;
    routine.active++;
    try {
      for (;;) {
        const step = steps[next++];
        switch (step.does) {
          case Do.operation:
            step.evaluate(cells, step.r, step.a, step.b, step.c);
            if (watchNonFinite && !this.nonFinite) this.watch(routine, step);
            break;
          case Do.get:
            if (assigned[step.a] === 0) this.warn(routine.fn.variables[step.a].name, step);
            cells.copy(step.r, step.a);
            break;
          case Do.set:
            assigned[step.r] = 1;
            cells.copy(step.r, step.a);
            break;
          case Do.copy:
            cells.copy(step.r, step.a);
            break;
          case Do.object: {
            const address = cells.i32(step.a);
            if (address < watched) this.written.fill(0, address, address + cells.i32(step.b));
            if (handlers && address < STACK_END) this.noteLocal(step, address, cells.i32(step.b));
            cells.copy(step.r, step.a);
            break;
          }
          case Do.load: {
            const address = cells.i32(step.a);
            memory.checkMapped(address, step.bytes, "load");
            if (address < watched && this.written[address] === 0) this.warn(step.source?.name, step);
            memory.load(address, step.bytes, step.signed, cells, step.r);
            break;
          }
          case Do.store: {
            const address = cells.i32(step.a);
            memory.checkMapped(address, step.bytes, "store");
            if (address < watched) for (let at = 0; at < step.bytes; at++) this.written[address + at] = 1;
            memory.store(address, step.bytes, cells, step.b);
            break;
          }
          case Do.jump:
          case Do.branch:
            if (++jumps > maxJumps) throw new Fault(endless ?? "the fabric finished, but the interpreter does not");
            next = step.does === Do.jump || cells.i32(step.a) !== 0 ? step.b : step.c;
            break;
          case Do.call:
            if (handlers && this.handOver(routine, step, handlers)) break;
            routine = this.enter(routine, step, next);
            ({ steps, cells, assigned } = routine);
            next = 0;
            break;
          default: {
            const [low, high] = [cells.words[2 * step.a], cells.words[2 * step.a + 1]];
            const caller = callers.pop();
            if (!caller) return [low, high];
            routine.active--;
            if (caller.saved) {
              cells.words.set(caller.saved[0]);
              assigned.set(caller.saved[1]);
            }
            ({ routine, next } = caller);
            ({ steps, cells, assigned } = routine);
            cells.setWords(steps[next - 1].r, low, high);
          }
        }
      }
    } catch (error) {
      if (error instanceof Halt) return [0, 0];
      const step = steps[next - 1];
      const through = error instanceof StrayAccess && step.source?.name ? `, through '${step.source.name}'` : "";
      throw error instanceof Fault ? new KernelFault(error.message + through, this.placeOf(step)) : error;
    }
  }

  private noteLocal({ source }: Step, address: number, bytes: number): void {
    const { locals } = this;
    while (locals.length > 0 && locals[locals.length - 1].address + locals[locals.length - 1].bytes >= address)
      locals.pop();
    locals.push({ name: source?.name ?? "", address, bytes, stride: source?.kind === "object" ? source.stride : 1 });
  }

  /** Says whether a handler took the call. */
  private handOver(
    { cells }: Routine,
    { source, args, r }: Step,
    handlers: NonNullable<InterpretOptions["handlers"]>,
  ): boolean {
    const handler = source?.kind === "call" && handlers.get(source.callee);
    if (!handler) return false;
    const objectAt = (address: number): MemoryObject | undefined =>
      address < STACK_END
        ? this.locals.findLast((local) => local.address <= address && address <= local.address + local.bytes)
        : this.memory.objectAt(address);
    const [low = 0, high = 0] = handler({
      words: args.map((cell) => [cells.words[2 * cell], cells.words[2 * cell + 1]]),
      objectAt,
    });
    cells.setWords(r, low, high);
    return true;
  }

  private enter(caller: Routine, { source, args }: Step, next: number): Routine {
    if (source?.kind !== "call") throw new Error("a call step has no callee");
    const callee = this.routineOf(source.callee);
    const { cells, assigned } = callee;
    // The fabric inlines the outermost call, and so counts one fewer.
    if (callee.active > MAX_CALL_DEPTH) throw new Fault(TOO_DEEP);
    const saved: Caller["saved"] = callee.active++ > 0 ? [cells.words.slice(), assigned.slice()] : undefined;
    const from = callee === caller && saved ? saved[0] : caller.cells.words;
    this.callers.push({ routine: caller, next, saved });
    cells.words.fill(0, 0, 2 * assigned.length);
    assigned.fill(0);
    for (let index = 0; index < args.length; index++) {
      cells.setWords(assigned.length + index, from[2 * args[index]], from[2 * args[index] + 1]);
    }
    return callee;
  }

  /** A step of our library is blamed on the user's call. */
  private placeOf(step: Step): Place {
    if (!step.place.file.builtIn) return step.place;
    const calls = this.callers.map(({ routine, next }) => routine.steps[next - 1].place);
    return calls.findLast(({ file }) => !file.builtIn) ?? step.place;
  }

  private warn(name: string | undefined, step: Step): void {
    if (!name || step.place.file.builtIn || this.uninitialised.has(name)) return;
    this.uninitialised.set(name, { message: `'${name}' is read before it is given a value`, place: step.place });
  }

  private watch({ cells }: Routine, step: Step): void {
    const { source } = step;
    if (source?.kind !== "operation" || !isFloat(source.type)) return;
    const result = Number(cells.get(source.type, step.r));
    if (Number.isFinite(result)) return;
    const values = source.operands.map(({ type }, index) => cells.get(type, [step.a, step.b, step.c][index]));
    const passedOn = values.some((value) =>
      Number.isNaN(result) ? Number.isNaN(value) : !Number.isFinite(Number(value)),
    );
    if (passedOn) return;
    const shown = values.map((value, index) => formatScalar(source.operands[index].type, value));
    const verb = source.operation.name.split(".")[0];
    const sign = { add: "+", sub: "-", mul: "*", div: "/" }[verb];
    const written = sign ? shown.join(` ${sign} `) : `${verb.replace("to_f32", "(float)")}(${shown.join(", ")})`;
    this.nonFinite = { message: `${written} = ${result}`, place: this.placeOf(step) };
  }
}

/** Runs a function on `memory`, one instruction after another. `args` holds the words of each parameter but the first. */
export function interpret(
  fn: IrFunction,
  memory: Memory,
  args: readonly (readonly number[])[],
  options: InterpretOptions,
): Interpretation {
  const interpreter = new Interpreter(memory, options.watchStack ?? false);
  const routine = interpreter.routineOf(fn);
  for (const [index, [low, high = 0]] of [[STACK_START], ...args].entries()) {
    routine.cells.setWords(fn.variables.length + index, low, high);
  }
  const result = interpreter.run(routine, options);
  return { result, uninitialised: [...interpreter.uninitialised.values()], nonFinite: interpreter.nonFinite };
}
