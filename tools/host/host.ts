import { errorIn } from "../../compiler/c/missing.ts";
import { Fault } from "../../fabric/isa/fault.ts";
import type { Memory, MemoryObject } from "../../fabric/isa/memory.ts";
import { Arguments, HostMemory } from "./access.ts";
import { CallFailure, describeError } from "./errno.ts";
import { FILE_CALLS } from "./file-calls.ts";
import { type Environment, Files } from "./files.ts";
import { format } from "./format.ts";
import { Heap } from "./heap.ts";
import { AdditiveRandom, Random48 } from "./random.ts";
import { floatIn, integerIn, type Numeral, scan } from "./scan.ts";
import { streamOf } from "./stream.ts";

/** A whole number or a pointer; or a double, boxed. */
type Answer = number | bigint | { double: number };

/** Serves the library calls of compiler/c/library/host.c, which reach it through its port in memory. */
export class Host {
  readonly memory: HostMemory;
  readonly files: Files;
  readonly heap: Heap;
  /** What the program gave to `exit`. */
  status: number | undefined;
  /** The fabric's time so far. */
  seconds = 0;

  private readonly argv: string[];
  /** Where the texts of `strerror` lie. */
  private readonly messages = new Map<number, number>();
  private random = new AdditiveRandom(1);
  private random48 = new Random48();

  constructor(memory: Memory, heap: MemoryObject, environment: Environment) {
    this.memory = new HostMemory(memory);
    this.files = new Files(environment);
    this.heap = new Heap(this.memory, heap);
    this.argv = environment.argv;
    memory.host = (address) => this.serve(address);
  }

  private serve(address: number): void {
    this.memory.events?.push({ kind: "call", address });
    const args = new Arguments(this.memory, address);
    const name = args.string();
    const [failure = 0, onFiles] = FILE_CALLS.get(name) ?? [];
    let answer: Answer = failure;
    try {
      answer = onFiles ? onFiles(this.files, args) : this.other(name, args);
    } catch (error) {
      if (!(error instanceof CallFailure)) throw error;
      this.memory.setErrno(error.code);
    }
    if (typeof answer === "object") this.memory.putFloat(address, 8, answer.double);
    else this.memory.putInteger(address, 8, answer);
  }

  private other(name: string, args: Arguments): Answer {
    const { heap, memory } = this;
    switch (name) {
      case "allocate":
        return heap.allocate(args.size() * args.size(), args.size());
      case "realloc":
        return heap.reallocate(args.int(), args.size());
      case "free":
        heap.free(args.int());
        return 0;
      case "exit":
        this.status = args.int();
        return 0;
      case "argc":
        return this.argv.length;
      case "argv":
        return this.argumentVector();
      case "rand":
        return this.random.next();
      case "srand":
        this.random = new AdditiveRandom(args.int());
        return 0;
      case "drand48":
        return { double: this.random48.next() };
      case "srand48":
        this.random48 = new Random48(args.long());
        return 0;
      case "strtol": {
        const [start, end, base, signed] = [args.int(), args.int(), args.int(), args.int() !== 0];
        if (base < 0 || base === 1 || base > 36) throw new CallFailure("EINVAL");
        return this.parse(start, end, (text) => integerIn(text, base, signed, memory)) ?? 0;
      }
      case "strtod":
        return {
          double: this.parse(args.int(), args.int(), (text) => floatIn(text, args.int() ? "f32" : "f64", memory)) ?? 0,
        };
      case "sscanf":
        return scan(streamOf(args.string()), args.string(), args.rest());
      case "snprintf": {
        const [to, room, text] = [args.int(), args.size(), format(args.string(), args.rest())];
        if (room > 0) memory.write(to, `${text.slice(0, room - 1)}\0`);
        return text.length;
      }
      case "strerror": {
        const number = args.int();
        this.messages.set(number, this.messages.get(number) ?? this.stringOf(describeError(number)));
        return this.messages.get(number) ?? 0;
      }
      case "missing":
        throw errorIn(Buffer.from(args.string(), "latin1").toString());
      case "nanoseconds":
        return Math.round(this.seconds * 1e9);
      default:
        throw new Fault(name === "abort" ? "the program called abort" : "store out of bounds: to the host's port");
    }
  }

  /** Reads a number from a string, and says where it ended. */
  private parse<T>(start: number, end: number, read: (text: string) => Numeral<T> | undefined): T | undefined {
    const text = this.memory.string(start);
    const spaces = text.search(/[^ \t-\r]|$/);
    const numeral = read(text.slice(spaces));
    if (end !== 0) this.memory.putInteger(end, 8, start + (numeral ? spaces + numeral.length : 0));
    return numeral?.value;
  }

  /** A copy in the program's memory. */
  private stringOf(text: string): number {
    const bytes = Buffer.from(text).toString("latin1");
    const address = this.heap.allocate(bytes.length + 1);
    this.memory.write(address, bytes);
    return address;
  }

  private argumentVector(): number {
    const vector = this.heap.allocate(8 * (this.argv.length + 1));
    for (const [index, argument] of this.argv.entries())
      this.memory.putInteger(vector + 8 * index, 8, this.stringOf(argument));
    return vector;
  }
}
