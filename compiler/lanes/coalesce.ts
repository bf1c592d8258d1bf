import type { ControlFlow, Loop } from "../analysis/control-flow.ts";
import type { Block, Phi, Value } from "../ir/ir.ts";

/** The blocks at whose start a phi is still needed. `wanted` are needed at the loop's exits. */
function liveBlocksOf(phi: Phi, home: Block, flow: ControlFlow, loop: Loop, wanted: readonly Value[]): Set<Block> {
  const uses = (block: Block): boolean =>
    block.operand === phi ||
    block.instructions.some(({ operands }) => operands.includes(phi)) ||
    block.targets.some((to) =>
      flow.contains(loop, to)
        ? to.phis.some(({ operands, from }) => operands[from.indexOf(block)] === phi)
        : wanted.includes(phi) && flow.dominates(home, block),
    );
  const live = new Set(loop.blocks.filter((block) => block !== home && uses(block)));
  for (const block of live) for (const source of flow.predecessors(block)) if (source !== home) live.add(source);
  return live;
}

/** Groups phis that pass one variable to each other and are never needed at once, so that they can share a register. Those `apart` share none. */
export function coalesce(flow: ControlFlow, loop: Loop, wanted: readonly Value[], apart: ReadonlySet<Value>): Phi[][] {
  const phis = loop.blocks.flatMap((home) =>
    home.phis
      .filter((phi) => !apart.has(phi))
      .map((phi) => ({ phi, home, live: liveBlocksOf(phi, home, flow, loop, wanted) })),
  );
  const groups = new Map(phis.map((each): [Value, typeof phis] => [each.phi, [each]]));
  for (const { phi } of phis) {
    for (const operand of phi.operands) {
      const [own = [], other] = [groups.get(phi), groups.get(operand)];
      if (
        !other ||
        own === other ||
        own.some((a) => other.some((b) => a.home === b.home || a.live.has(b.home) || b.live.has(a.home)))
      )
        continue;
      own.push(...other);
      for (const member of other) groups.set(member.phi, own);
    }
  }
  return [...new Set(groups.values())].map((group) => group.map(({ phi }) => phi));
}
