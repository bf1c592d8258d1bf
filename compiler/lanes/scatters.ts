import { BANK_OPERATIONS } from "../../fabric/isa/chain.ts";
import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { ELEMENTS, type ElementType } from "../../fabric/isa/values.ts";
import { combined, difference, type Linear, linearOf, sumOf } from "../analysis/linear.ts";
import { type Access, constant, isOperation, type Value } from "../ir/ir.ts";
import type { Workspace } from "../workspace.ts";
import { type Counting, isMultipleOf } from "./counting.ts";
import type { Writer } from "./division.ts";
import type { Scatter } from "./independence.ts";
import type { LaneLoop } from "./lane-loop.ts";

import { identityOf } from "./reductions.ts";

export function suitsBanks({ updates }: Scatter): boolean {
  return updates.every(
    ({ operation, load }) =>
      ELEMENTS[load.element].bytes === 4 && BANK_OPERATIONS.some((name) => name === operation.operation.name),
  );
}

/** Each update becomes one store, in any order. */
export function updateAtBanks({ updates }: Scatter, lane: LaneLoop): void {
  for (const { operation, load, store } of updates) {
    const copy = lane.copyOf(store) as Access;
    copy.operands[1] = lane.copyOf(operation.operands[Number(operation.operands[0] === load)]);
    lane.folds.set(
      copy,
      BANK_OPERATIONS.find((name) => name === operation.operation.name),
    );
  }
}

/** Cycles for a word of a copy on each of its trips, and to start the lanes that clear or merge the copies. */
const COSTS = { word: 0.22, launch: 250 };

/** An array that each iteration has anew, as a copy for each lane. */
export class LocalCopies {
  /** An odd number of double words, so that copies start in different banks. */
  readonly words: number;
  private readonly object: MemoryObject;
  private address = 0;

  constructor(object: MemoryObject) {
    this.object = object;
    this.words = 2 * (Math.ceil(object.bytes / 8) | 1);
  }

  cyclesFor(): number {
    return 0;
  }

  redirect(lane: LaneLoop, access: Access, address: Linear): Linear {
    const { object } = this;
    if (access.extent !== object) return address;
    return combined(
      difference(address, sumOf(object.address)),
      lane.baseOf(object, (index) => this.address + 4 * this.words * index),
      1,
    );
  }

  open({ shape }: Writer, workspace: Workspace): void {
    this.address = 8 * Math.ceil(workspace.reserve(4 * this.words * shape.lanes + 8) / 8);
  }
}

/** An array that is scattered to, as a copy for each lane. The copies start empty, and are folded into the array at the end. */
export class PrivateCopies {
  private readonly elements: number;
  private readonly scatter: Scatter;
  private readonly element: ElementType;
  /** The first lane's copy, once there is room for them all. */
  private readonly first: MemoryObject;
  /** From one copy to the next: an odd number of words, so that they start in different banks. */
  private readonly pitch: number;

  /** `updates` is the most that each of its instructions can make. Counts that cannot pass 16 bits get no more, so that more fit a scratchpad. */
  constructor(scatter: Scatter, counting: Counting, updates: number) {
    const { object, verb } = scatter;
    const { element } = scatter.updates[0].load;
    const most = scatter.updates.reduce((sum, { operation, load }) => {
      const [low, high] = counting.rangeOf(operation.operands[Number(operation.operands[0] === load)]) ?? [-1, 0];
      const isPlain = isOperation(operation, "add.i32") && low >= 0 && isMultipleOf(linearOf(load.operands[0]), 4);
      return sum + (isPlain ? high * updates : Infinity);
    }, 0);
    this.scatter = scatter;
    this.element = verb === "add" && ELEMENTS[element].bytes === 4 && most < 2 ** 16 ? "u16" : element;
    this.elements = object.bytes / ELEMENTS[element].bytes;
    const { bytes } = ELEMENTS[this.element];
    this.first = { name: object.name, address: 0, bytes: this.elements * bytes, stride: bytes };
    this.pitch = Math.max(4, bytes) * (Math.ceil(this.first.bytes / Math.max(4, bytes)) | 1);
  }

  get words(): number {
    return this.pitch / 4;
  }

  cyclesFor(lanes: number): number {
    return 2 * COSTS.launch + lanes * (this.words + 2 * this.elements) * COSTS.word;
  }

  /** Sends an access of a lane to the lane's copy, if it is one of the array's. */
  redirect(lane: LaneLoop, access: Access, address: Linear): Linear {
    const { object } = this.scatter;
    if (access.extent !== object) return address;
    const ratio = ELEMENTS[access.element].bytes / this.first.stride;
    const offset = {
      constant: (address.constant - object.address) / ratio,
      terms: new Map([...address.terms].map(([term, factor]) => [term, factor / ratio])),
    };
    Object.assign(access, { element: this.element, extent: this.first });
    return combined(
      offset,
      lane.baseOf(this.first, (index) => this.first.address + index * this.pitch),
      1,
    );
  }

  /** Takes their room, and writes the loop that empties them. */
  open(writer: Writer, workspace: Workspace): void {
    const { b, shape } = writer;
    const { verb } = this.scatter;
    this.first.address = 8 * Math.ceil(workspace.reserve(shape.lanes * this.pitch + 8) / 8);
    const element = verb === "mul" ? this.element : "i32";
    const { bytes, value: type } = ELEMENTS[element];
    this.repeat(writer, (shape.lanes * this.pitch) / bytes, true, (index) => {
      const address = b.opWith("add", b.opWith("mul", index, bytes), this.first.address);
      b.emit(
        { kind: "store", element, extent: this.all(shape.lanes) },
        type,
        [address, identityOf(verb, type)],
        this.first.name,
      );
    });
  }

  close(writer: Writer): void {
    const { b, shape } = writer;
    const { object, verb, updates } = this.scatter;
    const { element, type } = updates[0].load;
    const total = b.newVariable(type, object.name);
    this.repeat(writer, this.elements, true, (index) => {
      const home = b.opWith("add", b.opWith("mul", index, ELEMENTS[element].bytes), object.address);
      const column = b.opWith("add", b.opWith("mul", index, this.first.stride), this.first.address);
      b.set(total, b.emit({ kind: "load", element, extent: object }, type, [home], object.name));
      this.repeat(writer, shape.lanes, false, (lane) => {
        const address = b.op("add.i32", column, b.opWith("mul", lane, this.pitch));
        const part = b.emit(
          { kind: "load", element: this.element, extent: this.all(shape.lanes) },
          type,
          [address],
          object.name,
        );
        b.set(total, b.op(`${verb}.${type}`, b.get(total), part));
      });
      b.emit({ kind: "store", element, extent: object }, type, [home, b.get(total)], object.name);
    });
  }

  private all(lanes: number): MemoryObject {
    return { ...this.first, bytes: lanes * this.pitch };
  }

  private repeat({ b, addLoop }: Writer, times: number, isOutermost: boolean, body: (index: Value) => void): void {
    const [counter, header, after] = [b.newVariable("i32"), b.newBlock(), b.newBlock()];
    b.set(counter, constant("i32", 0));
    b.enter(header);
    body(b.get(counter));
    b.set(counter, b.opWith("add", b.get(counter), 1));
    b.end([header, after], b.opWith("lt", b.get(counter), times));
    b.block = after;
    if (isOutermost) addLoop(header);
  }
}
