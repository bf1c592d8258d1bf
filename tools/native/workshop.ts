import { type ChildProcess, execFile } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
const LIMIT = { seconds: 120, printedBytes: 1 << 28 };

/** Why something could not be built, run or timed on this machine. */
export class NativeFailure extends Error {}

export interface Ended {
  status: number;
  /** As strings of bytes. */
  stdout: string;
  stderr: string;
}

/** A temporary folder, and the processes that work in it, one at a time. */
export class Workshop {
  private readonly folder = mkdtempSync(join(tmpdir(), "fabric-"));
  private child: ChildProcess | undefined;

  /** Nothing is left behind, even if a signal ends this process. */
  static async with<T>(work: (workshop: Workshop) => Promise<T>): Promise<T> {
    const close = (signal?: NodeJS.Signals): void => {
      for (const each of SIGNALS) process.off(each, close);
      workshop?.child?.kill("SIGKILL");
      if (workshop) rmSync(workshop.folder, { recursive: true, force: true, maxRetries: 3 });
      if (signal) process.kill(process.pid, signal);
    };
    let workshop: Workshop | undefined;
    for (const signal of SIGNALS) process.on(signal, close);
    try {
      workshop = new Workshop();
      return await work(workshop);
    } catch (error) {
      // A full or missing temporary folder is no fault of the kernel's.
      throw error instanceof Error && "syscall" in error ? new NativeFailure(error.message) : error;
    } finally {
      close();
    }
  }

  path(name: string): string {
    return join(this.folder, name);
  }

  write(name: string, content: string | Uint8Array): string {
    writeFileSync(this.path(name), content);
    return this.path(name);
  }

  read(name: string): Buffer {
    return readFileSync(this.path(name));
  }

  /** Runs in the current folder, where a program's own files are. Throws unless it starts, and ends by itself. */
  run(command: string, args: readonly string[], { input = "", env = {}, name = command } = {}): Promise<Ended> {
    const options = {
      env: { ...process.env, TMPDIR: this.folder, ...env },
      encoding: "latin1",
      timeout: 1000 * LIMIT.seconds,
      killSignal: "SIGKILL",
      maxBuffer: LIMIT.printedBytes,
    } as const;
    return new Promise((resolve, reject) => {
      this.child = execFile(command, args, options, (error, stdout, stderr) => {
        if (!error || typeof error.code === "number") resolve({ status: Number(error?.code ?? 0), stdout, stderr });
        else if (error.code) reject(new NativeFailure(`'${name}' could not be run (${error.code})`));
        else
          reject(
            new NativeFailure(
              `'${name}' ${error.killed ? `ran for over ${LIMIT.seconds} s` : `ended with ${error.signal}`}`,
            ),
          );
      });
      // It need not read its input.
      this.child.stdin?.on("error", () => {}).end(Buffer.from(input, "latin1"));
    });
  }
}
