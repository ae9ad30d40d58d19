// Made-up recordings. test/e2e/node/drill.test.ts meets real faults.
import { expect, test } from "vitest";
import { diagnose, explainCause } from "../../src/drill/diagnose.ts";
import { drillHtml } from "../../src/drill/html.ts";
import { buildReport } from "../../src/drill/report.ts";
import { drillText } from "../../src/drill/text.ts";

/** A new Pod is Ready at 10 s, and an old one is deleted at once. Times are in seconds. */
function rollout({ probed = true, wait = 0, exits = wait + 0.5, outcome = "clean", grace = 30 } = {}) {
  const shared = { wait, grace, probed };
  return [
    {
      ...shared,
      name: "old",
      old: true,
      ending: { outcome, seconds: Math.floor(exits), gracePeriod: grace, container: "app", fix: "Mend the hook." },
      at: { deleted: 10_050, removed: 10_100, exited: (10 + exits) * 1000, gone: (11 + exits) * 1000 },
    },
    { ...shared, name: "new", old: false, at: { created: 8000, ready: 10_000, added: 10_050 } },
  ];
}
const failure = (error, end, { took = 0.01, reused = false } = {}) => ({
  error,
  reused,
  start: (end - took) * 1000,
  end: end * 1000,
});

test.each([
  ["traffic-before-ready", failure("refused", 10.5), rollout({ probed: false, wait: 15 })],
  ["traffic-before-ready", failure("HTTP 503", 14), rollout({ wait: 15 })],
  ["traffic-before-ready", failure("refused", 10.5), rollout({ probed: false, exits: 10 })],
  ["traffic-before-ready", failure("refused", 12), rollout({ probed: false })],
  ["traffic-before-ready", failure("refused", 10.9), rollout({ probed: false })],
  ["exit-before-endpoint-removed", failure("timeout", 12.9, { took: 2 }), rollout({ probed: false })],
  ["exit-before-endpoint-removed", failure("refused", 10.3), rollout({ probed: false })],
  ["exit-before-endpoint-removed", failure("refused", 10.3), rollout({ exits: 8 })],
  ["exit-before-endpoint-removed", failure("timeout", 20.4, { took: 10 }), rollout()],
  ["exit-before-endpoint-removed", failure("HTTP 502", 45), rollout({ wait: 15 }), true],
  ["keep-alive-cut", failure("reset", 25.1, { reused: true }), rollout({ wait: 15 })],
  ["keep-alive-cut", failure("HTTP 502", 25.1), rollout({ wait: 15 }), true],
  ["request-cut", failure("reset", 25.1, { took: 20 }), rollout({ wait: 15 })],
  [
    "killed-at-grace-end",
    failure("reset", 40.1, { reused: true }),
    rollout({ wait: 15, exits: 30.5, outcome: "killed" }),
  ],
  ["hook-failed", failure("refused", 10.3), rollout({ wait: 15, exits: 0.5, outcome: "hook-failed" })],
  [
    "hook-failed",
    failure("timeout", 12.9, { took: 2 }),
    rollout({ wait: 15, exits: 0.5, outcome: "hook-failed", probed: false }),
  ],
  ["traffic-before-ready", failure("HTTP 503", 20), rollout({ wait: 15, exits: 0.5, outcome: "hook-failed" })],
  ["unknown", failure("HTTP 500", 2), rollout()],
])("%s: %j", (cause, lost, pods, throughBalancer = false) => {
  expect(diagnose(lost, pods, throughBalancer).cause).toBe(cause);
});

test("in an eviction, a loss while no Pod is Ready is put down to that, and a later one is not", () => {
  const shared = { wait: 15, grace: 45, probed: true };
  const pods = [
    { ...shared, name: "old", old: true, at: { deleted: 1000, removed: 1100, exited: 16_000 } },
    { ...shared, name: "new", old: false, at: { created: 1100, ready: 5000, added: 5100 } },
  ];
  const ticks = [
    { time: 20_000, answered: 9, failures: [failure("HTTP 503", 3), failure("reset", 16.1, { reused: true })] },
  ];
  const outages = [
    { start: new Date(1100).toISOString(), seconds: 4, message: "It was evicted.", fix: "Turn on replace-first." },
  ];
  const report = buildReport(
    { context: "test", namespace: "shop", deployment: "web", target: "GET /" },
    { action: "evict", restart: 900, ticks, pods, outages, throughBalancer: true },
  );
  expect(report.groups.map(({ cause }) => cause)).toEqual(["no-ready-pod", "keep-alive-cut"]);
  expect(drillText(report, (_, plain) => plain)).toMatch(/replace-first[\s\S]*had its Pods evicted/);
});

test("a cut connection's fix is the proxy, unless the Pod has it", () => {
  const fix = (proxied) => {
    const pods = rollout({ wait: 15 }).map((pod) => ({ ...pod, proxied }));
    return explainCause(diagnose(failure("HTTP 503", 25.1, { reused: true }), pods, false)).fix;
  };
  expect(fix(false)).toContain("softlanding.dev/drain-hook=proxy");
  expect(fix(true)).toMatch(/^It has the proxy.*lengthen the preStop sleep of 15 s/);
});

test("failures are grouped and counted, and users' text stays text in the terminal and the page", () => {
  const evil = '"><script>alert(1)</script>\u001b[2J';
  const pods = rollout({ wait: 15, probed: false }).map((pod) => ({ ...pod, name: pod.name + evil }));
  const failures = [failure("refused", 10.5), failure("refused", 11), failure("reset", 25.1, { reused: true })];
  const ticks = [
    { time: 6000, answered: 40, failures: [] },
    { time: 30_000, answered: 57, failures },
  ];
  const report = buildReport(
    { context: evil, namespace: "shop", deployment: evil, target: evil },
    { action: "restart", restart: 7000, ticks, pods, outages: [], throughBalancer: false },
  );
  expect(report).toMatchObject({
    sent: 100,
    lost: 3,
    groups: [
      { cause: "traffic-before-ready", from: 3.5, to: 4, errors: { refused: 2 } },
      { cause: "keep-alive-cut", count: 1 },
    ],
  });
  expect(drillHtml(report)).not.toContain("<script");
  for (const text of [drillHtml(report), drillText(report, (_, plain) => plain)])
    expect([text.includes("3 of 100 requests lost"), text.includes("\u001b")]).toEqual([true, false]);
});
