import {
  destinationsOf,
  type InstructionSet,
  scratchpadOperandsOf,
  type Timed,
} from "../../fabric/arch/instruction-set.ts";
import { placesOf } from "../../fabric/arch/limits.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import {
  type Buffer,
  type Chain,
  MAX_MODES,
  type Mode,
  type ResidentPart,
  UNTIL_STOPPED,
} from "../../fabric/isa/chain.ts";
import { type HyperOp, MAX_OPERANDS } from "../../fabric/isa/program.ts";
import { inputsNamedBy } from "../../fabric/isa/terms.ts";
import { ELEMENTS, type ElementType, type ValueType, wordsOf } from "../../fabric/isa/values.ts";
import { insist } from "./insist.ts";

interface Context {
  name: string;
  hyperOp: Pick<HyperOp, "inputs" | "outputs">;
  arch: Architecture;
  isa: InstructionSet;
}

/** The element that each port stores. */
type Ports = Map<number, ElementType>;

/**
 * The independent check of what holds for every launch of a chain. It knows the machine's rules, and nothing of how the
 * compiler meets them.
 */
class ChainCheck {
  private readonly chain: Chain;
  private readonly context: Context;

  constructor(chain: Chain, context: Context) {
    this.chain = chain;
    this.context = context;
  }

  check(): void {
    const { arch, name, hyperOp } = this.context;
    insist(arch.extensions.persistence, `${name} is persistent, and the architecture has no such HyperOps`);
    insist(this.chain.depth === arch.ce.operandDepth, `${name} was built for an operand depth of ${this.chain.depth}`);
    for (const input of inputsNamedBy(this.chain))
      insist(
        hyperOp.inputs[input]?.type === "i32",
        `${name} has a term over input ${input}, which is no 32-bit integer`,
      );
    for (const [index, part] of this.chain.parts.entries()) this.checkPart(index, part, `${name} part ${index}`);
  }

  private checkFill(part: number, buffer: number, type: ValueType | undefined, where: string): void {
    insist(type && this.chain.parts[part]?.buffers[buffer]?.type === type, `${where} fills a buffer of the wrong type`);
  }

  private checkPart(index: number, part: ResidentPart, where: string): void {
    const { arch } = this.context;
    const { buffers, slots } = part;
    for (const [at, buffer] of buffers.entries()) this.checkBuffer(buffer, `${where} buffer ${at}`);
    const ports = this.checkStreams(index, part, where);
    const owners = new Map<number, number>();
    for (const [slot, { modes }] of slots.entries()) {
      insist(modes.length <= (arch.extensions.modes ? MAX_MODES : 1), `${where} has a slot with too many modes`);
      const own = new Set(
        modes.flatMap(({ operands }) => operands.filter((buffer) => buffers[buffer]?.in === "operand")),
      );
      insist(own.size <= MAX_OPERANDS, `${where} has a slot with ${own.size} operand buffers`);
      for (const buffer of own) {
        insist(!owners.has(buffer), `${where} buffer ${buffer} is too shared for an operand`);
        owners.set(buffer, slot);
      }
      for (const mode of modes) this.checkMode(index, mode, ports, `${where} slot ${slot}`);
    }
    this.checkStop(part, where);
  }

  private checkStop({ stop, buffers, slots, inputs, outputs }: ResidentPart, where: string): void {
    const { isa, hyperOp, arch } = this.context;
    for (const { window, op, predicate, object, indexed, fold, destinations } of slots.flatMap(({ modes }) => modes)) {
      const { kind, cfu } = isa.of(op);
      insist(
        !indexed || (stop && arch.extensions.indexedAccess && kind !== "compute"),
        `${where} indexes an access, and cannot`,
      );
      insist(
        !fold || (stop && arch.extensions.bankUpdates && /^store\.[iu]32$/.test(op)),
        `${where} updates a word at its bank, and cannot`,
      );
      if (!stop) {
        insist(
          predicate === undefined && !object && kind !== "update",
          `${where} has a predicate, a bound or an update, and no stop`,
        );
        continue;
      }
      const [[first], [end]] = [window.first, window.end];
      const isPlain = window.first.length === 1 && window.end.length === 1 && !window.when;
      insist(
        isPlain && typeof first === "number" && end === first + UNTIL_STOPPED,
        `${where} has a stop, and a window that ends without it`,
      );
      insist(first >= stop.first || (kind !== "store" && kind !== "update"), `${where} stores ahead of its stop`);
      insist(!cfu || predicate === undefined, `${where} has a predicate on a custom unit`);
      for (const to of destinations)
        insist(
          to.to === "buffer" && this.chain.parts[to.part].stop?.first === stop.first,
          `${where} sends to something that does not stop with it`,
        );
    }
    if (!stop) return;
    insist(
      buffers[stop.buffer]?.type === "i32" && !buffers[stop.buffer].table,
      `${where} is stopped by the wrong type`,
    );
    insist(
      inputs.every(({ taps }) => taps.every(({ buffer }) => buffers[buffer].table)) &&
        outputs.every(({ taps }) => taps.length === 0),
      `${where} has a stop, and a stream that is not for a table`,
    );
    for (const { buffer, output } of stop.results)
      insist(
        buffers[buffer]?.in === "scratchpad" && buffers[buffer].type === hyperOp.outputs[output],
        `${where} returns the wrong buffer`,
      );
  }

  private checkBuffer({ in: store, type, size, kept, table, initial }: Buffer, where: string): void {
    insist(store === "scratchpad" || size <= this.chain.depth, `${where} is too large for an operand`);
    insist(!table || (kept && store === "scratchpad"), `${where} is a table outside the scratchpad`);
    insist(!kept || table || size === 1, `${where} is kept, and has several places`);
    if (!initial) return;
    for (const feed of [initial.feed, ...(initial.following ?? [])]) {
      const fits =
        feed.from === "constant"
          ? feed.words.length === wordsOf(type)
          : type === (feed.from === "term" ? "i32" : this.context.hyperOp.inputs[feed.input]?.type);
      insist(fits, `${where} has an initial value of the wrong type`);
    }
  }

  private checkStreams(index: number, { buffers, inputs, outputs }: ResidentPart, where: string): Ports {
    const ports: Ports = new Map();
    for (const stream of [...inputs, ...outputs]) {
      insist(this.context.arch.extensions.streams, `${where} has a stream, and the architecture has none`);
      const places = placesOf(stream);
      insist(
        [...stream.taps, ...("drains" in stream ? stream.drains : [])].every(({ place }) => place < places),
        `${where} has a tap outside its stream's block`,
      );
    }
    for (const { element, taps } of inputs)
      for (const { buffer } of taps) this.checkFill(index, buffer, ELEMENTS[element].value, where);
    for (const { element, taps, drains } of outputs) {
      for (const { port } of taps) {
        insist((ports.get(port) ?? element) === element, `${where} stores two types through port ${port}`);
        ports.set(port, element);
      }
      for (const buffer of drains.map((drain) => buffers[drain.buffer])) {
        insist(
          buffer?.in === "scratchpad" && (buffer.size === 1 || buffer.table) && buffer.type === ELEMENTS[element].value,
          `${where} drains the wrong buffer`,
        );
      }
    }
    return ports;
  }

  private checkOperands(
    { buffers }: ResidentPart,
    { operands, delays, predicate }: Mode,
    code: Timed,
    where: string,
  ): void {
    const types = predicate === undefined ? code.operands : [...code.operands, "i32"];
    insist(
      operands.length >= types.length && operands.length <= Math.max(2 * MAX_OPERANDS, code.operands.length),
      `${where} has ${operands.length} operands`,
    );
    insist(!delays || delays.length === operands.length, `${where} has the wrong number of delays`);
    const read = new Set<string>();
    for (const [at, index] of operands.entries()) {
      const buffer = buffers[index];
      const delay = delays?.[at] ?? 0;
      insist(buffer && buffer.type === (types[at] ?? buffer.type), `${where} reads the wrong type`);
      insist(
        Boolean(buffer.table) === ((code.kind === "lookup" || code.kind === "update") && at === 1),
        `${where} mistakes a table for a value`,
      );
      insist(
        delay === 0 || (buffer.in === "scratchpad" && !buffer.kept && delay < buffer.size),
        `${where} delays an operand that its buffer does not keep`,
      );
      if (buffer.in === "scratchpad" && !(code.kind === "update" && at === 1)) read.add(`${index}-${delay}`);
    }
    insist(read.size <= scratchpadOperandsOf(code.operands.length), `${where} reads too much of the scratchpad`);
  }

  private checkMode(part: number, mode: Mode, ports: Ports, where: string): void {
    const { arch, isa, hyperOp } = this.context;
    const { buffers } = this.chain.parts[part];
    const { writes, destinations } = mode;
    const code = isa.get(mode.op);
    insist(code, `${where} holds '${mode.op}', which the architecture lacks`);
    this.checkOperands(this.chain.parts[part], mode, code, where);
    insist(destinations.length <= destinationsOf(code), `${where} has too many destinations`);
    insist(new Set(writes.map(({ result }) => result)).size === writes.length, `${where} writes a result twice`);
    if (code.kind === "load" || code.kind === "store") {
      const stops = this.chain.parts[part].stop !== undefined;
      const answers = destinations.filter((to) => to.to === "buffer" && (stops || to.part === part)).length;
      insist(
        (stops || (writes.length === 0 && answers <= 1)) &&
          answers === destinations.length &&
          answers > 0 === (code.kind === "load"),
        `${where} has the wrong destinations for a ${code.kind}`,
      );
    }
    for (const { result, buffer } of writes) {
      insist(buffers[buffer]?.in === "scratchpad", `${where} writes outside the scratchpad`);
      this.checkFill(part, buffer, code.results[result], where);
    }
    for (const to of destinations) {
      const type = code.results[to.result];
      if (to.to === "buffer") {
        insist(
          to.part === part || arch.extensions.chaining,
          `${where} sends to another CE, and the architecture has no chaining`,
        );
        this.checkFill(to.part, to.buffer, type, where);
      } else if (to.to === "stream") {
        const element = ports.get(to.port);
        insist(element && ELEMENTS[element].value === type, `${where} sends to the wrong stream`);
      } else insist(type && hyperOp.outputs[to.output] === type, `${where} sends output ${to.output} the wrong type`);
    }
  }
}

/** Throws unless the chain fits the architecture. */
export function checkChain(chain: Chain, context: Context): void {
  new ChainCheck(chain, context).check();
}
