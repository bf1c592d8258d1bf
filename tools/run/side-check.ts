import { createRequire } from "node:module";
import type * as Threads from "node:worker_threads";
import { objectsOf } from "../../compiler/emit/check.ts";
import { packagePath } from "../../compiler/files.ts";
import { dataOf } from "../../compiler/image/data.ts";
import type { Image, SavedImage } from "../../compiler/image/schema.ts";
import { withSavedReference } from "../../compiler/image-file.ts";
import type { Memory, MemoryObject } from "../../fabric/isa/memory.ts";

export interface Request extends Pick<SavedImage, "reference" | "sources" | "origins"> {
  words: readonly (readonly number[])[];
  mapped: MemoryObject[];
  data: Contents[];
  port: Threads.MessagePort;
}

export interface Reply {
  result: number[];
  data: Contents[];
}

export interface Contents {
  address: number;
  bytes: Uint8Array;
}

export function contentsOf(memory: Memory, address: number, length: number): Contents {
  return { address, bytes: new Uint8Array(memory.bytes.subarray(address, address + length)) };
}

/**
 * The interpreter on a second thread, beside a long emulation. It answers only if it ends first and has nothing to warn
 * of. Otherwise the caller interprets as usual, so nothing waits for it and every message has one source.
 */
export class SideCheck {
  private readonly memory: Memory;
  private readonly worker: Threads.Worker;
  private readonly port: Threads.MessagePort;
  private readonly threads: typeof Threads = createRequire(import.meta.url)("node:worker_threads");

  /** For an image that calls no library. `memory` is as the run began. */
  constructor(image: Image, words: Request["words"], memory: Memory) {
    const { port1, port2: port } = new this.threads.MessageChannel();
    const { reference, sources, origins } = withSavedReference(image);
    const data = dataOf(image).map(({ address, bytes }) => contentsOf(memory, address, bytes));
    const workerData: Request = { reference, sources, origins, words, mapped: objectsOf(image), data, port };
    this.memory = memory;
    this.port = port1;
    this.worker = new this.threads.Worker(packagePath("dist", "check-worker.js"), { workerData, transferList: [port] });
    this.worker.on("error", () => {}).unref();
  }

  /** If it has answered, gives the memory the interpreter's contents and returns the words of the result. */
  collect(): number[] | undefined {
    const reply = this.threads.receiveMessageOnPort(this.port)?.message as Reply | undefined;
    for (const { address, bytes } of reply?.data ?? []) this.memory.bytes.set(bytes, address);
    return reply?.result;
  }

  stop(): void {
    this.port.close();
    void this.worker.terminate();
  }
}
