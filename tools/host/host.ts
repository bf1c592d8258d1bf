import { Fault } from "../../fabric/isa/fault.ts";
import type { Memory, MemoryObject } from "../../fabric/isa/memory.ts";
import { Arguments, HostMemory } from "./access.ts";
import { type Environment, Files } from "./files.ts";
import { format } from "./format.ts";
import { Heap } from "./heap.ts";
import { AdditiveRandom, Random48 } from "./random.ts";
import { type Cursor, clamped, scan, skipSpace, takeFloat, takeInteger } from "./scan.ts";

const EOF = -1;
const ERANGE = 34;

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
    const answer = this.input(name, args) ?? this.output(name, args) ?? this.other(name, args);
    if (typeof answer === "object") this.memory.putFloat(address, 8, answer.double);
    else this.memory.putInteger(address, 8, answer);
  }

  private output(name: string, args: Arguments): Answer | undefined {
    const { files, memory } = this;
    switch (name) {
      case "fprintf": {
        const [handle, text] = [args.int(), format(args.string(), args.rest())];
        return files.write(handle, text) ? text.length : EOF;
      }
      case "snprintf": {
        const [to, room, text] = [args.int(), args.size(), format(args.string(), args.rest())];
        if (room > 0) memory.write(to, `${text.slice(0, room - 1)}\0`);
        return text.length;
      }
      case "puts": {
        const line = `${args.string()}\n`;
        return files.write(2, line) ? line.length : EOF;
      }
      case "fputs": {
        const text = args.string();
        return files.write(args.int(), text) ? 1 : EOF;
      }
      case "fputc": {
        const byte = args.int() & 0xff;
        return files.write(args.int(), String.fromCharCode(byte)) ? byte : EOF;
      }
      case "fwrite": {
        const [from, size, count] = [args.int(), args.size(), args.size()];
        return files.write(args.int(), memory.read(from, size * count)) && size > 0 ? count : 0;
      }
      case "fopen": {
        const [handle, errno] = [files.open(args.string(), args.string()), args.int()];
        if (handle < 0) memory.putInteger(errno, 4, -handle);
        return Math.max(0, handle);
      }
      case "fclose":
        files.close(args.int());
        return 0;
      default:
        return undefined;
    }
  }

  private input(name: string, args: Arguments): Answer | undefined {
    const { files, memory } = this;
    switch (name) {
      case "fscanf":
        return scan(files.of(args.int()), args.string(), args.rest());
      case "sscanf":
        return scan({ text: args.string(), at: 0, ended: false }, args.string(), args.rest());
      case "fgetc":
        return files.of(args.int()).read(1).codePointAt(0) ?? EOF;
      case "ungetc": {
        const [byte, stream] = [args.int(), files.of(args.int())];
        if (byte === EOF) return EOF;
        if (stream.text.charCodeAt(stream.at - 1) !== (byte & 0xff))
          throw new Fault("ungetc can give back only the byte that was last read");
        Object.assign(stream, { at: stream.at - 1, ended: false });
        return byte & 0xff;
      }
      case "fgets": {
        const [to, room, stream] = [args.int(), args.int(), files.of(args.int())];
        const line = stream.text.indexOf("\n", stream.at) + 1 - stream.at;
        const text = stream.read(Math.max(0, line > 0 ? Math.min(line, room - 1) : room - 1));
        if (room <= 0 || (text === "" && room > 1)) return 0;
        memory.write(to, `${text}\0`);
        return to;
      }
      case "fread": {
        const [to, size, count] = [args.int(), args.size(), args.size()];
        const bytes = files.of(args.int()).read(size * count);
        memory.write(to, bytes);
        return size && Math.floor(bytes.length / size);
      }
      case "fseek": {
        const [stream, offset, whence] = [files.of(args.int()), Number(args.long()), args.int()];
        const at = offset + [0, stream.at, stream.file.text.length][whence];
        if (at >= 0) Object.assign(stream, { at, ended: false });
        return at >= 0 ? 0 : EOF;
      }
      case "ftell":
        return files.of(args.int()).at;
      case "feof":
        return Number(files.of(args.int()).ended);
      default:
        return undefined;
    }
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
      case "strtol":
        return (
          this.parse(args, (cursor) => {
            const [value, signed, errno] = [takeInteger(cursor, args.int()), args.int() !== 0, args.int()];
            if (value !== undefined && clamped(value, signed) !== value) memory.putInteger(errno, 4, ERANGE);
            return value === undefined ? undefined : clamped(value, signed);
          }) ?? 0
        );
      case "strtod":
        return { double: this.parse(args, (cursor) => takeFloat(cursor, args.int() ? "f32" : "f64")) ?? 0 };
      case "nanoseconds":
        return Math.round(this.seconds * 1e9);
      default:
        throw new Fault(name === "abort" ? "the program called abort" : "store out of bounds: to the host's port");
    }
  }

  /** Reads a number from a string, and says where it ended. */
  private parse<T>(args: Arguments, take: (cursor: Cursor) => T | undefined): T | undefined {
    const [start, end] = [args.int(), args.int()];
    const cursor = { text: this.memory.string(start), at: 0, ended: false };
    skipSpace(cursor);
    const value = take(cursor);
    if (end !== 0) this.memory.putInteger(end, 8, start + (value === undefined ? 0 : cursor.at));
    return value;
  }

  private argumentVector(): number {
    const vector = this.heap.allocate(8 * (this.argv.length + 1));
    for (const [index, argument] of this.argv.entries()) {
      const bytes = Buffer.from(argument).toString("latin1");
      const address = this.heap.allocate(bytes.length + 1);
      this.memory.write(address, bytes);
      this.memory.putInteger(vector + 8 * index, 8, address);
    }
    return vector;
  }
}
