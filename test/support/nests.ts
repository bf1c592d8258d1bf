import { Random } from "../../compiler/random.ts";

/** Subscripts stay within this, whatever the loops. */
const SIZE = 24;

/** A small affine nest: imperfect, with triangular, reversed and strided loops, guards, and arrays updated in place. */
export function randomNest(seed) {
  const random = new Random(seed, "nest");
  const pick = (...options) => random.pick(options);
  const subscript = (counters) => {
    const [a, b] = [pick(...counters), pick(...counters)];
    return pick(a, a, a, counters.at(-1), `${a} + 1`, `${a} + ${b}`, `7 + ${a} - ${b}`, `2 * ${a}`, "0");
  };
  const element = (counters, ...arrays) => {
    const name = pick(...arrays);
    return `${name}[${subscript(counters)}]${/[A-Z]/.test(name) ? `[${subscript(counters)}]` : ""}`;
  };
  const statement = (counters) => {
    const target = pick("s", element(counters, "A", "x"), element(counters, "A", "x"), element(counters, "A"));
    const term = () => element(counters, "A", "B", "x", "y");
    const text = pick(
      `${target} += ${term()} * ${term()};`,
      `${target} = ${term()} - ${term()};`,
      `${target} = ${target} * 0.5 + ${term()};`,
      `${target} -= ${term()} * s;`,
    );
    return (
      pick("", "", "", "", `if (${pick(...counters)} ${pick("<", "!=", ">=")} ${pick(...counters.slice(0, -1), 2)}) `) +
      text
    );
  };
  const loop = (outer, depth) => {
    const i = "ijkl"[outer.length];
    const counters = [...outer, i];
    const [low, high] = [pick(0, 0, 1, ...outer), pick(2, 3, 3, 4, ...outer)];
    const head = pick(
      `${i} = ${low}; ${i} <= ${high}; ${i}++`,
      `${i} = ${low}; ${i} < ${high}; ${i}++`,
      `${i} = ${high}; ${i} >= ${low}; ${i}--`,
      pick(`${i} = ${low}; ${i} < 6; ${i} += 2`, `${i} = 6; ${i} > ${low}; ${i} -= 3`),
    );
    const extra = () =>
      depth > 1 && random.below(3) === 0 ? loop(counters, 1 + random.below(depth - 1)) : statement(counters);
    const body = [
      pick(0, 0, 1) ? extra() : "",
      depth > 1 ? loop(counters, depth - 1) : statement(counters),
      pick(0, 0, 1) ? extra() : "",
    ];
    return `for (int ${head}) {\n${body.filter(Boolean).join("\n")}\n}`;
  };
  return `double nest(double A[${SIZE}][${SIZE}], const double B[${SIZE}][${SIZE}], double x[${SIZE}], const double y[${SIZE}]) {
double s = 0.25;
${loop([], pick(2, 2, 3, 3, 4))}
return s;
}`;
}

/** Reads printed recurrences as a person would, and returns what they store. Undefined if some case has no formula. */
export function evaluate(lines, axes, points, arrays) {
  if (lines.some((line) => /\.\.\.|at \d+ point/.test(line))) return undefined;
  const code = (text) =>
    text
      .replaceAll("'", "$")
      .replace(/\b(\d+)([a-z])/g, "$1*$2")
      .replace(/(\w+)\(/g, "F.$1(")
      .replace(/(\w+)\[/g, "M.$1[")
      .replaceAll(" = ", " === ")
      .replaceAll(" and ", " && ")
      .replaceAll(" or ", " || ");
  const F = { neg: (x) => -x };
  const compiled = (text) => new Function("F", "M", `return (${code(String(axes))}) => ${code(text)}`)(F, arrays);
  const domains = {};
  const stored = new Map();
  for (const line of lines) {
    const [, left, right, where = "true"] = /^(.*?) = (.*?)(?:, where (.*))?$/.exec(line);
    const [name] = /^\w+/.exec(left);
    if (left.endsWith(")")) {
      const value = compiled(
        right
          .split(", else ")
          .map((part) => part.replace(/(.*) if (.*)/, "$2 ? $1"))
          .join(" : "),
      );
      const known = new Map();
      domains[name] = compiled(where);
      F[name] = (...point) => known.get(String(point)) ?? known.set(String(point), value(...point)).get(String(point));
      continue;
    }
    const [holds, value, subscripts] = [
      where,
      right,
      `[${left.slice(name.length).replaceAll("][", ",").slice(1, -1)}]`,
    ].map(compiled);
    for (const point of points.filter((each) => domains[/^\w+/.exec(right)](...each) && holds(...each)))
      stored.set([name, ...subscripts(...point)].join(" "), value(...point));
  }
  return stored;
}
