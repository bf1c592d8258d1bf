import { defineConfig } from "vitest/config";

// Modules are shared between test files, which keeps the compiler warm.
export default defineConfig({
  test: { include: ["test/**/*.test.ts"], testTimeout: 120_000, isolate: false, maxWorkers: "100%" },
});
