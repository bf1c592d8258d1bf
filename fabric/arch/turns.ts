import { PORTS, portOf, routerOf, SIDE_BITS, type Topology } from "./topology.ts";

/**
 * A turn is a way through a router from one link to another, numbered input port * PORTS + output side.
 * A packet in a link's FIFO waits for the next link's, so the turns in use are the edges of the channel-dependency
 * graph. Without virtual channels, the network is free of deadlock when they close no cycle.
 */
export type TurnSet = Uint8Array;

export function turnOf(input: number, side: number): number {
  return input * PORTS + side;
}

function inputOf(turn: number): number {
  return turn >> SIDE_BITS;
}

function outputOf(turn: number): number {
  return ((turn >> SIDE_BITS) & -PORTS) | (turn & (PORTS - 1));
}

export function everyTurn({ peer }: Topology): TurnSet {
  const turns = new Uint8Array(peer.length * PORTS);
  for (let input = 0; input < peer.length; input++) {
    for (let side = 0, output = input & -PORTS; side < PORTS; side++, output++)
      if (input !== output && peer[input] >= 0 && peer[output] >= 0) turns[input * PORTS + side] = 1;
  }
  return turns;
}

/** Every turn, the most wanted first. */
export function byDemand(topology: Topology, demand: Float64Array): number[] {
  const possible = everyTurn(topology);
  return [...possible.keys()].filter((turn) => possible[turn]).sort((a, b) => demand[b] - demand[a]);
}

/** Marks the ports whose links form a breadth-first spanning tree. */
function spanningTree({ routers, peer }: Topology, root: number): Uint8Array {
  const inTree = new Uint8Array(peer.length);
  const reached = new Uint8Array(routers);
  reached[root] = 1;
  const queue = [root];
  for (const router of queue) {
    for (let port = portOf(router, 0); routerOf(port) === router; port++) {
      if (peer[port] < 0 || reached[routerOf(peer[port])]) continue;
      reached[routerOf(peer[port])] = inTree[port] = inTree[peer[port]] = 1;
      queue.push(routerOf(peer[port]));
    }
  }
  return inTree;
}

/**
 * A largest set of turns without a cycle. A spanning tree's turns come first, so that every router can be reached;
 * the others follow in their order, each unless it would close a cycle.
 */
export function acyclicTurns(topology: Topology, root: number, turns: readonly number[]): TurnSet {
  const { peer } = topology;
  const inTree = spanningTree(topology, root);
  const allowed = new Uint8Array(peer.length * PORTS);
  for (const turn of turns) allowed[turn] = inTree[inputOf(turn)] & inTree[outputOf(turn)];
  const visitedBy = new Int32Array(peer.length).fill(-1);
  const pending = new Int32Array(peer.length);

  const closesCycle = (turn: number): boolean => {
    const start = inputOf(turn);
    pending[0] = peer[outputOf(turn)];
    for (let count = 1; count > 0; ) {
      const input = pending[--count];
      if (input === start) return true;
      for (let side = 0, ports = input - (input % PORTS); side < PORTS; side++) {
        const next = peer[ports + side];
        if (allowed[input * PORTS + side] === 0 || visitedBy[next] === turn) continue;
        visitedBy[next] = turn;
        pending[count++] = next;
      }
    }
    return false;
  };

  for (const turn of turns) if (!allowed[turn] && !closesCycle(turn)) allowed[turn] = 1;
  return allowed;
}
