import type { MemoryObject } from "../../fabric/isa/memory.ts";
import {
  type Destination,
  type Exit,
  type Feed,
  type HyperOp,
  PREDICATE_PORT,
  type Program,
  type SlotInstruction,
  type TokenSource,
} from "../../fabric/isa/program.ts";
import { toWords } from "../../fabric/isa/values.ts";
import { ControlFlow } from "../analysis/control-flow.ts";
import type { OverBudget } from "../diagnostic.ts";
import { consumersOf, type Node } from "../hyperops/dataflow.ts";
import { MemoryOrder } from "../hyperops/memory-order.ts";
import { formRegions, type Region, type RegionExit } from "../hyperops/regions.ts";
import { splitRegions } from "../hyperops/split.ts";
import { tasksOf } from "../hyperops/tasks.ts";
import { assignTokens, type Tokens } from "../hyperops/tokens.ts";
import type { Wave } from "../hyperops/wave.ts";
import { type Block, type IrFunction, isAccess, type Value } from "../ir/ir.ts";
import type { Origins } from "../origins.ts";
import { placeApart } from "../place/apart.ts";
import { holds, MAX_PARTS, mapHyperOp, type Site } from "../place/hyperop.ts";

/** How many placements a HyperOp gets, in a loop and outside. */
const PLACEMENTS = { repeated: 16, once: 4 };

function indexIn<T>(list: Map<T, number>, item: T): number {
  if (!list.has(item)) list.set(item, list.size);
  return list.get(item) ?? 0;
}

class Emitter {
  readonly objects = new Map<MemoryObject, number>();
  private readonly indices: Map<Region, number>;
  private readonly tokens: Tokens;
  private readonly order: MemoryOrder;
  private readonly origins: Origins;
  private readonly site: Site;

  constructor(regions: Region[], tokens: Tokens, order: MemoryOrder, origins: Origins, site: Site) {
    this.indices = new Map(regions.map((region, index) => [region, index]));
    this.tokens = tokens;
    this.order = order;
    this.origins = origins;
    this.site = site;
  }

  /** Assigns the target's phis, and each output that the target or a HyperOp after it needs. */
  exit({ target, step, values }: RegionExit, outputs: Map<Value, number>): Exit {
    const sourceOf = (value: Value): TokenSource => {
      if (value.kind === "constant") return { from: "constant", words: toWords(value.type, value.value) };
      const output = outputs.get(value);
      return output === undefined ? { from: "token", token: this.tokenOf(value) } : { from: "output", output };
    };
    if (!target) return { target: null, step, tokens: values.map((value) => ({ token: 0, source: sourceOf(value) })) };
    const live = this.tokens.liveIn.get(target) ?? new Set();
    const assigned = new Map<Value, Value>(target.phis.map((phi, index) => [phi, values[index]]));
    for (const value of outputs.keys()) assigned.set(value, value);
    const tokens = [...assigned]
      .filter(([to]) => live.has(to))
      .map(([to, value]) => ({ token: this.tokenOf(to), source: sourceOf(value) }))
      .filter(({ token, source }) => source.from !== "token" || source.token !== token);
    return { target: indexIn(this.indices, target), step, tokens };
  }

  hyperOp(region: Region, nodes: Node[], tiles: readonly number[]): HyperOp {
    const { selector, exits, loop, instructions } = region;
    const urgent = new Set([selector, ...exits.flatMap(({ step, values }) => (step === "iteration" ? values : []))]);
    const tasks = tasksOf(nodes, urgent, this.site);
    const { partOf, placements } = mapHyperOp(tasks, loop ? PLACEMENTS.repeated : PLACEMENTS.once, {
      ...this.site,
      tiles,
    });
    const parts = placements[0].map((_, part) =>
      tasks.flatMap(({ node }, index) => (partOf[index] === part ? node : [])),
    );
    const seats = new Map(parts.flatMap((slots, part) => slots.map((node, slot) => [node, { part, slot }])));
    const consumers = consumersOf(tasks.map(({ node }) => node));
    const inputs = new Map<Value, number>();
    const outputs = new Map<Value, number>();

    const feedOf = (source: Node | Value): Feed => {
      if (source.kind === "node") return { from: "instruction" };
      if (source.kind === "constant") return { from: "constant", words: toWords(source.type, source.value) };
      return { from: "input", input: indexIn(inputs, source) };
    };
    const instructionOf = (node: Node): SlotInstruction => {
      const predicate = node.sources.get(PREDICATE_PORT);
      const destinations = (consumers.get(node) ?? []).map(
        ({ node: consumer, port }): Destination => ({ to: "slot", part: 0, slot: 0, ...seats.get(consumer), port }),
      );
      if (node.output) {
        const isWanted = urgent.has(node.output) && (node.output === selector || destinations.length === 0);
        destinations.splice(isWanted ? 0 : destinations.length, 0, {
          to: "output",
          output: indexIn(outputs, node.output),
        });
      }
      return {
        op: node.op,
        operands: [0, 1, 2].flatMap((port) => node.sources.get(port) ?? []).map(feedOf),
        ...(predicate && { predicate: { feed: feedOf(predicate), when: node.when } }),
        destinations,
        ...(node.extent && { object: indexIn(this.objects, node.extent) }),
        origin: this.origins.of(node.place, node.name),
      };
    };

    const encoded = parts.map((slots) => slots.map(instructionOf));
    return {
      inputs: this.inputsOf([...inputs.keys()]),
      outputs: [...outputs.keys()].map(({ type }) => type),
      parts: encoded,
      placements,
      ...(selector && { selector: outputs.get(selector) }),
      exits: exits.map((exit) => this.exit(exit, outputs)),
      reads: this.order.maskOf(instructions, "load"),
      writes: this.order.maskOf(instructions, "store"),
      carried: this.order.carriedBy(loop),
      origin: this.origins.of(region.place),
    };
  }

  chain({ exits, loop, place }: Region, { chain, tiles, inputs, outputs, reads, writes }: Wave): HyperOp {
    return {
      inputs: this.inputsOf(inputs),
      outputs: outputs.map(({ type }) => type),
      parts: [],
      chain,
      placements: [tiles],
      exits: exits.map((exit) => this.exit(exit, new Map(outputs.map((value, at) => [value, at])))),
      reads: this.order.maskOfObjects(reads),
      writes: this.order.maskOfObjects(writes),
      carried: this.order.carriedBy(loop),
      origin: this.origins.of(place),
    };
  }

  private inputsOf(values: readonly Value[]): HyperOp["inputs"] {
    return values.map((value) => ({
      token: this.tokenOf(value),
      type: value.type,
      ...(value.kind !== "constant" && value.name && { name: value.name }),
    }));
  }

  private tokenOf(value: Value): number {
    const token = this.tokens.tokenOf.get(value);
    if (token === undefined) throw new Error("a value passes between HyperOps without a token");
    return token;
  }
}

/** Code that only counts and computes symbols keeps off the chains in its loop: it then runs ahead, and leaves them in place. So does any, given room. */
function tilesFor(
  { loop, instructions }: Region,
  nodes: readonly Node[],
  flow: ControlFlow,
  waves: ReadonlyMap<Block, Wave>,
  { tiles, isa }: Site,
): readonly number[] {
  let kept = tiles;
  for (let around = loop; around; around = around.parent) {
    const inside = [...waves].filter(([block]) => around && flow.contains(around, block));
    const spare = kept.filter((tile) => !inside.some(([, wave]) => wave.tiles.includes(tile)));
    const isAmple = spare.length >= Math.min(MAX_PARTS, nodes.length / 2);
    const fits = holds(nodes.length, () => nodes.map(({ op }) => op), { isa, tiles: spare });
    const isEnough = around === loop ? isAmple || !instructions.some(isAccess) : spare.length >= tiles.length / 2;
    if (!fits || !isEnough) break;
    kept = spare;
  }
  return kept;
}

/** The chains, and for all other code the generic mapping: HyperOps launched iteration by iteration. This takes the function apart. */
export function emitProgram(
  fn: IrFunction,
  waves: ReadonlyMap<Block, Wave>,
  site: Site,
  origins: Origins,
  overBudget: OverBudget,
): Omit<Program, "cfus"> & { loops: Region["loop"][] } {
  const flow = new ControlFlow(fn);
  placeApart(waves, flow, site);
  const order = new MemoryOrder(fn, flow, waves, overBudget);
  const graph = formRegions(flow, waves, site.isa);
  const dataflow = splitRegions(graph, (part) => holds(part.size, () => part.ops, site));
  const args = fn.parameters.slice(1);
  const tokens = assignTokens(graph, args);
  const emitter = new Emitter(graph.regions, tokens, order, origins, site);
  const hyperOps = [...dataflow].map(([region, nodes]) =>
    region.wave
      ? emitter.chain(region, region.wave)
      : emitter.hyperOp(region, nodes, tilesFor(region, nodes, flow, waves, site)),
  );
  return {
    arguments: args.map(({ type }) => type),
    result: fn.result ?? null,
    tokens: tokens.count,
    start: emitter.exit(graph.start, new Map()),
    hyperOps,
    loops: [...dataflow.keys()].map(({ loop }) => loop),
    objects: [...emitter.objects.keys()],
  };
}
