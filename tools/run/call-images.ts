import { type CompileOptions, compileSpecialised } from "../../compiler/compile.ts";
import type { Image } from "../../compiler/image/schema.ts";
import type { CallSite } from "../../compiler/ir/interpret.ts";
import type { Kernel, Offload } from "../../compiler/kernel.ts";
import { type CallArgument, constantParameters, specialiseCall } from "../../compiler/offload.ts";
import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { fromWords } from "../../fabric/isa/values.ts";

/** With this many images of one function, the sizes that have varied become data, and so do offsets into objects. */
const EXACT_IMAGES = 3;
/** With this many, so do the pointers that have moved between objects, and the top of the stack. */
const IMAGES_WITH_OBJECTS = 8;

function objectKey(arg: CallArgument): string {
  return arg.kind === "pointer" ? `${arg.object.address}+${arg.object.bytes}` : "";
}

function valueKey(arg: CallArgument): string {
  if (arg.kind === "pointer") return arg.unit ? `*${arg.unit}` : String(arg.offset);
  return arg.kind === "constant" ? `=${arg.value}` : "";
}

function keyOf(args: readonly CallArgument[]): string {
  return args.map((arg) => `${objectKey(arg)} ${valueKey(arg)}`).join();
}

/** The images of one function of a program with a host part. They grow more general as its calls differ. */
export class CallImages {
  private readonly kernel: Kernel;
  private readonly options: CompileOptions;
  private readonly offload: Offload;
  private readonly wanted: boolean[];
  private readonly images = new Map<string, Image>();
  private first: CallArgument[] | undefined;
  /** The parameters that have had another value or offset than at first, and those that have had another object. */
  private readonly varied = new Set<number>();
  private readonly moved = new Set<number>();

  constructor(kernel: Kernel, offload: Offload, options: CompileOptions) {
    this.kernel = kernel;
    this.offload = offload;
    this.options = options;
    this.wanted = constantParameters(offload);
  }

  /** The image, and the words of the arguments that it takes as data. */
  of(call: CallSite): { image: Image; words: number[][] } {
    const exact = this.argumentsOf(call);
    this.first ??= exact;
    for (const [index, first] of this.first.entries()) {
      if (valueKey(exact[index]) !== valueKey(first)) this.varied.add(index);
      if (objectKey(exact[index]) !== objectKey(first)) this.moved.add(index);
    }
    const serves = (args: CallArgument[], most: number): boolean =>
      this.images.has(keyOf(args)) || this.images.size < most;
    let args = exact;
    if (!serves(args, EXACT_IMAGES)) args = args.map((arg, index) => this.withinObject(arg, index));
    if (!serves(args, IMAGES_WITH_OBJECTS)) args = args.map((arg, index) => this.anywhere(arg, index));

    const key = keyOf(args);
    const image =
      this.images.get(key) ?? compileSpecialised(specialiseCall(this.kernel, this.offload, args), this.options);
    this.images.set(key, image);
    const words = args.flatMap((arg, index) => {
      if (arg.kind === "pointer" && arg.unit) return [[arg.offset / arg.unit]];
      return arg.kind === "data" ? [call.words[index]] : [];
    });
    return { image, words };
  }

  private argumentsOf({ words, objectAt }: CallSite): CallArgument[] {
    const { fn, strides } = this.offload;
    const named = new Map<number, MemoryObject>();
    return fn.parameters.map(({ type, name }, index): CallArgument => {
      if (!this.wanted[index]) return { kind: "data" };
      const value = fromWords(type, words[index]);
      const stride = strides[index];
      const found = stride ? objectAt(Number(value)) : undefined;
      if (!found || !stride) return { kind: "constant", value };
      // A block from malloc has no name or type but those of the first parameter that points into it.
      const object =
        named.get(found.address) ??
        (found.untyped ? { name: name ?? found.name, address: found.address, bytes: found.bytes, stride } : found);
      named.set(found.address, object);
      return { kind: "pointer", object, offset: Number(value) - object.address };
    });
  }

  private withinObject(arg: CallArgument, index: number): CallArgument {
    // The top of the stack gives local arrays their places, so it stays as long as objects do.
    if (index === 0 || !this.varied.has(index)) return arg;
    const stride = this.offload.strides[index];
    if (arg.kind === "pointer" && stride) return { ...arg, unit: arg.offset % stride === 0 ? stride : 1 };
    return { kind: "data" };
  }

  private anywhere(arg: CallArgument, index: number): CallArgument {
    return (index === 0 ? this.varied : this.moved).has(index) ? { kind: "data" } : arg;
  }
}
