import { expect, test } from "vitest";
import { InputError } from "../../compiler/diagnostic.ts";
import { mutated } from "../support/mutate.ts";
import { build, SAMPLE_KERNELS, sample } from "../support/run.ts";

const MUTANTS = 30;

function outcomeOf(text) {
  try {
    build(text, { effort: 0, set: { rows: 2, cols: 2 } });
    return "compiled";
  } catch (error) {
    return error instanceof InputError ? "refused" : `${error.stack}\n${text}`;
  }
}

test("a mutated kernel compiles or is refused, and never breaks the compiler", () => {
  const outcomes = SAMPLE_KERNELS.filter((name) => name !== "long-body").flatMap((name, index) =>
    Array.from({ length: MUTANTS }, (_, seed) => outcomeOf(mutated(sample(name).text, index * MUTANTS + seed))),
  );
  expect(new Set(outcomes)).toEqual(new Set(["compiled", "refused"]));
});
