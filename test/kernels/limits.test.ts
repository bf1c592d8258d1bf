import { describe, expect, test } from "vitest";
import { compile, run } from "../../tools/api/index.ts";
import { bundledKernels } from "../../tools/kernels.ts";

// cycles.test.ts runs each with the default limits.
describe.each([
  ["streams.contexts", 16, "streams"],
  ["streams.contexts", 0, "streams"],
  ["support.configurationWords", 256, "configurationWords"],
])("with %s at %i", (key, limit, resource) => {
  test.each(bundledKernels())("$name verifies, and its report is within the limit", ({ name }) => {
    const { verified, resources } = run(compile(name, { set: { [key]: limit }, effort: 0 }));
    expect(verified).toBe(true);
    expect(resources[resource]).toBeLessThanOrEqual(limit);
  });
});
