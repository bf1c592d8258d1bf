import { expect, test } from "vitest";
import { Random } from "../../compiler/random.ts";
import { REDEFINE } from "../../fabric/arch/presets.ts";
import { assertDeadlockFree, Routes, routesOf } from "../../fabric/arch/routing.ts";
import { CE_SIDE, portOf, topologyOf } from "../../fabric/arch/topology.ts";
import { everyTurn } from "../../fabric/arch/turns.ts";
import { Field, Kind, PacketPool } from "../../fabric/noc/packets.ts";
import { Routers } from "../../fabric/noc/router.ts";
import { Ram } from "../../fabric/ram.ts";

const DEFAULT = { rows: 8, cols: 8 };

test("the default honeycomb has 76 routers and 108 links, and shortest paths of 5.11 hops, at most 9", () => {
  const topology = topologyOf(REDEFINE);
  expect([topology.routers, topology.links]).toEqual([76, 108]);
  const shortest = new Routes(topology, everyTurn(topology));
  expect(shortest.meanHops).toBeCloseTo(5.11, 2);
  const tiles = [...Array(64).keys()];
  expect(Math.max(...tiles.flatMap((from) => tiles.map((to) => shortest.hops(from, to))))).toBe(9);
});

test("the check for deadlock refuses unrestricted shortest paths", () => {
  const topology = topologyOf(REDEFINE);
  expect(() => assertDeadlockFree(new Routes(topology, everyTurn(topology)))).toThrow("can deadlock");
});

test("the routes of every size up to 9x9 are free of deadlock", () => {
  for (let rows = 1; rows <= 9; rows++) {
    for (let cols = rows < 3 ? 1 : 2; cols <= 9; cols++) {
      expect(() => assertDeadlockFree(routesOf({ ...REDEFINE, rows, cols }))).not.toThrow();
    }
  }
});

/** Every tile offers `rate` packets a cycle to random tiles, and then the network is left to drain. */
function flood(size, fifoDepth, rate, cycles) {
  const routes = routesOf({ ...REDEFINE, ...size });
  const { tiles } = routes.topology;
  const ram = new Ram();
  const [pool, random] = [new PacketPool(ram), new Random(1)];
  const lastSeen = new Map();
  let reordered = 0;
  const routers = new Routers(ram, { hopCycles: 2, fifoDepth }, routes, (packet) => {
    const [entry, to, data] = [Field.entry, Field.to, Field.data].map((field) => pool.get(packet, field));
    if (data <= lastSeen.get(`${entry}>${to}`)) reordered++;
    lastSeen.set(`${entry}>${to}`, data);
  });
  const backlog = new Int32Array(tiles);
  let now = 0;
  for (; now < cycles; routers.tick(now++)) {
    for (let tile = 0; tile < tiles; tile++) {
      if (random.fraction() < rate) backlog[tile]++;
      if (backlog[tile] === 0 || !routers.canSend(portOf(tile, CE_SIDE))) continue;
      const to = portOf((tile + 1 + random.below(tiles - 1)) % tiles, CE_SIDE);
      routers.send(portOf(tile, CE_SIDE), pool.take(Kind.operand, to, tile, 0, now));
      backlog[tile]--;
    }
  }
  const accepted = routers.delivered / tiles / cycles;
  while (now < cycles + 5000) routers.tick(now++);
  return { accepted, reordered, left: routers.injected - routers.delivered };
}

test.each([
  [DEFAULT, 4],
  [DEFAULT, 1],
  [{ rows: 5, cols: 7 }, 1],
  [{ rows: 1, cols: 6 }, 1],
])("a saturated network keeps order and drains: %o, FIFO depth %i", (size, fifoDepth) => {
  expect(flood(size, fifoDepth, 1, 3000)).toMatchObject({ reordered: 0, left: 0 });
});

test("the routes are shorter than up*/down*'s 6.16 hops, and carry more than its 0.13", () => {
  expect(routesOf(REDEFINE).meanHops).toBeLessThan(6.16);
  expect(flood(DEFAULT, 4, 0.15, 10_000).accepted).toBeGreaterThan(0.145);
});
