import type { Code, CodeBlock } from "./code.ts";

function skipEmptyBlocks(code: Code): void {
  const beyond = (block: CodeBlock): CodeBlock => {
    const passed = new Set<CodeBlock>();
    let end = block;
    for (; end.instructions.length === 0 && end.targets.length === 1 && !passed.has(end); end = end.targets[0])
      passed.add(end);
    return end;
  };
  const reached = new Set([code.blocks[0]]);
  for (const block of reached) {
    block.targets = block.targets.map(beyond);
    for (const target of block.targets) reached.add(target);
  }
  code.blocks = code.blocks.filter((block) => reached.has(block));
}

/** Orders the blocks so that the most frequent edges fall through, after Pettis and Hansen. A jump costs an instruction. */
export function layOut(code: Code): void {
  skipEmptyBlocks(code);
  const ranks = new Map(code.blocks.map((block, rank) => [block, rank]));
  const edges = code.blocks.flatMap((from) =>
    from.targets.flatMap((to) => {
      const branches = from.targets.length > 1;
      // A loop's own branch is best taken.
      if (branches && (ranks.get(to) ?? 0) <= (ranks.get(from) ?? 0)) return [];
      return { from, to, weight: Math.min(from.weight, to.weight) / (branches ? 2 : 1) };
    }),
  );
  const next = new Map<CodeBlock, CodeBlock>();
  /** Of each chain of blocks: its last by its first, and its first by its last. */
  const lasts = new Map(code.blocks.map((block) => [block, block]));
  const firsts = new Map(lasts);
  for (const { from, to } of edges.sort((a, b) => b.weight - a.weight)) {
    const [first, last] = [firsts.get(from), lasts.get(to)];
    if (!first || !last || first === to) continue;
    next.set(from, to);
    firsts.delete(from);
    lasts.delete(to);
    firsts.set(last, first);
    lasts.set(first, last);
  }
  const order: CodeBlock[] = [];
  for (const first of code.blocks.filter((block) => lasts.has(block)))
    for (let block: CodeBlock | undefined = first; block; block = next.get(block)) order.push(block);
  code.blocks = order;
}
