import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { play } from "../../tools/designs/petri/game.ts";
import { netOf } from "../../tools/designs/petri/net.ts";
import { propertiesOf } from "../../tools/designs/petri/properties.ts";
import { best, nestPath } from "../support/designs.ts";
import { randomNest } from "../support/nests.ts";
import { scratch } from "../support/run.ts";

const { fabric, path } = scratch();

function played(nest, options) {
  const found = best(nest, options);
  const net = netOf(found.study, found);
  return { net, found, roles: new Set(net.transitions.map(({ role }) => role)), ...play(net, found.study, found) };
}

test("Abellard's eight operators fire in waves of 1, 3, 3, 1", () => {
  const { net, waves, mismatch } = played("product", { arg: { n: 2 } });
  expect([waves, mismatch, propertiesOf(net)]).toEqual([[1, 3, 3, 1], undefined, { live: true, bound: 1 }]);
});

test.for([
  ["product", { project: [0, 0, 1] }, "Decompose Separate Iterate Attach Compose"],
  ["product", { project: [1, 0, 0], fold: [2, 2] }, "Diffuse"],
  ["filter", { allocate: [[0, 0, 3, 1]], schedule: [4, 1, 5, 1] }, "Duplicate"],
  ["solve", { project: [1, 1], stages: { mul: 2 }, coalesce: "auto" }, "operator"],
  ["backwards", {}, "operator"],
  ["least-squares", {}, "operator"],
  ...[0, 1, 2, 3, 5, 7].map((seed) => [randomNest(seed), {}, "operator"]),
])("net %# is live and safe, and its game gives the kernel's result", ([nest, options, roles]) => {
  const own = played(nest, options);
  expect([own.mismatch, propertiesOf(own.net)]).toEqual([undefined, { live: true, bound: 1 }]);
  expect([...own.roles]).toEqual(expect.arrayContaining(roles.split(" ")));
  expect(own.waves.reduce((a, b) => a + b)).toBe(own.found.study.graph.nodes.count);
});

test("a net that is changed is found dead, unbounded or wrong", () => {
  const { net, found } = played("product", { arg: { n: 2 } });
  const changed = (name, change) => {
    const at = net.places.findIndex((place) => place.name === name);
    return { ...net, places: net.places.with(at, { ...net.places[at], ...change }) };
  };
  const dead = changed("cell (1,1) turn 1", { tokens: 0 });
  expect([propertiesOf(dead).live, play(dead, found.study, found).mismatch]).toEqual([
    false,
    "the net is dead after 3 waves",
  ]);
  expect(propertiesOf(changed("ready", { tokens: 3 })).bound).toBe(3);
  const open = {
    ...net,
    transitions: net.transitions
      .with(1, { ...net.transitions[1], outputs: [] })
      .with(0, { ...net.transitions[0], inputs: [] }),
  };
  expect(propertiesOf(open).bound).toBe(Infinity);
  expect(play({ ...net, given: net.given.toReversed() }, found.study, found).mismatch).toMatch(
    /^C\[0\]\[0\] .* with the net/,
  );
});

test("the files have every place, transition and arc, and the PNML follows the grammar of place/transition nets", () => {
  const write = (name) => fabric("systolic", nestPath("product"), "--arg", "n=2", "--petri", name, "--json");
  const { petri } = JSON.parse(write("n.pnml").stdout);
  expect(petri).toMatchObject({
    live: true,
    bounded: true,
    verified: true,
    waves: [1, 3, 3, 1],
    transitions: { operator: 8 },
  });
  const transitions = Object.values(petri.transitions).reduce((a, b) => a + b);

  const name = "<name><text>[^<>]*</text></name>";
  const labels = `${name}<graphics><position x="\\d+" y="\\d+"/></graphics>`;
  const grammar = [
    '^<\\?xml [^>]*><pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml">',
    `<net id="net" type="http://www.pnml.org/version-2009/grammar/ptnet">${name}<page id="page">`,
    `(<place id="p\\d+">${labels}(<initialMarking><text>\\d+</text></initialMarking>)?</place>){${petri.places}}`,
    `(<transition id="t\\d+">${labels}</transition>){${transitions}}`,
    `(<arc id="a\\d+" source="(p\\d+" target="t|t\\d+" target="p)\\d+"/>){${2 * petri.places}}</page></net></pnml>$`,
  ];
  const text = readFileSync(path("n.pnml"), "utf8").replace(/>\s+/g, ">");
  expect(text).toMatch(new RegExp(grammar.join("")));
  const ids = [...text.matchAll(/ id="(\w+)"/g)].map(([, id]) => id);
  const ends = [...text.matchAll(/(?:source|target)="(\w+)"/g)].map(([, id]) => id);
  expect([new Set(ids).size, ends.filter((end) => !ids.includes(end))]).toEqual([ids.length, []]);

  write("n.svg");
  expect(readFileSync(path("n.svg"), "utf8").match(/class="node"/g).length).toBe(petri.places + transitions);
  expect(write("n.png").stderr).toContain("must end in .pnml, .dot or .svg");
});
