import { createHash } from "node:crypto";
import { describe, expect, test } from "vitest";
import { Random } from "../../compiler/random.ts";
import { decodeHalf, encodeHalf } from "../../fabric/isa/half.ts";
import { operation, tryEvaluate } from "../../fabric/isa/operations.ts";
import { gccHasTypesOf } from "../../tools/native/gcc.ts";
import { outOfGcc, outOfOurs } from "../support/against-gcc.ts";

const ROWS = 1 << 18;

/** Every value to float, to double and back; every midpoint and its neighbours; and random operations and conversions. */
const sourceFor = (type) => `
  typedef union { ${type} h; unsigned short bits; } half;
  union { unsigned short bits[4]; unsigned long whole; float f; double d; } in[${ROWS}];
  struct { double wide[65536][2]; unsigned short narrow[65536][8], random[${ROWS}][8]; } out;
  static ${type} value(int bits) { return (half){.bits = bits}.h; }
  static int bitsOf(${type} h) { return h != h ? 0xffff : (half){h}.bits; }
  void compute(void) {
    for (int i = 0; i < 65536; i++) {
      float f = value(i);
      double d = value(i), middle = (d + value(i + 1)) / 2;
      out.wide[i][0] = f == f ? f : 1, out.wide[i][1] = d == d ? d : 1;
      unsigned short *to = out.narrow[i];
      to[0] = bitsOf(f), to[1] = bitsOf(d), to[2] = bitsOf(middle), to[3] = bitsOf(middle * (1 + 0x1p-52));
      to[4] = bitsOf(middle * (1 - 0x1p-52)), to[5] = bitsOf((float)middle), to[6] = bitsOf(i), to[7] = d > -3e4 && d < 3e4 ? (int)value(i) : 0;
    }
    for (int i = 0; i < ${ROWS}; i++) {
      /* Half of the pairs are of like size, so that sums cancel and round. */
      ${type} a = value(in[i].bits[0]), b = value(i % 2 ? in[i].bits[1] : in[i].bits[0] ^ (in[i].bits[1] & 0x8fff));
      unsigned short *to = out.random[i];
      to[0] = bitsOf(a + b), to[1] = bitsOf(a - b), to[2] = bitsOf(a * b), to[3] = bitsOf(a / b);
      to[4] = (a < b) + 2 * (a <= b) + 4 * (a == b), to[5] = bitsOf(in[i].f), to[6] = bitsOf(a * b + value(in[i].bits[2]));
      to[7] = bitsOf((long)in[i].whole >> i % 64);
    }
  }`;

const random = new Random(1, "halves");
const input = Uint32Array.from({ length: 2 * ROWS }, () => random.word());
const digestOf = (buffer) => createHash("sha256").update(new Uint8Array(buffer)).digest("hex").slice(0, 16);

/** The digests are of what gcc 16.2's builds wrote, for machines whose gcc lacks the type. */
describe.each([
  ["_Float16", "f16", "0afedb3b3415dfaa"],
  ["__bf16", "bf16", "4c093f4e9a1d3153"],
])("%s", (name, type, digest) => {
  test("every conversion and a million operations equal gcc's", () => {
    const ours = outOfOurs(sourceFor(name), input);
    if (gccHasTypesOf(name)) {
      const theirs = outOfGcc(sourceFor(name), input, ["-fexcess-precision=16"]);
      const [a, b] = [ours, theirs].map((buffer) => new Uint16Array(buffer));
      expect(a.findIndex((word, at) => word !== b[at])).toBe(-1);
    }
    expect(digestOf(ours)).toBe(digest);
  });

  test("every value that is a number comes back with its bits", () => {
    const changed = Array.from({ length: 65_536 }, (_, bits) => bits).filter(
      (bits) => encodeHalf(type, decodeHalf(type, bits)) !== bits,
    );
    expect(changed.filter((bits) => !Number.isNaN(decodeHalf(type, bits)))).toEqual([]);
  });

  test.each(["add", "sub", "mul", "div"])("%s of two pairs is that of each half", (verb) => {
    for (let at = 0; at < 2000; at += 2) {
      const word = tryEvaluate(operation(`${verb}2.${type}`), [input[at], input[at + 1]]);
      const halves = [0, 16].map((shift) =>
        tryEvaluate(
          operation(`${verb}.${type}`),
          [at, at + 1].map((each) => decodeHalf(type, input[each] >> shift)),
        ),
      );
      expect([decodeHalf(type, word), decodeHalf(type, word >> 16)]).toEqual(halves);
    }
  });
});
