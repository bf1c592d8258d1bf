import { isMainThread, type MessagePort, receiveMessageOnPort, workerData } from "node:worker_threads";
import { InputError } from "../../compiler/diagnostic.ts";
import { formatDiagnostic } from "../report/text.ts";
import { RunFailure } from "../run/checked.ts";
import type { Order, Subject } from "./frame.ts";
import { type Line, Player } from "./player.ts";
import { answerComparison } from "./processors.ts";

export interface WorkerData {
  subject: Subject;
  scout: boolean;
  port: MessagePort;
  /** The id of the newest order. The emulator never yields to the event loop, so it looks and sleeps here. */
  bell: Int32Array;
}

function play({ subject, scout, port, bell }: WorkerData): void {
  let heard = 0;

  const line: Line = {
    post: (message) => port.postMessage(message),
    poll() {
      let order: Order | undefined;
      while (Atomics.load(bell, 0) > heard) {
        order = receiveMessageOnPort(port)?.message as Order;
        heard = order.id;
      }
      return order;
    },
    wait() {
      for (;;) {
        const order = line.poll();
        if (order) return order;
        Atomics.wait(bell, 0, heard);
      }
    },
  };

  try {
    new Player(subject, line).serve(scout);
  } catch (error) {
    if (!(error instanceof InputError || error instanceof RunFailure)) throw error;
    line.post({ kind: "refused", text: formatDiagnostic("error", error), status: error instanceof InputError ? 2 : 1 });
  }
}

if (isMainThread) answerComparison();
else play(workerData as WorkerData);
