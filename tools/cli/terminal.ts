import { readFileSync, writeSync } from "node:fs";
import { isatty } from "node:tty";
import { InputError } from "../../compiler/diagnostic.ts";
import type { Machine } from "../../fabric/machine.ts";
import type { Channel, Environment } from "../host/files.ts";
import type { RunOptions } from "../run/execute.ts";
import { ProgressLine } from "./progress.ts";

/** A shorter emulation would not repay the start of a thread. */
const LONG_MILLISECONDS = 1000;

/** A pipe that is full or empty for now makes a blocking call fail; the run cannot yield, so it tries again. */
function patiently<T>(purpose: string, attempt: () => T, unread?: T): T {
  for (;;) {
    try {
      return attempt();
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      if (code === "EPIPE" && unread !== undefined) return unread;
      if (code !== "EAGAIN") throw new InputError(`cannot ${purpose}: ${message}`);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
  }
}

/** A reader such as `head` may stop early. The run goes on, since its status and its files still count. */
function write(channel: Channel, bytes: Buffer): void {
  for (let sent = 0; sent < bytes.length; )
    sent += patiently("write the output", () => writeSync(channel === "stdout" ? 1 : 2, bytes, sent), bytes.length);
}

/** This process's own streams, shared between a program and the report. */
export class Terminal implements Environment {
  readonly argv: string[];
  /** The program's output, if it is held back. Otherwise it passes through, byte for byte. */
  readonly held = { stdout: "", stderr: "" };
  /** Undefined unless standard error is a terminal. */
  private readonly progress = isatty(2) ? new ProgressLine() : undefined;
  /** Standard input, which each trial of a remedy reads again. */
  private read: string | undefined;
  private readonly holding: boolean;
  private readonly midLine = { stdout: false, stderr: false };

  constructor(name: string, args: readonly string[], holding: boolean) {
    this.argv = [name, ...args];
    this.holding = holding;
  }

  /** For a run that has the terminal, and so the processors, to itself. */
  get runOptions(): Omit<RunOptions, "maxCycles"> {
    return { environment: this, onProgress: this.onProgress, checkBesideAfter: LONG_MILLISECONDS };
  }

  /** Progress would wipe out a line that the program has begun. */
  private readonly onProgress = (machine: Machine): void => {
    if (!this.midLine.stdout && !this.midLine.stderr) this.progress?.onProgress(machine);
  };

  input(): string {
    this.read ??= patiently("read the input", () => readFileSync(0, "latin1"));
    return this.read;
  }

  output(channel: Channel, text: string): void {
    if (this.holding) this.held[channel] += text;
    else if (text) {
      this.progress?.clear();
      write(channel, Buffer.from(text, "latin1"));
      this.midLine[channel] = !text.endsWith("\n");
    }
  }

  /** Our own lines, which begin on a new one. */
  say(channel: Channel, text: string): void {
    this.progress?.clear();
    write(channel, Buffer.from(this.midLine[channel] ? `\n${text}` : text));
    this.midLine[channel] = false;
  }
}
