import { withinBudget } from "../../../compiler/affine/budget.ts";
import type { Loop } from "../../../compiler/analysis/control-flow.ts";
import { bindArguments } from "../../../compiler/arguments.ts";
import { readC } from "../../../compiler/c/front-end.ts";
import { withDynamicSizes } from "../../../compiler/dynamic.ts";
import { interpret } from "../../../compiler/ir/interpret.ts";
import { describe, type Region } from "../../../compiler/loops/describe.ts";
import { blocksBetween, type Edge, Surroundings } from "../../../compiler/loops/outline.ts";
import { Refusal } from "../../../compiler/loops/refusal.ts";
import { addPreheaders } from "../../../compiler/passes/hoist.ts";
import { optimise } from "../../../compiler/passes/pipeline.ts";
import { Random } from "../../../compiler/random.ts";
import { type Specialised, specialise } from "../../../compiler/specialise.ts";
import { Workspace } from "../../../compiler/workspace.ts";
import { BUILT_IN_CFUS } from "../../../fabric/isa/cfu.ts";
import { Memory, type MemoryObject, STACK_START } from "../../../fabric/isa/memory.ts";
import { ELEMENTS, type ElementType, fromWords, isFloat, type Scalar } from "../../../fabric/isa/values.ts";
import { executeStatements } from "./execution.ts";
import type { AffineKernel } from "./generator.ts";
import { WriterCheck } from "./last-writers.ts";
import { symbolsAt } from "./points.ts";
import { expect, Overlay, Walker } from "./walker.ts";

/** What became of some loops of a kernel. */
export interface Finding {
  region: Region | Refusal;
  /** The times that the run came to them, by whether their guard passed. */
  passed: number;
  failed: number;
}

const BUDGET = 600_000;

/** Each sequence of loops that follow one another, and each loop alone, at every depth. */
function candidatesOf({ flow }: Surroundings): Loop[][] {
  const loops = flow.loops.toReversed();
  const sequences: Loop[][] = [];
  for (const loop of loops) {
    const joined = sequences.find(
      (each) => each[0].parent === loop.parent && blocksBetween(each[each.length - 1], loop, flow),
    );
    if (joined) joined.push(loop);
    else sequences.push([loop]);
  }
  return [...sequences.filter(({ length }) => length > 1), ...loops.map((loop) => [loop])];
}

/** A kernel with its data, and what the interpreter makes of its unoptimised IR. */
class Subject {
  readonly whole: Surroundings;
  private readonly initial: Memory;
  private readonly sizes: number[];
  private readonly expected: { array: MemoryObject; element: ElementType; values: Scalar[] }[];
  private readonly result: Scalar | undefined;

  constructor({ module, layout, stackTop }: Specialised, dynamic: AffineKernel["dynamic"]) {
    const arrays = layout.arrays.map(({ name, element, address, shape }) => {
      const stride = ELEMENTS[element].bytes;
      return { element, array: { name, address, stride, bytes: shape.reduce((a, b) => a * b, stride) } };
    });
    const objects = [...module.globals.map(({ object }) => object), ...arrays.map(({ array }) => array)];
    const random = new Random(1);
    this.initial = new Memory(objects);
    for (const { element, array } of arrays) {
      for (const address of addressesOf(array))
        this.initial.set(element, address, isFloat(element) ? random.fraction() - 0.5 : random.word());
    }
    for (const { object, initial } of module.globals) this.initial.bytes.set(initial, object.address);
    this.sizes = layout.scalars.flatMap(({ name, fixed }) => (fixed ? [] : (dynamic.get(name) ?? 0)));

    const final = this.initial.copyTo(undefined, objects);
    const words = this.sizes.map((size) => [size]);
    const { result } = interpret(module.functions[0], final, words, { maxJumps: 1e7 });
    this.expected = arrays.map(({ array, element }) => {
      const values = addressesOf(array).map((address) => new Overlay(final).get(element, address));
      return { array, element, values };
    });
    const fn = optimise(module);
    addPreheaders(fn);
    this.result = fn.result && fromWords(fn.result, result);
    const last = objects.reduce((a, b) => (a.address > b.address ? a : b));
    this.whole = new Surroundings(fn, new Workspace(last), stackTop);
  }

  /** Runs the kernel with the region's statements in place of its loops, wherever the guard allows. */
  check(region: Region): Finding {
    const { fn } = this.whole;
    const { outline, symbols } = region;
    const { entry, exit } = outline.around;
    const { clauses, known, context } = symbols.guard;
    const finding = { region, passed: 0, failed: 0 };
    const writers = withinBudget(BUDGET, () => new WriterCheck(region));
    const inputs = [STACK_START, ...this.sizes];
    const walker = new Walker(
      new Overlay(this.initial),
      fn.parameters.map((parameter, at) => [parameter, inputs[at]]),
    );
    const onEdge = ({ from, to }: Edge): Edge | undefined => {
      if (from !== entry.from || to !== entry.to) return undefined;
      const values = symbolsAt(region, walker);
      expect(known.holdsAt(values), "what is known of the symbols is false");
      const passes = clauses.every((clause) => clause.some((each) => each.evaluate(values) >= 0));
      finding[passes ? "passed" : "failed"]++;
      if (!passes) return undefined;
      expect(context.holdsAt(values), "the guard passes outside its context");
      writers?.check(values, walker);
      executeStatements(region, values, walker);
      for (const [value, { element, operands }] of outline.outputs)
        walker.values.set(value, walker.memory.get(element, Number(walker.read(operands[0]))));
      return exit;
    };
    expect(Object.is(walker.run(fn, { onEdge }), this.result), "the statements give another result");
    for (const { array, element, values } of this.expected) {
      const agrees = addressesOf(array).every((address, at) =>
        Object.is(walker.memory.get(element, address), values[at]),
      );
      expect(agrees, `the statements leave other values in '${array.name}'`);
    }
    return finding;
  }
}

function addressesOf({ address, bytes, stride }: MemoryObject): number[] {
  return Array.from({ length: bytes / stride }, (_, index) => address + index * stride);
}

/** Describes a kernel's loops at every level, and holds each description to a walk. Throws if one is wrong. */
export function checkLoops({ text, dynamic }: Pick<AffineKernel, "text" | "dynamic">, fixed = false): Finding[] {
  const kernel = readC([{ name: "kernel.c", text }], { defines: [], includeDirs: [] });
  const args = bindArguments(kernel.signature, new Map(), new Map());
  const subject = new Subject(
    specialise(kernel, withDynamicSizes(kernel.signature, args, [...dynamic.keys()])),
    dynamic,
  );
  return candidatesOf(subject.whole).map((loops) => {
    const region = describe(subject.whole, loops, { cfus: BUILT_IN_CFUS, gathers: true, fixed, budget: BUDGET });
    return region instanceof Refusal ? { region, passed: 0, failed: 0 } : subject.check(region);
  });
}

/** The heading under which a finding is counted. */
export function verdictOf({ region, passed, failed }: Finding, isOrdinary: boolean): string {
  if (region instanceof Refusal) return `refused: ${region.why.replaceAll(/'[^' ]*'|an access/g, "X")}`;
  if (failed > 0) return `solved, but the guard failed in an ${isOrdinary ? "ordinary" : "irregular"} kernel`;
  return passed > 0 ? "solved and checked" : "solved, but never reached";
}
