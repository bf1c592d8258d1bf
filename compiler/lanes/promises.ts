import { type MemoryObject, STACK, STACK_END } from "../../fabric/isa/memory.ts";
import type { Loop } from "../analysis/control-flow.ts";
import type { Place } from "../diagnostic.ts";
import type { Access } from "../ir/ir.ts";
import { SOURCE_LOOPS, type SourceLoop } from "../source-loop.ts";
import type { Counting } from "./counting.ts";

/** What the source says of the loops of one nest, and which of its promises have been relied on. */
export class Promises {
  readonly used = new Set<Place>();
  private readonly counting: Counting;
  private readonly stackTop: number;

  /** The stack below `stackTop` is the callers'. */
  constructor(counting: Counting, stackTop: number) {
    this.counting = counting;
    this.stackTop = stackTop;
  }

  /** Whether `restrict` says that these two never meet while the loop runs. */
  separates(loop: Loop, a: Access, b: Access): boolean {
    const source = this.sourceOf(loop);
    if (!source?.places.has(a.place) || !source.places.has(b.place) || a.name === b.name) return false;
    const [first, second] = [a, b].map(({ name = "" }) => source.restricted.get(name) ?? source.unrelated.has(name));
    const declarations = [first, second].filter((each) => typeof each !== "boolean");
    if (!first || !second || declarations.length === 0) return false;
    this.used.add(declarations[0]);
    return true;
  }

  /** Whether they never meet in different iterations. A pragma says nothing of the arrays that each thread has for itself. */
  keepApart(loop: Loop, a: Access, b: Access): boolean {
    if (this.separates(loop, a, b)) return true;
    const { pragma, excepted } = this.sourceOf(loop) ?? {};
    const isShared = ({ extent, name = "" }: Access): boolean =>
      !excepted?.has(name) &&
      !(extent && (extent === STACK || excepted?.has(extent.name) || this.isLocal(loop, extent)));
    if (!pragma || !isShared(a) || !isShared(b)) return false;
    this.used.add(pragma);
    return true;
  }

  /** Whether each iteration has the object anew. */
  isLocal(loop: Loop, object: MemoryObject): boolean {
    const source = this.sourceOf(loop);
    const isOnStack = object !== STACK && object.address >= this.stackTop && object.address < STACK_END;
    return isOnStack && source !== undefined && (source.locals.has(object.name) || source.calleeLocals.has(object));
  }

  private sourceOf(loop: Loop): SourceLoop | undefined {
    const test = this.counting.courseOf(loop)?.test ?? this.counting.testsOf(loop).at(-1);
    return test && SOURCE_LOOPS.get(test.place);
  }
}
