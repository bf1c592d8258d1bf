import type { Architecture } from "../../../fabric/arch/schema.ts";
import type { Memory } from "../../../fabric/isa/memory.ts";
import type { Evaluate, Operation } from "../../../fabric/isa/operations.ts";
import { type Cells, ELEMENTS } from "../../../fabric/isa/values.ts";
import { type Executable, Op, SINK, type Word } from "../core/assemble.ts";
import { FIRST_FLOAT } from "../core/code.ts";
import { execute, NO_ACCESS, SLOTS_ADDRESS } from "../core/execute.ts";
import { isVectorAccess, isVectorOperation, type Shape, type VectorOperation } from "../core/vectors.ts";

/** Each instruction's unit and latency on the superscalar core, and what the vector ones do. */

export const Port = { integer: 0, multiplier: 1, float: 2, load: 3, store: 4, divider: 5 } as const;

/** Runs an instruction, and returns the address that it touches. */
type Action = (cells: Cells, memory: Memory) => number;

export interface Decoded {
  word: Word;
  port: number;
  latency: number;
  /** Of an access. */
  bytes: number;
  /** Undefined where it does what it does on the in-order core. */
  action: Action | undefined;
}

function isFloating(cell: number): boolean {
  return cell >= FIRST_FLOAT && cell < SINK;
}

function multiplyAdd({ product, sum, isProductFirst }: Extract<Shape, { kind: "multiplyAdd" }>): Evaluate {
  if (sum.name === "add.f64") return (m, r, a, b, c) => m.setF64(r, m.f64(a) + m.f64(b) * m.f64(c));
  if (sum.name === "add.f32") return (m, r, a, b, c) => m.setF32(r, m.f32(a) + Math.fround(m.f32(b) * m.f32(c)));
  return (m, r, a, b, c) => {
    product.evaluate(m, SINK, b, c, c);
    sum.evaluate(m, r, isProductFirst ? SINK : a, isProductFirst ? a : SINK, a);
  };
}

/** The first lane comes last, as a scalar operand may lie in the register of the result. */
function vectorAction(
  { r, a, b, c }: Word,
  { lanes, shape, scalar, isVector }: VectorOperation,
  stride: number,
): Action {
  const [da, db, dc] = [0, 1, 2].map((at) => (isVector[at] ? stride : 0));
  const evaluate = shape.kind === "multiplyAdd" ? multiplyAdd(shape) : scalar.evaluate;
  if (shape.kind === "reduce") {
    return (cells) => {
      cells.copy(SINK, a);
      for (let lane = 1; lane < lanes; lane++) evaluate(cells, SINK, SINK, a + lane * stride, c);
      cells.copy(r, SINK);
      return NO_ACCESS;
    };
  }
  if (shape.kind === "ramp") {
    return (cells) => {
      for (let lane = lanes - 1; lane >= 0; lane--) cells.setI32(r + lane * stride, cells.i32(a) + lane * shape.step);
      return NO_ACCESS;
    };
  }
  return (cells) => {
    for (let lane = lanes - 1; lane >= 0; lane--)
      evaluate(cells, r + lane * stride, a + lane * da, b + lane * db, c + lane * dc);
    return NO_ACCESS;
  };
}

function computation(
  word: Word,
  operation: Operation,
  stride: number,
  stages: Architecture["superscalarStages"],
): Decoded {
  const { unit } = operation;
  const own = isVectorOperation(operation) ? operation : undefined;
  const kind = own?.shape.kind;
  const isFused = kind === "multiplyAdd" || (unit === "floatMultiply" && operation.operands.length === 3);
  const isFloat = own !== undefined || [word.r, word.a, word.b].some(isFloating);
  const port = /Divide|squareRoot/.test(unit)
    ? Port.divider
    : isFloat
      ? Port.float
      : unit === "integerMultiply"
        ? Port.multiplier
        : Port.integer;
  const steps = own && kind === "reduce" ? 1 + Math.log2(own.lanes) : 1;
  const latency = steps * (isFused ? stages.multiplyAdd : stages[own && unit === "integer" ? "vectorInteger" : unit]);
  return { word, port, latency, bytes: 0, action: own && vectorAction(word, own, stride) };
}

/** A floating register is moved, spilled and reloaded whole. Its slot is as wide. */
function wholeRegister(word: Word, { lanes, laneStride }: Executable, bytes: number): Action {
  const { op, r, a, offset } = word;
  const [to, from] = op === Op.move ? [r, a] : op === Op.reload ? [r, offset] : [offset, a];
  const planes = isFloating(op === Op.spill ? a : r) ? lanes : 1;
  return (cells, memory) => {
    execute(word, cells, memory);
    for (let lane = 1; lane < planes; lane++) cells.copy(to + lane * laneStride, from + lane * laneStride);
    return op === Op.move ? NO_ACCESS : SLOTS_ADDRESS + bytes * offset;
  };
}

export function decode(executable: Executable, { superscalar, superscalarStages: stages }: Architecture): Decoded[] {
  const { laneStride: stride, lanes: widest } = executable;
  const slotBytes = Math.max(8, superscalar.vectorBits / 8);
  return executable.words.map((word): Decoded => {
    const { source, r, a, b, offset } = word;
    const plain = (port: number, latency: number, bytes = 0, action?: Action): Decoded => ({
      word,
      port,
      latency,
      bytes,
      action,
    });
    const whole = widest > 1 ? wholeRegister(word, executable, slotBytes) : undefined;
    switch (source?.kind) {
      case "compute":
        return computation(word, source.operation, stride, stages);
      case "multiplyAdd":
        return plain(Port.float, stages.multiplyAdd);
      case "move":
        return plain(isFloating(r) ? Port.float : Port.integer, stages.integer, 0, whole);
      case "reload":
        return plain(Port.load, superscalar.loadCycles, 8, whole);
      case "spill":
        return plain(Port.store, 1, 8, whole);
      case "load":
      case "store": {
        const isLoad = source.kind === "load";
        const [port, latency] = isLoad ? [Port.load, superscalar.loadCycles] : [Port.store, 1];
        if (word.op !== Op.vector || !isVectorAccess(source.access)) return plain(port, latency, word.bytes);
        const { element, lanes } = source.access.vector;
        const { bytes, signed } = ELEMENTS[element];
        return plain(port, latency, lanes * bytes, (cells, memory) => {
          const address = cells.i32(a) + offset;
          for (let lane = 0; lane < lanes; lane++) {
            if (isLoad) memory.load(address + lane * bytes, bytes, signed, cells, r + lane * stride);
            else memory.store(address + lane * bytes, bytes, cells, b + lane * stride);
          }
          return address;
        });
      }
      default:
        return plain(Port.integer, stages.integer);
    }
  });
}
