import { ELEMENTS } from "../../fabric/isa/values.ts";
import { extentsOverlap } from "../analysis/alias.ts";
import { ControlFlow, type Loop } from "../analysis/control-flow.ts";
import {
  type Access,
  type Block,
  forgetPredecessors,
  homesOf,
  type IrFunction,
  incoming,
  isAccess,
  newBlock,
  type Phi,
  type Value,
} from "../ir/ir.ts";
import { mayFault } from "./dead-code.ts";

/** Gives every loop one block through which it is entered. */
export function addPreheaders(fn: IrFunction): ControlFlow {
  const flow = new ControlFlow(fn);
  for (const { header, latches } of flow.loops) {
    const entries = flow.predecessors(header).filter((source) => !latches.includes(source));
    const preheader: Block = { ...newBlock(entries[0].place), targets: [header] };
    preheader.phis = header.phis.map(
      (phi): Phi => ({ ...phi, operands: entries.map((entry) => incoming(phi, entry)), from: [...entries] }),
    );
    forgetPredecessors(header, (source) => entries.includes(source));
    for (const [index, phi] of header.phis.entries()) {
      phi.operands.push(entries.length === 1 ? preheader.phis[index].operands[0] : preheader.phis[index]);
      phi.from.push(preheader);
    }
    if (entries.length === 1) preheader.phis = [];
    for (const entry of entries) entry.targets[entry.targets.indexOf(header)] = preheader;
    fn.blocks.push(preheader);
  }
  return new ControlFlow(fn);
}

/** The blocks that run, once the loop is entered, before it can repeat or be left. */
export function certainBlocks(flow: ControlFlow, loop: Loop): Set<Block> {
  const ends = loop.blocks.filter(({ targets }) =>
    targets.some((to) => to === loop.header || !flow.contains(loop, to)),
  );
  let last = ends[0];
  for (const end of ends) while (!flow.dominates(last, end)) last = flow.dominator(last);
  const certain = new Set([last]);
  for (; last !== loop.header; certain.add(last)) last = flow.dominator(last);
  return certain;
}

export function accessesIn(loop: Loop): Access[] {
  return loop.blocks.flatMap(({ instructions }) => instructions.filter(isAccess));
}

/** A load at a constant address within its object cannot fault, wherever it runs. */
export function isSafeLoad(value: Value): boolean {
  if (value.kind !== "load" || !value.extent || value.operands[0].kind !== "constant") return false;
  const offset = Number(value.operands[0].value) - value.extent.address;
  return offset >= 0 && offset + ELEMENTS[value.element].bytes <= value.extent.bytes;
}

/** Moves what every iteration would compute alike to before the loop. */
export function hoistInvariants(fn: IrFunction): void {
  const flow = addPreheaders(fn);
  const homes = homesOf(fn);
  for (const loop of flow.loops) {
    const preheader = flow.dominator(loop.header);
    const certain = certainBlocks(flow, loop);
    const stores = [
      ...new Map(accessesIn(loop).flatMap((each) => (each.kind === "store" ? [[each.extent, each]] : []))).values(),
    ];
    for (const block of loop.blocks.filter((each) => flow.loopOf(each) === loop)) {
      block.instructions = block.instructions.filter((each) => {
        const pure =
          each.kind === "operation" || (each.kind === "load" && !stores.some((store) => extentsOverlap(store, each)));
        const varies = each.operands.some((operand) => flow.contains(loop, homes.get(operand)));
        if (!pure || varies || (mayFault(each) && !certain.has(block) && !isSafeLoad(each))) return true;
        preheader.instructions.push(each);
        homes.set(each, preheader);
        return false;
      });
    }
  }
}

/** Moves what is computed between two loops, and needs neither, to before the first. Every loop gets a preheader. */
export function hoistOverLoops(fn: IrFunction): void {
  const flow = addPreheaders(fn);
  const homes = homesOf(fn);
  for (const loop of flow.loops) {
    const preheader = flow.dominator(loop.header);
    const [exit] = loop.latches.flatMap(({ targets }) => targets.filter((target) => !flow.contains(loop, target)));
    const isBefore = (value: Value): boolean => flow.dominates(homes.get(value) ?? preheader, preheader);
    const between: Block[] = [];
    for (
      let block = exit;
      block?.targets.length === 1 && flow.predecessors(block).length === 1;
      [block] = block.targets
    )
      between.push(block);
    if (flow.loopOf(between.at(-1)?.targets[0] ?? preheader)?.header !== between.at(-1)?.targets[0]) continue;
    for (const block of between) {
      block.instructions = block.instructions.filter((each) => {
        if (each.kind !== "operation" || mayFault(each) || !each.operands.every(isBefore)) return true;
        preheader.instructions.push(each);
        homes.set(each, preheader);
        return false;
      });
    }
  }
}
