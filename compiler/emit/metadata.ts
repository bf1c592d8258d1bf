import type { Architecture } from "../../fabric/arch/schema.ts";
import { configurationWordsOf } from "../../fabric/isa/configuration.ts";
import type { HyperOp, Program } from "../../fabric/isa/program.ts";

/** Chooses the HyperOps that the metadata store holds. */

type Graph = Pick<Program, "start" | "hyperOps">;

/** For each HyperOp that a loop begins with, those whose exits lead back to it. */
function backEdgesOf({ start, hyperOps }: Graph): Map<number, number[]> {
  const backEdges = new Map<number, number[]>();
  if (start.target === null) return backEdges;
  const path = [{ index: start.target, exit: 0 }];
  const isOnPath = new Map([[start.target, true]]);
  for (let top = path.at(-1); top; top = path.at(-1)) {
    const { exits } = hyperOps[top.index];
    if (top.exit === exits.length) {
      isOnPath.set(top.index, false);
      path.pop();
      continue;
    }
    const { target } = exits[top.exit++];
    if (target === null) continue;
    if (isOnPath.get(target)) backEdges.set(target, [...(backEdges.get(target) ?? []), top.index]);
    if (isOnPath.has(target)) continue;
    isOnPath.set(target, true);
    path.push({ index: target, exit: 0 });
  }
  return backEdges;
}

/** By HyperOp: the loops around it. */
function loopDepthsOf(graph: Graph): number[] {
  const predecessors = graph.hyperOps.map((): number[] => []);
  for (const [index, { exits }] of graph.hyperOps.entries())
    for (const { target } of exits) if (target !== null) predecessors[target].push(index);
  const depths = graph.hyperOps.map(() => 0);
  for (const [header, latches] of backEdgesOf(graph)) {
    const body = new Set([header, ...latches]);
    for (const index of body) {
      depths[index]++;
      if (index !== header) for (const predecessor of predecessors[index]) body.add(predecessor);
    }
  }
  return depths;
}

/**
 * Marks as `fetched` the HyperOps that do not fit. The deepest loops get the room first; and within a depth the ordinary
 * HyperOps, which unlike chains are sent whole at every launch.
 */
export function fitMetadataStore<T extends Graph & Pick<Program, "unlimited">>(program: T, arch: Architecture): T {
  const { hyperOps } = program;
  const words = hyperOps.map(configurationWordsOf);
  let room = arch.support.configurationWords;
  if (program.unlimited || words.reduce((sum, each) => sum + each, 0) <= room) return program;
  const depths = loopDepthsOf(program);
  const isChain = (index: number): number => Number(hyperOps[index].chain !== undefined);
  const order = [...hyperOps.keys()].sort(
    (a, b) => depths[b] - depths[a] || isChain(a) - isChain(b) || words[a] - words[b],
  );
  const fitted: HyperOp[] = [...hyperOps];
  for (const index of order) {
    if (words[index] <= room) room -= words[index];
    else fitted[index] = { ...hyperOps[index], fetched: true };
  }
  return { ...program, hyperOps: fitted };
}
