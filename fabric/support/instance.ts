import type { DecodedHyperOp } from "../decode.ts";
import type { DecodedChain } from "../decode-chain.ts";
import { NONE } from "../none.ts";

/** One entry of the global wait-match unit: a dynamic instance of a HyperOp. */
export class Instance {
  readonly entry: number;
  hyperOp: DecodedHyperOp;
  hyperOpIndex = 0;
  /** If the HyperOp is a chain, and has been launched. */
  chain: DecodedChain | undefined = undefined;
  state: "waiting" | "ready" | "selected" | "running" | "finished" = "finished";
  /** The tag: how many loops had been entered or left, and how many iterations begun, when it was created. */
  loop = 0;
  iteration = 0;
  /** Inputs that have not arrived. */
  missing = 0;
  /** Older instances that must finish first, because they may touch the same memory. */
  blockers = 0;
  /** A flag for each entry whose instance waits for this one to finish. */
  readonly blocks: Uint8Array;
  /** The cycle from which the next stage of the support logic may take it. */
  readyAt = 0;
  placement = NONE;
  /** The stream contexts still had its descriptors when it was bound. */
  described = false;
  /** Packets still to come from the fabric: output words, and one from each CE as it finishes. */
  outstanding = 0;

  constructor(entry: number, entries: number, hyperOp: DecodedHyperOp) {
    this.entry = entry;
    this.hyperOp = hyperOp;
    this.blocks = new Uint8Array(entries);
  }

  /** Whether this instance and an older one may touch the same memory, one of them writing. */
  conflictsWith(older: Instance): boolean {
    const mine = this.hyperOp.source;
    const theirs = older.hyperOp.source;
    const shared = (theirs.writes & (mine.reads | mine.writes)) | (theirs.reads & mine.writes);
    const laterIteration = this.loop === older.loop && this.iteration !== older.iteration;
    return (laterIteration ? shared & mine.carried : shared) !== 0;
  }
}
