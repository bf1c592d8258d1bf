import { expect, test } from "vitest";
import { WITH_HARDWARE, wrongResults } from "../support/arithmetic.ts";
import { noSimulator } from "../support/hdl.ts";

/** OPERANDS=10000 gives each operation so many random cases, besides its special values. */
const COUNT = Number(process.env.OPERANDS ?? 60);

for (const language of ["verilog", "vhdl"]) {
  test.skipIf(noSimulator[language])(
    `in ${language}, each operation equals the host's arithmetic`,
    () => {
      const { wrong, cases } = wrongResults(language, WITH_HARDWARE, COUNT);
      expect(wrong.slice(0, 10)).toEqual([]);
      expect(cases).toBeGreaterThan(140 * COUNT);
    },
    1000 * COUNT,
  );
}
