import { defineConfig } from "vitest/config";

export default defineConfig({ test: { include: ["test/slurm/*.slurm.ts"], testTimeout: 180_000 } });
