import type { Random } from "../../compiler/random.ts";

/** Small changes to a text or to bytes, as slips of the hand and damaged copies make them. */

const PIECE = /\s+|[\w.]+|<<=?|>>=?|[-+*/%&|^<>=!]=|&&|\|\||\+\+|--|->|./gs;
const words = (list: string): string[] => list.trim().split(/\s+/);
const NUMERALS = words("0 -1 1.5 1e999 0x 65 2147483648 99999999999999999999 nan é");
const MARKS = words("( ) [ ] { } ; , . * & ? : = - ... # ' \" \\ /* [] () [0] [-1] {}");

/** What may intrude on each kind of text. */
export const INTRUDERS = {
  c: [
    ...NUMERALS,
    ...MARKS,
    ...words(`## :0 :99 (void) (char*) (double) void float _Bool long unsigned const static extern typedef struct union enum sizeof
      _Alignof typeof if else for do switch case default goto break continue return _Generic __attribute__ __builtin_va_arg
      "text" L'x' _Complex _Float16 __bf16 __real__ __imag__ 2.0i 1.0f16 _Pragma __VA_OPT__ "C" [[ ]] _Alignas(64)
      __attribute__((packed)) __attribute__((aligned(2)))`),
    ...["define", "if", "else", "endif", "include", "line", "pragma fabric"].map((name) => `\n#${name} `),
    ...["scop", "endscop", "pack(1)", "pack(pop)"].map((name) => `\n#pragma ${name}\n`),
  ],
  script: [
    ...NUMERALS,
    ...MARKS,
    ...words(`=> \` ?. ?? ** >>> === ! as let const var function export new class of in typeof void null undefined true this
      if else for while do switch case break continue return throw number number[] Float32Array Math .length "text" 1n`),
  ],
  data: [
    ...NUMERALS,
    ...words(`, ; " [ ] % # ( ) + - i j 1+2j e inf complex hermitian pattern symmetric array`),
    "\n",
    "\t",
    "\r",
    " ",
  ],
  architecture: [
    ...NUMERALS,
    ...MARKS,
    ...words("&a *a <<: ! !!set | > ~ null true --- extends: units: tiles: __proto__"),
    "\n",
    "\t",
    "  ",
  ],
};

/** With a few of its tokens dropped, repeated, replaced or joined by others. */
export function mutatedText(text: string, intruders: readonly string[], random: Random): string {
  const pieces: string[] = text.match(PIECE) ?? [];
  const kindOf = (piece: string): number => Number(/^\d/.test(piece)) + Number(/^\w/.test(piece));
  for (let count = random.pick([1, 1, 1, 2, 3]); count > 0; count--) {
    const at = random.pick([...pieces.keys()].filter((index) => pieces[index].trim())) ?? 0;
    const like = random.pick(pieces.filter((piece) => piece.trim() && kindOf(piece) === kindOf(pieces[at]))) ?? "";
    const from = random.below(pieces.length);
    const [dropped, added] = random.pick<[number, string[]]>([
      [1, []],
      [1 + random.below(12), []],
      [1, [like]],
      [1, [like]],
      [1, [like]],
      [1, [random.pick(intruders)]],
      [0, [random.pick(intruders), " "]],
      [0, pieces.slice(from, from + 1 + random.below(12))],
    ]);
    pieces.splice(at, dropped, ...added);
  }
  return pieces.join("");
}

/** Cut short, or with a byte changed, dropped or added. */
export function mutatedBytes(bytes: Uint8Array, random: Random): Uint8Array {
  const at = random.below(bytes.length);
  const byte = random.pick([0, 0x39, 0xff, random.below(256), bytes[at] ^ (1 << random.below(8))]);
  const [dropped, ...added] = random.pick([[bytes.length], [1], [0, byte], [1, byte], [1, byte]]);
  return Uint8Array.from([...bytes].toSpliced(at, dropped, ...added));
}
