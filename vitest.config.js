import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

// The tests on one cluster share its API server, so they run one at a time. test/cluster/share names the file to run.
const onCluster = (name) => ({
  test: {
    name,
    include: [process.env.TEST_FILE ?? `test/e2e/${name}/*.test.ts`],
    fileParallelism: false,
    // Tests that are marked as concurrent mostly wait for a timeout, which they can all do at once.
    maxConcurrency: name === "api" ? 40 : undefined,
    testTimeout: 300_000,
    hookTimeout: 300_000,
    expect: { poll: { timeout: 60_000, interval: 200 } },
  },
});

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: "unit",
          include: ["test/**/*.test.ts"],
          exclude: ["test/e2e/**", "**/node_modules/**"],
          // Much of their time is spent waiting for a child process or a timer, so no core is kept free.
          maxWorkers: Math.max(2, availableParallelism()),
          testTimeout: 60_000,
          hookTimeout: 60_000,
          expect: { poll: { timeout: 20_000 } },
        },
      },
      { test: { name: "package", include: ["test/e2e/package.test.ts"], testTimeout: 300_000 } },
      { test: { name: "deploy", include: ["test/e2e/deploy/*.test.ts"], testTimeout: 120_000 } },
      {
        test: {
          name: "proxy",
          include: ["test/e2e/proxy/*.test.ts"],
          fileParallelism: false,
          testTimeout: 60_000,
          hookTimeout: 60_000,
          expect: { poll: { timeout: 10_000 } },
        },
      },
      onCluster("api"),
      onCluster("node"),
    ].map(({ test }) => ({ test: { ...test, setupFiles: "test/support/setup.js" } })),
  },
});
