import { expect, test } from "vitest";
import { Affine, Variable } from "../../compiler/affine/affine.ts";
import { exists, lexmax } from "../../compiler/affine/lexmax.ts";
import { coalesce, subtract } from "../../compiler/affine/pieces.ts";
import { Polyhedron } from "../../compiler/affine/polyhedron.ts";
import { Random } from "../../compiler/random.ts";

const variables = ["p", "q", "x", "y"].map((name) => new Variable(name));
const [p, q, x, y] = variables;
const SIDE = [-3, -2, -1, 0, 1, 2, 3];
const pairs = SIDE.flatMap((a) => SIDE.map((b) => [a, b]));
const points = pairs.flatMap((outer) => pairs.map((inner) => [...outer, ...inner]));
const at = (point) => (variable) => point[variables.indexOf(variable)];

function expression(random) {
  const sum = () =>
    variables.reduce(
      (so, each) => so.plus(Affine.of(each), random.pick([0, 0, 1, -1, 2, -3])),
      Affine.of(random.below(7) - 2),
    );
  return random.below(8) === 0
    ? sum()
        .over(2 + random.below(2))
        .plus(sum())
    : sum();
}

function polyhedron(random) {
  const box = variables.flatMap((each) => [Affine.of(each).plus(3), Affine.of(3).minus(Affine.of(each))]);
  const cuts = Array.from({ length: 1 + random.below(2) }, () => expression(random));
  return Polyhedron.ALL.and([...box, ...cuts, ...(random.below(3) === 0 ? [cuts[0].times(-1)] : [])]);
}

test("products and quotients keep their values through substitution", () => {
  const random = new Random(1);
  for (let round = 0; round < 200; round++) {
    const [a, b, c] = [0, 1, 2].map(() => expression(random));
    const point = random.pick(points);
    const moved = point.with(2, c.evaluate(at(point)));
    const whole = a
      .times(b)
      .over(5)
      .substitute(new Map([[x, c]]));
    expect(whole.evaluate(at(point)) + 0).toBe(Math.floor((a.evaluate(at(moved)) * b.evaluate(at(moved))) / 5) + 0);
  }
});

test("emptiness, ranges, differences and shadows agree with the points", () => {
  const random = new Random(2);
  for (let round = 0; round < 120; round++) {
    const [a, b] = [polyhedron(random), polyhedron(random)];
    const inside = points.filter((point) => a.and(b).holdsAt(at(point)));
    expect(a.and(b).isEmpty).toBe(inside.length === 0);
    const objective = expression(random);
    const [low, high] = a.and(b).range(objective);
    const shadow = a.and(b).project([x, y]);
    const within = (point) => low <= objective.evaluate(at(point)) && objective.evaluate(at(point)) <= high;
    expect(inside.every((point) => within(point) && shadow.holdsAt(at(point)))).toBe(true);
    const rest = coalesce(subtract([a], [b]));
    const count = (point) => rest.filter((part) => part.holdsAt(at(point))).length;
    expect(points.filter((point) => count(point) !== Number(a.holdsAt(at(point)) && !b.holdsAt(at(point))))).toEqual(
      [],
    );
  }
});

test("the last point is found for every value of the parameters", () => {
  const random = new Random(3);
  let solved = 0;
  for (let round = 0; round < 120; round++) {
    const set = polyhedron(random);
    const [pieces, domain] = [lexmax(set, [x, y]), exists(set, [x, y])];
    if (!pieces || !domain) continue;
    solved++;
    for (const outer of pairs) {
      const last = pairs.findLast((inner) => set.holdsAt(at([...outer, ...inner])));
      const found = pieces.filter((piece) => piece.domain.holdsAt(at(outer)));
      expect(found.map(({ value }) => value.map((each) => each.evaluate(at(outer)) + 0))).toEqual(last ? [last] : []);
      expect(domain.filter((part) => part.holdsAt(at(outer)))).toHaveLength(last ? 1 : 0);
    }
  }
  expect(solved).toBeGreaterThan(110);
});

test("expressions print as they would be written", () => {
  expect(String(Affine.of(p).times(Affine.of(q)).times(4).minus(Affine.of(x)).minus(1))).toBe("-x + 4*p*q - 1");
});
