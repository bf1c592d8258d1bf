import { expect, test } from "vitest";
import { checkImage } from "../../compiler/emit/check.ts";
import { loadImage, saveImage } from "../../compiler/image-file.ts";
import { readSource } from "../../tools/kernels.ts";
import { execute } from "../../tools/run/execute.ts";
import { chainsOf, modesOf, run, sample } from "../support/run.ts";

const good = run(sample("matmul"), { arch: "redefine-base" });

/** A copy of the image, after `change` has had its largest HyperOp and that one's instructions. */
function changed(change) {
  const image = loadImage({ name: "image", text: saveImage(good.image) });
  const hyperOp = image.program.hyperOps.find(({ parts }) => parts.flat().some(({ op }) => op.startsWith("mul.f")));
  change(hyperOp, hyperOp.parts.flat(), image);
  return image;
}

const product = (all) => all.find(({ op }) => op.startsWith("mul.f"));

test.each([
  ["a lost destination", (_, all) => product(all).destinations.pop(), /0 instructions send to/],
  ["a doubled destination", (_, all) => product(all).destinations.push(product(all).destinations[0]), /2 instructions/],
  ["a wrong type", (_, all) => Object.assign(product(all), { op: "mul.i64" }), /wrong type/],
  ["an unknown operation", (_, all) => Object.assign(product(all), { op: "frob" }), /unknown operation|wrong type/],
  ["too few slots", (_, __, image) => Object.assign(image.architecture.ce, { slots: 1 }), /more than the 1 slots/],
  ["a tile outside", ({ placements }) => placements[0].splice(0, 1, 64), /outside the fabric/],
  ["an unset token", ({ inputs }) => Object.assign(inputs[0], { token: 999 }), /before it is set/],
  ["a missing HyperOp", ({ exits }) => Object.assign(exits[0], { target: 99 }), /missing HyperOp/],
])("the checker finds %s", (_, change, message) => {
  expect(() => checkImage(changed(change))).toThrow(message);
});

test("a well-formed image that computes something else is not verified", () => {
  const image = changed((_, all) => Object.assign(product(all), { op: product(all).op.replace("mul", "sub") }));
  checkImage(image);
  expect(execute(image, good.start, { maxCycles: 1e7 }).mismatch).toMatch(/on the fabric, but .* in the interpreter/);
});

const array = run(readSource("qrd"), { arg: { n: 6 }, effort: 0, mapping: "systolic" }).image;

test.each([
  ["a lost packet", ({ sender }) => sender.destinations.pop(), /never filled|nothing fills it/],
  [
    "a packet for the wrong iteration",
    ({ sender }) => Object.assign(sender.destinations[0], { lead: 1 }),
    /nothing fills it/,
  ],
  ["a window too long", ({ sender }) => sender.window.end[0]++, /nothing fills it/],
  ["a stream that leaves memory", ({ stream }) => Object.assign(stream, { stride: 4000 }), /leaves its arrays/],
  ["a small scratchpad", ({ arch }) => Object.assign(arch.ce, { scratchpadWords: 1 }), /words of scratchpad/],
  ["another operand depth", ({ arch }) => Object.assign(arch.ce, { operandDepth: 2 }), /operand depth of 1/],
  ["a missing unit", ({ arch }) => Object.assign(arch.extensions, { givens: false }), /which the architecture lacks/],
  ["no chaining", ({ arch }) => Object.assign(arch.extensions, { chaining: false }), /no chaining/],
  [
    "a producer that can overrun its consumer",
    ({ arch, chains }) => Object.assign(arch.ce, { operandDepth: chains.map((chain) => ++chain.depth)[0] }),
    /overwritten before it is read/,
  ],
])("in a chain, the checker finds %s", (_, change, message) => {
  const image = loadImage({ name: "image", text: saveImage(array) });
  const [chain] = chainsOf(image, /^gg/);
  const sender = modesOf(chain).find(
    ({ destinations }) => destinations.length === 1 && destinations[0].to === "buffer",
  );
  const stream = chain.parts.flatMap(({ inputs }) => inputs).find(({ stride }) => stride !== 0);
  change({ chains: chainsOf(image), sender, stream, arch: image.architecture });
  expect(() => checkImage(image)).toThrow(message);
});
