import { coordinatesOf, type Topology } from "./topology.ts";

/**
 * A turn is a way through a router from one link to another, numbered input port << sideBits | output side.
 * A packet in a link's FIFO waits for the next link's, so the turns in use are the edges of the channel-dependency
 * graph. Without virtual channels, the network is free of deadlock when they close no cycle.
 */
export type TurnSet = Uint8Array;

function outputOf(turn: number, sideBits: number): number {
  return ((turn >> (2 * sideBits)) << sideBits) | (turn & ((1 << sideBits) - 1));
}

function turnsWhere({ peer, sideBits }: Topology, isAllowed: (input: number, output: number) => boolean): TurnSet {
  const turns = new Uint8Array(peer.length << sideBits);
  for (let turn = 0; turn < turns.length; turn++) {
    const input = turn >> sideBits;
    const output = outputOf(turn, sideBits);
    if (input !== output && peer[input] >= 0 && peer[output] >= 0 && isAllowed(input, output)) turns[turn] = 1;
  }
  return turns;
}

export function everyTurn(topology: Topology): TurnSet {
  return turnsWhere(topology, () => true);
}

function listed(turns: TurnSet): number[] {
  return [...turns.keys()].filter((turn) => turns[turn]);
}

/** Every turn, the most wanted first. */
export function byDemand(topology: Topology, demand: Float64Array): number[] {
  return listed(everyTurn(topology)).sort((a, b) => demand[b] - demand[a]);
}

/** The turns between the links of a breadth-first spanning tree. They reach every router, and close no cycle. */
export function treeTurns(topology: Topology, root: number): TurnSet {
  const { routers, peer, sideBits } = topology;
  const inTree = new Uint8Array(peer.length);
  const reached = new Uint8Array(routers);
  reached[root] = 1;
  const queue = [root];
  for (const router of queue) {
    for (let port = router << sideBits; port >> sideBits === router; port++) {
      const other = peer[port] >> sideBits;
      if (peer[port] < 0 || reached[other]) continue;
      reached[other] = inTree[port] = inTree[peer[port]] = 1;
      queue.push(other);
    }
  }
  return turnsWhere(topology, (input, output) => inTree[input] === 1 && inTree[output] === 1);
}

/** Adds `turns` in their order, each unless it would close a cycle. */
export function extended({ peer, sideBits }: Topology, allowed: TurnSet, turns: readonly number[]): TurnSet {
  const sides = 1 << sideBits;
  const visitedBy = new Int32Array(peer.length).fill(-1);
  const pending = new Int32Array(peer.length);

  const closesCycle = (turn: number): boolean => {
    const start = turn >> sideBits;
    pending[0] = peer[outputOf(turn, sideBits)];
    for (let count = 1; count > 0; ) {
      const input = pending[--count];
      if (input === start) return true;
      for (let side = 0, ports = input & -sides; side < sides; side++) {
        const next = peer[ports + side];
        if (allowed[(input << sideBits) | side] === 0 || visitedBy[next] === turn) continue;
        visitedBy[next] = turn;
        pending[count++] = next;
      }
    }
    return false;
  };

  for (const turn of turns) if (!allowed[turn] && !closesCycle(turn)) allowed[turn] = 1;
  return allowed;
}

/**
 * Dimension order, for a mesh, a torus or king's moves: along a diagonal, then the row, then the column. Each ring of a
 * torus has one router that packets may not pass straight through, as there is no virtual channel to change to.
 */
export function dimensionOrder(topology: Topology): TurnSet {
  const { peer, sideBits, tiles, cols, wraps, shape } = topology;
  const headingOf = (output: number): number[] => {
    const [from, to] = [output, peer[output]].map((port) => coordinatesOf(cols, port >> sideBits));
    return [to.x - from.x, to.y - from.y].map((step) => Math.sign(wraps[output] ? -step : step));
  };
  const isOrdered = (input: number, output: number): boolean => {
    if (peer[input] >> sideBits >= tiles || peer[output] >> sideBits >= tiles) return true;
    const [[dx, dy], [nextX, nextY]] = [headingOf(peer[input]), headingOf(output)];
    const goesOn = (nextX === 0 || nextX === dx) && (nextY === 0 || nextY === dy);
    return goesOn || (shape !== "king" && dy === 0 && nextX === 0);
  };
  const inner = turnsWhere(topology, (input, output) => !wraps[input] && !wraps[output] && isOrdered(input, output));
  return shape === "torus" ? extended(topology, inner, listed(turnsWhere(topology, isOrdered))) : inner;
}
