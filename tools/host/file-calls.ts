import { Fault } from "../../fabric/isa/fault.ts";
import type { Arguments } from "./access.ts";
import { CallFailure } from "./errno.ts";
import type { Files, Status } from "./files.ts";
import { format } from "./format.ts";
import { scan } from "./scan.ts";
import { OPEN, type Stream } from "./stream.ts";

/** The calls of <stdio.h> and of POSIX on files. A `FILE *` is its descriptor plus one. */

const EOF = -1;

/** What a call returns when it fails, and the call. */
type Call = [failure: number, serve: (files: Files, args: Arguments) => number];

/** The type and permissions in `st_mode`. They are the same for all files, as the times are, so that a run repeats. */
const MODES = { file: 0o100644, directory: 0o040755, device: 0o020666 };
/** Of `struct stat`, as on x86-64. */
const STAT = { size: 144, links: 16, mode: 24, bytes: 48, blockSize: 56, blocks: 64 };

function descriptorOf(files: Files, args: Arguments): number {
  const handle = args.int();
  if (handle === 0) throw new Fault("this stream is a null pointer");
  // The standard streams outlive their closing.
  if (!files.isOpen(handle - 1) && (handle < 1 || handle > 3)) throw new Fault("this stream is not open");
  return handle - 1;
}

function streamIn(files: Files, args: Arguments): Stream {
  return files.of(descriptorOf(files, args));
}

function put(stream: Stream, text: string, answer: number): number {
  stream.write(text);
  return answer;
}

function openStream(files: Files, name: string, mode: string, descriptor?: number): number {
  const start = { r: 0, w: OPEN.create | OPEN.truncate, a: OPEN.create | OPEN.append }[mode.charAt(0)];
  if (start === undefined) throw new CallFailure("EINVAL");
  const [letters] = mode.split(",");
  const access = letters.includes("+") ? OPEN.readWrite : start === 0 ? 0 : OPEN.writeOnly;
  const opened = files.open(name, start | access | (letters.includes("x") ? OPEN.exclusive : 0), descriptor);
  if (mode[0] === "a" && access === OPEN.writeOnly && files.statusOf(opened).kind === "file")
    files.of(opened).seek(0, 2);
  return opened + 1;
}

function putStatus({ kind, bytes }: Status, args: Arguments): number {
  const record = Buffer.alloc(STAT.size);
  record.writeUInt32LE(1, STAT.links);
  record.writeUInt32LE(MODES[kind], STAT.mode);
  record.writeBigInt64LE(BigInt(bytes), STAT.bytes);
  record.writeUInt32LE(4096, STAT.blockSize);
  record.writeBigInt64LE(BigInt(Math.ceil(bytes / 512)), STAT.blocks);
  args.memory.write(args.int(), record.toString("latin1"));
  return 0;
}

function readInto(args: Arguments, to: number, bytes: string): number {
  args.memory.write(to, bytes);
  return bytes.length;
}

/** Each takes its arguments in the order of compiler/c/library/host.c and posix.c. */
export const FILE_CALLS = new Map(
  Object.entries<Call>({
    fopen: [0, (files, args) => openStream(files, args.string(), args.string())],
    freopen: [0, (files, args) => openStream(files, args.string(), args.string(), descriptorOf(files, args))],
    fclose: [
      EOF,
      (files, args) => {
        files.close(descriptorOf(files, args));
        return 0;
      },
    ],
    fprintf: [
      EOF,
      (files, args) => {
        const [stream, text] = [streamIn(files, args), format(args.string(), args.rest())];
        return put(stream, text, text.length);
      },
    ],
    puts: [
      EOF,
      (files, args) => {
        const line = `${args.string()}\n`;
        return put(files.of(1), line, line.length);
      },
    ],
    fputs: [
      EOF,
      (files, args) => {
        const text = args.string();
        return put(streamIn(files, args), text, 1);
      },
    ],
    fputc: [
      EOF,
      (files, args) => {
        const byte = args.int() & 0xff;
        return put(streamIn(files, args), String.fromCharCode(byte), byte);
      },
    ],
    fwrite: [
      0,
      (files, args) => {
        const [from, size, count, stream] = [args.int(), args.size(), args.size(), streamIn(files, args)];
        return size * count && put(stream, args.memory.read(from, size * count), count);
      },
    ],
    fscanf: [EOF, (files, args) => scan(streamIn(files, args), args.string(), args.rest())],
    fgetc: [EOF, (files, args) => streamIn(files, args).read(1).codePointAt(0) ?? EOF],
    ungetc: [
      EOF,
      (files, args) => {
        const [byte, stream] = [args.int(), streamIn(files, args)];
        if (byte === EOF) return EOF;
        stream.unread(String.fromCharCode(byte & 0xff));
        return byte & 0xff;
      },
    ],
    fgets: [
      0,
      (files, args) => {
        const [to, room, stream] = [args.int(), args.int(), streamIn(files, args)];
        const text = stream.readLine(Math.max(0, room - 1));
        if (room <= 0 || (text === "" && room > 1)) return 0;
        args.memory.write(to, `${text}\0`);
        return to;
      },
    ],
    fread: [
      0,
      (files, args) => {
        const [to, size, count, stream] = [args.int(), args.size(), args.size(), streamIn(files, args)];
        return size * count && Math.floor(readInto(args, to, stream.read(size * count)) / size);
      },
    ],
    fseek: [EOF, (files, args) => Math.min(0, streamIn(files, args).seek(Number(args.long()), args.int()))],
    ftell: [EOF, (files, args) => streamIn(files, args).position],
    feof: [0, (files, args) => Number(streamIn(files, args).ended)],
    ferror: [1, (files, args) => Number(streamIn(files, args).failed)],
    clearerr: [
      0,
      (files, args) => {
        Object.assign(streamIn(files, args), { ended: false, failed: false });
        return 0;
      },
    ],

    open: [-1, (files, args) => files.open(args.string(), args.int())],
    close: [
      -1,
      (files, args) => {
        files.close(args.int());
        return 0;
      },
    ],
    read: [
      -1,
      (files, args) => {
        const [stream, to] = [files.of(args.int()), args.int()];
        return readInto(args, to, stream.read(stream.peek(args.size()).length));
      },
    ],
    write: [
      -1,
      (files, args) => {
        const [stream, bytes] = [files.of(args.int()), args.memory.read(args.int(), args.size())];
        return put(stream, bytes, bytes.length);
      },
    ],
    lseek: [-1, (files, args) => files.of(args.int()).seek(Number(args.long()), args.int())],
    stat: [-1, (files, args) => putStatus(files.statusOf(args.string()), args)],
    fstat: [-1, (files, args) => putStatus(files.statusOf(args.int()), args)],
  }),
);
