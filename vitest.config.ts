import { defineConfig } from "vitest/config";

// Modules are shared between test files, which keeps the compiler warm. Only the tests of advice wait for its trials.
export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    testTimeout: 120_000,
    isolate: false,
    maxWorkers: "100%",
    env: { FABRIC_ADVICE: "0" },
  },
});
