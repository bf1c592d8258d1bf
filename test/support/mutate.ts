import { Random } from "../../compiler/random.ts";

const PIECE = /\s+|[\w.]+|<<=?|>>=?|[-+*/%&|^<>=!]=|&&|\|\||\+\+|--|->|./g;
const INTRUDERS = [
  ..."( ) [ ] { } ; , . * & ? : = - ... # ## ' \" \\ /* [] () [0] [-1] {} :0 :99 (void) (char*) (double)".split(" "),
  ..."void float _Bool long unsigned const static extern typedef struct union enum sizeof _Alignof typeof".split(" "),
  ..."if else for do switch case default goto break continue return _Generic __attribute__ __builtin_va_arg".split(" "),
  ..."0 -1 1.5 1e999 0x 2147483648 99999999999999999999 \"text\" L'x' é".split(" "),
  ...["define", "if", "else", "endif", "include", "line", "pragma fabric"].map((name) => `\n#${name} `),
];

/** A source with a few of its tokens dropped, repeated, replaced or joined by others. */
export function mutated(text, seed) {
  const random = new Random(seed, "mutation");
  const pieces = text.replace(/\/\*[\s\S]*?\*\/|\/\/.*/g, "").match(PIECE);
  const kindOf = (piece) => /^\d/.test(piece) + /^\w/.test(piece);
  for (let count = random.pick([1, 1, 1, 2, 3]); count > 0; count--) {
    const at = random.pick([...pieces.keys()].filter((index) => pieces[index].trim()));
    const like = random.pick(pieces.filter((piece) => piece.trim() && kindOf(piece) === kindOf(pieces[at])));
    const from = random.below(pieces.length);
    const [dropped, ...added] = random.pick([
      [1],
      [1 + random.below(12)],
      [1, like],
      [1, like],
      [1, like],
      [1, random.pick(INTRUDERS)],
      [0, random.pick(INTRUDERS), " "],
      [0, ...pieces.slice(from, from + 1 + random.below(12))],
    ]);
    pieces.splice(at, dropped, ...added);
  }
  return pieces.join("");
}
