import type { Architecture } from "../fabric/arch/schema.ts";
import { ControlFlow } from "./analysis/control-flow.ts";
import type { Arguments } from "./arguments.ts";
import { emitProgram } from "./hyperops/emit.ts";
import type { Image, Nest } from "./image/schema.ts";
import type { IrFunction } from "./ir/ir.ts";
import type { Kernel } from "./kernel.ts";
import { checkImage } from "./mapping/check.ts";
import { chooseTiles } from "./mapping/place.ts";
import { Origins } from "./origins.ts";
import { type AfterPass, optimise } from "./passes/pipeline.ts";
import { Random } from "./random.ts";
import { specialise } from "./specialise.ts";

export interface CompileOptions {
  architecture: Architecture;
  architectureName: string;
  /** How many tiles the run may use. */
  ces?: number;
  mapping: "auto" | Nest["mapping"];
  seed: number;
  afterPass?: AfterPass;
}

function nestsOf(fn: IrFunction, { mapping }: CompileOptions, origins: Origins): Nest[] {
  const reason = mapping === "generic" ? "as asked" : "this architecture has no persistent HyperOps";
  const outermost = new ControlFlow(fn).loops.filter(({ parent }) => !parent).reverse();
  return outermost.map(({ latches }) => ({ origin: origins.of(latches[0].place), mapping: "generic", reason }));
}

/** Turns a kernel, at the given sizes, into a checked image. */
export function compile(kernel: Kernel, args: Arguments, options: CompileOptions): Image {
  const { architecture, architectureName, ces = architecture.rows * architecture.cols, seed } = options;
  const { module, layout } = specialise(kernel, args);
  const fn = optimise(module, options.afterPass);
  const origins = new Origins();
  const nests = nestsOf(fn, options, origins);
  const site = { arch: architecture, tiles: chooseTiles(architecture, ces), random: new Random(seed, "placement") };
  const program = emitProgram(fn, site, origins);
  const { sources, list } = origins;
  const image = {
    kernel: kernel.signature.name,
    architectureName,
    architecture,
    layout,
    nests,
    program,
    reference: module,
    sources,
    origins: list,
  };
  checkImage(image);
  return image;
}
