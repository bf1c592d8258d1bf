import { expect, test } from "vitest";
import { checkLoops } from "../../tools/tester/dependences/check.ts";
import { randomAffineKernel } from "../../tools/tester/dependences/generator.ts";

test.each([0, 20, 40])("random nests from seed %i are described as a walker finds them", (from) => {
  const findings = Array.from({ length: 20 }, (_, at) => checkLoops(randomAffineKernel(from + at))).flat();
  expect(findings.filter(({ passed }) => passed > 0).length).toBeGreaterThan(findings.length / 2);
});
