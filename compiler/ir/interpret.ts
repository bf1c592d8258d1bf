import { Fault, Halt, StrayAccess } from "../../fabric/isa/fault.ts";
import {
  HOST_PORT,
  type Memory,
  type MemoryObject,
  STACK_END,
  STACK_START,
  sparseBytes,
} from "../../fabric/isa/memory.ts";
import { type Evaluate, MAX_CALL_DEPTH, TOO_DEEP } from "../../fabric/isa/operations.ts";
import { type Cells, ELEMENTS, isFloat, type Scalar } from "../../fabric/isa/values.ts";
import type { Diagnostic, Place } from "../diagnostic.ts";
import { formatScalar } from "../numerals.ts";
import { assemble, Ending, type Routine, type Stretch } from "./bytecode.ts";
import type { Access, Call, Computation, Instruction, IrFunction } from "./ir.ts";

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
  /** It ends in the call. */
  stretch: Stretch;
  /** The cells of an outer call of the callee, kept while this one runs. */
  saved: [Int32Array, Uint8Array] | undefined;
}

/** How an operation made a NaN or an infinity, unless it only passed one on. */
function madeNonFinite({ operation, operands }: Computation, values: Scalar[], result: number): string | undefined {
  if (values.some((value) => (Number.isNaN(result) ? Number.isNaN(value) : !Number.isFinite(Number(value)))))
    return undefined;
  const shown = values.map((value, index) => formatScalar(operands[index].type, value));
  const verb = operation.name.split(".")[0];
  const sign = { add: "+", sub: "-", mul: "*", div: "/" }[verb];
  return `${sign ? shown.join(` ${sign} `) : `${verb.startsWith("to_") ? `(${ELEMENTS[operation.result].cName})` : verb}(${shown.join(", ")})`} = ${result}`;
}

class Interpreter {
  readonly uninitialised = new Map<string, Diagnostic>();
  nonFinite: Diagnostic | undefined;
  private readonly memory: Memory;
  private readonly options: InterpretOptions;
  private readonly routines = new Map<IrFunction, Routine>();
  private readonly callers: Caller[] = [];
  /** For each byte of the stack, whether it has been stored to since its object was made. */
  private readonly written: Uint8Array;
  /** The objects on the stack, from the bottom. Those above its top may be gone. */
  private readonly locals: MemoryObject[] = [];

  constructor(memory: Memory, options: InterpretOptions) {
    this.written = sparseBytes(options.watchStack ? STACK_END : 0);
    this.memory = memory;
    this.options = options;
  }

  routineOf(fn: IrFunction): Routine {
    const routine = this.routines.get(fn) ?? assemble(fn, (source, assigned) => this.meaningOf(fn, source, assigned));
    this.routines.set(fn, routine);
    return routine;
  }

  run(entry: Routine): number[] {
    const { maxJumps, endless = "the fabric finished, but the interpreter does not" } = this.options;
    let routine = entry;
    let stretch = routine.entry;
    let jumps = 0;
    routine.active++;
    try {
      for (;;) {
        const { cells } = routine;
        const { ending } = stretch;
        stretch.run(cells);
        if (ending === Ending.jump || ending === Ending.branch) {
          if (++jumps > maxJumps) throw new Fault(endless);
          stretch = ending === Ending.jump || cells.i32(stretch.cell) !== 0 ? stretch.next : stretch.otherwise;
        } else if (stretch.call === undefined) {
          const [low, high] = [cells.words[2 * stretch.cell], cells.words[2 * stretch.cell + 1]];
          const caller = this.leave(routine);
          if (caller === undefined) return [low, high];
          routine = caller.routine;
          routine.cells.setWords(caller.stretch.cell, low, high);
          stretch = caller.stretch.next;
        } else if (this.handOver(routine, stretch, stretch.call)) stretch = stretch.next;
        else {
          routine = this.enter(routine, stretch, stretch.call);
          stretch = routine.entry;
        }
      }
    } catch (error) {
      if (error instanceof Halt) return [0, 0];
      throw this.blamed(error, stretch);
    }
  }

  private meaningOf(fn: IrFunction, source: Exclude<Instruction, Call>, assigned: Uint8Array): Evaluate {
    switch (source.kind) {
      case "operation":
        return this.operation(source);
      case "get":
        return (cells, r, a) => {
          if (assigned[a] === 0) this.warn(fn.variables[a].name, source.place);
          if (r !== a) cells.copy(r, a);
        };
      case "set":
        return (cells, r, a) => {
          assigned[r] = 1;
          cells.copy(r, a);
        };
      case "object":
        return (cells, r, a, b) => {
          this.noteObject(source.name ?? "", cells.i32(a), cells.i32(b), source.stride);
          cells.copy(r, a);
        };
      default:
        return this.access(source);
    }
  }

  private operation(source: Computation): Evaluate {
    const { evaluate, faults, result } = source.operation;
    if (faults) {
      return (cells, r, a, b, c) => {
        try {
          evaluate(cells, r, a, b, c);
        } catch (error) {
          throw this.blamed(error, source);
        }
      };
    }
    if (!this.options.watchNonFinite || !isFloat(result)) return evaluate;
    return (cells, r, a, b, c) => {
      evaluate(cells, r, a, b, c);
      const value = cells[result](r);
      if (Number.isFinite(value) || this.nonFinite) return;
      const values = source.operands.map(({ type }, index) => cells.get(type, [a, b, c][index]));
      const message = madeNonFinite(source, values, value);
      if (message) this.nonFinite = { message, place: this.placeOf(source.place) };
    };
  }

  private access(source: Access): Evaluate {
    const { memory, written } = this;
    const { bytes, signed } = ELEMENTS[source.element];
    const watched = written.length;
    /** The addresses that are known to be good, while the memory's map stays as it was. */
    const good = { first: 0, last: -1, mapping: 0 };
    const check = (address: number): void => {
      try {
        const object = memory.checkMapped(address, bytes, source.kind);
        if (!object) return;
        good.first = object.address;
        good.last = object.address + object.bytes - bytes;
        good.mapping = memory.mapping;
      } catch (error) {
        throw this.blamed(error, source);
      }
    };
    if (source.kind === "load") {
      return (cells, r, a) => {
        const address = cells.i32(a);
        if (address < good.first || address > good.last || memory.mapping !== good.mapping) check(address);
        if (address < watched && written[address] === 0) this.warn(source.name, source.place);
        memory.load(address, bytes, signed, cells, r);
      };
    }
    const callHost = (cells: Cells, call: number): void => {
      try {
        memory.store(HOST_PORT, bytes, cells, call);
      } catch (error) {
        throw this.blamed(error, source);
      }
    };
    return (cells, _, a, b) => {
      const address = cells.i32(a);
      if (address < good.first || address > good.last || memory.mapping !== good.mapping) check(address);
      if (address < watched) for (let at = 0; at < bytes; at++) written[address + at] = 1;
      if (address === HOST_PORT) callHost(cells, b);
      else memory.store(address, bytes, cells, b);
    };
  }

  private noteObject(name: string, address: number, bytes: number, stride: number): void {
    const { locals, written } = this;
    if (address < written.length) written.fill(0, address, address + bytes);
    if (!this.options.handlers || address >= STACK_END) return;
    while (locals.length > 0 && locals[locals.length - 1].address + locals[locals.length - 1].bytes >= address)
      locals.pop();
    locals.push({ name, address, bytes, stride });
  }

  /** Says whether a handler took the call. */
  private handOver({ cells }: Routine, { args, cell }: Stretch, { callee }: Call): boolean {
    const handler = this.options.handlers?.get(callee);
    if (!handler) return false;
    const objectAt = (address: number): MemoryObject | undefined =>
      address < STACK_END
        ? this.locals.findLast((local) => local.address <= address && address <= local.address + local.bytes)
        : this.memory.objectAt(address);
    const [low = 0, high = 0] = handler({
      words: args.map((arg) => [cells.words[2 * arg], cells.words[2 * arg + 1]]),
      objectAt,
    });
    cells.setWords(cell, low, high);
    return true;
  }

  private enter(caller: Routine, stretch: Stretch, call: Call): Routine {
    const callee = this.routineOf(call.callee);
    const { cells, assigned } = callee;
    const { args } = stretch;
    // The fabric inlines the outermost call, and so counts one fewer.
    if (callee.active > MAX_CALL_DEPTH) throw new Fault(TOO_DEEP);
    const saved: Caller["saved"] = callee.active++ > 0 ? [cells.words.slice(), assigned.slice()] : undefined;
    const from = callee === caller && saved ? saved[0] : caller.cells.words;
    this.callers.push({ routine: caller, stretch, saved });
    for (let variable = 0; variable < assigned.length; variable++) {
      cells.setWords(variable, 0, 0);
      assigned[variable] = 0;
    }
    for (let index = 0; index < args.length; index++) {
      cells.setWords(assigned.length + index, from[2 * args[index]], from[2 * args[index] + 1]);
    }
    return callee;
  }

  private leave(callee: Routine): Caller | undefined {
    const caller = this.callers.pop();
    callee.active--;
    if (caller?.saved) {
      callee.cells.words.set(caller.saved[0]);
      callee.assigned.set(caller.saved[1]);
    }
    return caller;
  }

  private blamed(error: unknown, { place, name }: { place: Place; name?: string }): unknown {
    if (!(error instanceof Fault) || error instanceof Halt) return error;
    const through = error instanceof StrayAccess && name ? `, through '${name}'` : "";
    return new KernelFault(error.message + through, this.placeOf(place));
  }

  /** A place in our library is blamed on the user's call. */
  private placeOf(place: Place): Place {
    if (!place.file.builtIn) return place;
    return this.callers.findLast(({ stretch }) => !stretch.place.file.builtIn)?.stretch.place ?? place;
  }

  private warn(name: string | undefined, place: Place): void {
    if (!name || place.file.builtIn || this.uninitialised.has(name)) return;
    this.uninitialised.set(name, { message: `'${name}' is read before it is given a value`, place });
  }
}

/** Runs a function on `memory`, one instruction after another. `args` holds the words of each parameter but the first. */
export function interpret(
  fn: IrFunction,
  memory: Memory,
  args: readonly (readonly number[])[],
  options: InterpretOptions,
): Interpretation {
  const interpreter = new Interpreter(memory, options);
  const routine = interpreter.routineOf(fn);
  for (const [index, [low, high = 0]] of [[STACK_START], ...args].entries()) {
    routine.cells.setWords(fn.variables.length + index, low, high);
  }
  const result = interpreter.run(routine);
  return { result, uninitialised: [...interpreter.uninitialised.values()], nonFinite: interpreter.nonFinite };
}
