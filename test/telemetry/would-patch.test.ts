import pino from "pino";
import { expect, test } from "vitest";
import { reportDecision } from "../../src/telemetry/decisions.ts";
import { createMetrics } from "../../src/telemetry/metrics.ts";
import { mutate } from "../support/admission.js";
import { namespaceObject, ours, pod, service } from "../support/objects.js";

test("the patches that audit mode leaves out are counted for each Namespace, except in dry runs", async () => {
  const metrics = createMetrics(() => []);
  const reviews = [
    ["shop", "audit"],
    ["shop", "audit"],
    ["shop", "audit", true],
    ["blog", "warn"],
    ["live", "enforce"],
  ];
  for (const [namespace, mode, dryRun] of reviews) {
    const cluster = [namespaceObject(ours({ mode }), {}, namespace), service({ namespace })];
    const review = { uid: "1", kind: "Pod", operation: "CREATE", user: {}, namespace, dryRun };
    reportDecision(pino({ level: "silent" }), metrics, "mutate", review, mutate(pod({ namespace }), { cluster }), 1);
  }
  expect((await metrics.registry.metrics()).match(/^softlanding_would_patch_total.*prestop-drain.*/gm)).toEqual([
    'softlanding_would_patch_total{namespace="shop",rule="prestop-drain"} 2',
    'softlanding_would_patch_total{namespace="blog",rule="prestop-drain"} 1',
  ]);
});

test("the number of Namespace labels is limited", () => {
  const { namespaceLabel } = createMetrics(() => []);
  expect(namespaceLabel("a b")).toBe("(other)");
  const labels = new Set(Array.from({ length: 1500 }, (_, index) => namespaceLabel(`team-${index}`)));
  expect([labels.size, namespaceLabel("team-0"), namespaceLabel("team-1400")]).toEqual([1001, "team-0", "(other)"]);
});
