/** Integer expressions in C, with the least and the greatest value that a run gives them. */

export interface Term {
  text: string;
  low: number;
  high: number;
  unsigned?: boolean | undefined;
}

export function literal(value: number, text = String(value)): Term {
  return { text, low: value, high: value };
}

export function signed(term: Term): Term {
  return term.unsigned ? { ...term, text: `(int)${term.text}`, unsigned: false } : term;
}

/** The operator is monotonic in each operand. Unsigned operands stay so only where nothing is negative. */
function combined(a: Term, operator: string, b: Term, apply: (x: number, y: number) => number): Term {
  const ends = [a.low, a.high].flatMap((x) => [b.low, b.high].map((y) => apply(x, y) + 0));
  const [x, y] = Math.min(a.low, b.low, ...ends) < 0 ? [signed(a), signed(b)] : [a, b];
  const text = `(${x.text} ${operator} ${y.text})`;
  return { text, low: Math.min(...ends), high: Math.max(...ends), unsigned: x.unsigned || y.unsigned };
}

export function plus(a: Term, b: Term | number): Term {
  if (typeof b !== "number") return combined(a, "+", b, (x, y) => x + y);
  return b === 0 ? a : b < 0 ? minus(a, literal(-b)) : plus(a, literal(b));
}

export function minus(a: Term, b: Term): Term {
  return combined(a, "-", b, (x, y) => x - y);
}

export function times(a: Term, b: Term): Term {
  return combined(a, "*", b, (x, y) => x * y);
}

export function over(a: Term, divisor: number): Term {
  return combined(a, "/", literal(divisor), (x, y) => Math.trunc(x / y));
}

export function modulo(a: Term, divisor: number): Term {
  return { ...a, text: `(${a.text} % ${divisor})`, low: a.low < 0 ? 1 - divisor : 0, high: divisor - 1 };
}

export function extreme(which: "min" | "max", a: Term, b: Term): Term {
  const [x, y] = [signed(a).text, signed(b).text];
  const text = `(${x} ${which === "min" ? "<" : ">"} ${y} ? ${x} : ${y})`;
  return { text, low: Math[which](a.low, b.low), high: Math[which](a.high, b.high) };
}
