import type { ControlFlow } from "../analysis/control-flow.ts";
import { applyReplacements, type Block, constant, type IrFunction, type Phi, resolve, type Value } from "../ir/ir.ts";
import { removeUnreachable } from "./simplify-control.ts";

function frontiersOf(flow: ControlFlow): Block[][] {
  const frontiers = flow.order.map((): Block[] => []);
  for (const block of flow.order) {
    for (let runner of flow.predecessors(block)) {
      for (; runner !== flow.dominator(block); runner = flow.dominator(runner)) {
        const frontier = frontiers[flow.rank(runner)];
        if (frontier.at(-1) === block) break;
        frontier.push(block);
      }
    }
  }
  return frontiers;
}

/** Puts phis on the iterated dominance frontier of each variable's assignments, and returns each one's variable. */
function placePhis(fn: IrFunction, flow: ControlFlow): Map<Phi, number> {
  const assignedIn = fn.variables.map(() => new Set<Block>());
  const crossesBlocks = new Set<number>();
  for (const block of flow.order) {
    for (const each of block.instructions) {
      if (each.kind === "set") assignedIn[each.variable].add(block);
      else if (each.kind === "get" && !assignedIn[each.variable].has(block)) crossesBlocks.add(each.variable);
    }
  }
  const frontiers = frontiersOf(flow);
  const variables = new Map<Phi, number>();
  for (const variable of crossesBlocks) {
    const { name, type } = fn.variables[variable];
    const merges = new Set<Block>();
    for (const block of assignedIn[variable]) {
      for (const merge of frontiers[flow.rank(block)]) {
        merges.add(merge);
        assignedIn[variable].add(merge);
      }
    }
    for (const merge of merges) {
      const phi: Phi = { kind: "phi", type, name: name || undefined, operands: [], from: [], place: merge.place };
      merge.phis.push(phi);
      variables.set(phi, variable);
    }
  }
  return variables;
}

/** Turns variables into SSA values. One that has not been assigned is zero. */
export function buildSsa(fn: IrFunction): void {
  if (fn.variables.length === 0) return;
  const flow = removeUnreachable(fn);
  const variables = placePhis(fn, flow);
  const children = flow.order.map((): Block[] => []);
  for (const block of flow.order.slice(1)) children[flow.rank(flow.dominator(block))].push(block);
  const current = fn.variables.map(({ type }): Value => constant(type, 0));

  // A walk of the dominator tree. Under a block's children lie the values to put back when they are done.
  const pending: (Block | [variable: number, value: Value])[] = [flow.order[0]];
  const assign = (variable: number, value: Value): void => {
    pending.push([variable, current[variable]]);
    current[variable] = value;
    if (value.kind !== "constant") value.name ??= fn.variables[variable].name || undefined;
  };
  for (let block = pending.pop(); block; block = pending.pop()) {
    if (Array.isArray(block)) {
      current[block[0]] = block[1];
      continue;
    }
    for (const phi of block.phis) {
      const variable = variables.get(phi);
      if (variable !== undefined) assign(variable, phi);
    }
    for (const each of block.instructions) {
      if (each.kind === "get") each.replacement = current[each.variable];
      else if (each.kind === "set") assign(each.variable, resolve(each.operands[0]));
    }
    block.instructions = block.instructions.filter(({ kind }) => kind !== "set");
    for (const phi of block.targets.flatMap(({ phis }) => phis)) {
      const variable = variables.get(phi);
      if (variable === undefined) continue;
      phi.operands.push(current[variable]);
      phi.from.push(block);
    }
    for (const child of children[flow.rank(block)]) pending.push(child);
  }
  fn.variables = [];
  applyReplacements(fn);
}
