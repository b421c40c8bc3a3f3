import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    testTimeout: 180_000,
    hookTimeout: 180_000,
    // By default one core is left free, which halves the speed of a machine with two.
    maxWorkers: availableParallelism(),
  },
});
