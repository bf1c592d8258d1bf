import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { InputError } from "../../compiler/diagnostic.ts";
import { reasonOf } from "../../compiler/files.ts";

const CHUNK = 1 << 16;

function unnamedFile(): number {
  const folder = mkdtempSync(join(tmpdir(), "fabric-"));
  try {
    return openSync(join(folder, "spool"), "w+");
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Text that waits on disk until the run has gone well. Its file has no name, so even Ctrl-C leaves nothing behind. */
export class Spool {
  private descriptor: number | undefined;
  private pending = "";

  write(text: string): void {
    this.pending += text;
    if (this.pending.length < CHUNK) return;
    try {
      this.descriptor ??= unnamedFile();
      writeFileSync(this.descriptor, this.pending);
    } catch (error) {
      throw new InputError(`cannot keep the trace in '${tmpdir()}': ${reasonOf(error)}; set TMPDIR to another folder`);
    }
    this.pending = "";
  }

  /** All that was written. It can be read once. */
  *drain(): Generator<string | Uint8Array> {
    const { descriptor } = this;
    if (descriptor !== undefined) {
      try {
        for (let position = 0; ; ) {
          const chunk = Buffer.allocUnsafe(CHUNK);
          const length = readSync(descriptor, chunk, 0, CHUNK, position);
          if (length === 0) break;
          position += length;
          yield chunk.subarray(0, length);
        }
      } finally {
        closeSync(descriptor);
      }
    }
    yield this.pending;
  }
}
