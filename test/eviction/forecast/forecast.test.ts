import { expect, test } from "vitest";
import { Snapshot } from "../../../src/cluster/snapshot.ts";
import { Forecaster } from "../../../src/eviction/forecast/forecast.ts";
import { DrainObjects } from "../../../src/eviction/forecast/read.ts";
import { describeBlocker, describeService } from "../../../src/eviction/forecast/words.ts";
import { DEFAULT_POLICY } from "../../../src/policy/policy.ts";
import { container, except, named, namespaceObject, runs, service, sleeps } from "../../support/objects.js";
import { budget, CAREFUL, NODES, node, ON_A_CLAIM, running } from "./running.js";

/** `steps` is "a,b" for one node after the other, and "ab" for both at once. */
function forecast(objects, { replaceFirst = "not-installed", steps = "a", nodes = NODES } = {}) {
  const [view, kept] = [new Snapshot(), new DrainObjects()];
  for (const object of [namespaceObject(), ...objects]) {
    view.take(object);
    kept.add(object);
  }
  const context = { policy: DEFAULT_POLICY, view, minor: 37, now: Date.now(), excluded: [], wholeSet: true };
  const [input] = kept.inputs(context, () => replaceFirst);
  const byName = new Map(nodes.map((each) => [each.metadata.name, each]));
  const result = new Forecaster({ ...input, nodes: byName }).forecast(steps.split(",").map((step) => [...step]));
  const services = result.services.map((each) => ({ ...each, ...describeService(each) }));
  return {
    web: services.find(({ name }) => name === "web"),
    services,
    blockers: result.blockers.map((each) => ({ ...each, ...describeBlocker(each) })),
  };
}

const ACTIVE = { replaceFirst: "active" };
const ONE_AT_A_TIME = budget({ maxUnavailable: 1 });
const hooked = (hook) => ({ app: { ...CAREFUL, ...hook } });
const quotaFor = (more) => ({
  ...named("v1", "ResourceQuota", { hard: { pods: String(5 + more) } }),
  status: { used: { pods: "5" } },
});
const withSidecar = { containers: [container(CAREFUL), { name: "istio-proxy", image: "istio/proxyv2:1" }] };

test.each([
  ["one replica", running("a"), "down only-pod", "held replace-first"],
  ["two replicas on the node", running("aa"), "down all-pods-drained", "held replace-first"],
  ["two replicas apart", running("ab"), "fine ready-elsewhere", "fine ready-elsewhere"],
  ["three of four on the node", running("aaab"), "reduced few-pods-left", "held replace-first"],
  ["the other Pod is not Ready", running("aB"), "down only-ready-pod", "held replace-first"],
  ["only an unready Pod is on the node", running("Ab"), "fine not-evicted", "fine not-evicted"],
  ["no Pod is Ready", running("AB"), "fine no-ready-pod", "fine no-ready-pod"],
  ["a budget", [...running("aa"), ONE_AT_A_TIME], "held budget", "held replace-first"],
  ["a budget that need not wait", [...running("ab"), ONE_AT_A_TIME], "fine ready-elsewhere", "fine ready-elsewhere"],
  ["a budget that lets the only Pod go", [...running("a"), ONE_AT_A_TIME], "down only-pod", "held replace-first"],
  [
    "a loose budget",
    [...running("aaaaab"), budget({ minAvailable: 2 })],
    "reduced few-pods-left",
    "reduced few-pods-left",
  ],
  [
    "a budget that lets five of six held Pods go",
    [...running("aaaaaa"), budget({ minAvailable: 1 })],
    "reduced few-pods-left",
    "reduced few-pods-left",
  ],
  ["six on the node with a tight budget", [...running("aaaaaa"), ONE_AT_A_TIME], "held budget", "held replace-first"],
  ["a quota with room for its replacement", [...running("a"), quotaFor(1)], "down only-pod", "held replace-first"],
  [
    "a quota with room for one of its two",
    [...running("aa"), quotaFor(1)],
    "down all-pods-drained",
    "held replace-first",
  ],
  [
    "a quota whose room another Deployment may take",
    [...running("a"), ...running("a", { name: "api" }), quotaFor(1)],
    "down only-pod",
    "down only-pod",
  ],
  [
    "a quota with room for both, beside a StatefulSet",
    [
      ...running("a"),
      ...running("a", { name: "api" }),
      ...running("a", { name: "db", kind: "StatefulSet" }),
      quotaFor(2),
    ],
    "down only-pod",
    "held replace-first",
  ],
  ["minAvailable: 1 on one Pod", [...running("a"), budget({ minAvailable: 1 })], "held blocked", "held replace-first"],
  ["Recreate", running("a", { fields: { strategy: { type: "Recreate" } } }), "down only-pod", "down only-pod"],
  ["a sole writer", running("a", ON_A_CLAIM), "down only-pod", "down only-pod"],
  ["a full quota", [...running("a"), quotaFor(0)], "down only-pod", "down only-pod"],
  [
    "an exception",
    running("a", { metadata: { annotations: except("replace-first") } }),
    "down only-pod",
    "down only-pod",
  ],
  [
    "a probe that starts after the hold's timeout",
    running("a", hooked({ readinessProbe: { tcpSocket: { port: 8080 }, initialDelaySeconds: 120 } })),
    "down only-pod",
    "down only-pod",
  ],
  ["a StatefulSet", running("aa", { kind: "StatefulSet" }), "down all-pods-drained", "down all-pods-drained"],
  [
    "a Service for one Pod of a StatefulSet",
    [
      ...running("ab", {
        kind: "StatefulSet",
        exposed: { selector: { "statefulset.kubernetes.io/pod-name": "web-0" } },
      }),
      ONE_AT_A_TIME,
    ],
    "down selects-one-pod",
    "down selects-one-pod",
  ],
  ["a DaemonSet", running("a", { kind: "DaemonSet" }), "fine not-evicted", "fine not-evicted"],
  ["a Pod with no controller", running("a", { kind: "Pod" }), "down no-controller", "down no-controller"],
  [
    "a Service for metrics",
    running("a", {
      app: { ports: [{ name: "metrics", containerPort: 9090 }] },
      exposed: { ports: [{ name: "metrics", port: 9090, targetPort: "metrics" }] },
    }),
    "fine metrics-only",
    "fine metrics-only",
  ],
  ["no sleep", running("ab", { app: {} }), "reduced stops-early", "reduced stops-early"],
  ["a short sleep", running("ab", hooked(sleeps(2))), "reduced stops-early", "reduced stops-early"],
  ["a hook that can't run", running("ab", hooked(runs("sleep 20"))), "reduced stops-early", "reduced stops-early"],
  ["a hook that can't be read", running("ab", hooked(runs("/drain"))), "fine ready-elsewhere", "fine ready-elsewhere"],
  ["a sidecar that stops first", running("ab", withSidecar), "reduced stops-early", "reduced stops-early"],
])("%s, without and with replace-first", (_, objects, without, withIt) => {
  const outcomes = [forecast(objects), forecast(objects, ACTIVE)].map(({ web }) => `${web.outcome} ${web.reason}`);
  expect(outcomes).toEqual([without, withIt]);
});

test("a Service counts the Pods of all its workloads, and a shared budget protects neither workload's own Service", () => {
  const tier = { labels: { tier: "front" } };
  const { services } = forecast([
    ...running("a", tier),
    ...running("a", { ...tier, name: "canary" }),
    service({ name: "front", selector: tier.labels }),
    budget({ maxUnavailable: 1 }, "front", tier.labels),
  ]);
  expect(Object.fromEntries(services.map(({ name, outcome }) => [name, outcome]))).toEqual({
    web: "down",
    canary: "down",
    front: "held",
  });
});

test("a hold protects only the Services that would select the replacement", () => {
  const objects = [...running("aa"), service({ name: "leader", selector: { role: "leader" } })];
  objects.find(({ kind }) => kind === "Pod").metadata.labels.role = "leader";
  expect(forecast(objects, ACTIVE).services).toMatchObject([
    { name: "leader", outcome: "down", reason: "selects-one-pod" },
    { name: "web", outcome: "held", leastReady: 1 },
  ]);
});

test("of two Pods, one is still held if the other was held too lately to be held again", () => {
  const objects = running("aa");
  objects.at(-1).metadata.annotations = { "eviction.softlanding.dev/held-since": new Date().toISOString() };
  expect(forecast(objects, ACTIVE).web).toMatchObject({ outcome: "held", leastReady: 1 });
});

test("a budget that its controller fails to work out blocks the drain, with or without replace-first", () => {
  const conditions = [{ type: "DisruptionAllowed", status: "False", reason: "SyncFailed", message: "no scale" }];
  const failing = { ...ONE_AT_A_TIME, status: { disruptionsAllowed: 0, conditions } };
  failing.metadata = { ...failing.metadata, generation: 1 };
  for (const options of [{}, ACTIVE])
    expect(forecast([...running("a"), failing], options).blockers).toMatchObject([
      { reason: "budget-failing", why: expect.stringContaining("no scale") },
    ]);
});

test("a Service with no selector has the Pods that its EndpointSlices name", () => {
  const labels = { "kubernetes.io/service-name": "web" };
  const slice = {
    kind: "EndpointSlice",
    metadata: { namespace: "shop", name: "leader", labels },
    endpoints: [{ targetRef: { kind: "Pod", name: "web-0" } }],
  };
  const objects = [...running("ab", { kind: "StatefulSet", exposed: { selector: undefined } }), slice];
  expect(forecast(objects).web.outcome).toBe("down");
  expect(forecast(objects, { steps: "b" }).services).toEqual([]);
});

test("a terminating Pod is no stand-by, and a Pod that is being evicted is not evicted again", () => {
  const objects = running("ab");
  objects.at(-1).metadata.deletionTimestamp = "2026-01-01T00:00:00Z";
  expect(forecast(objects).web.outcome).toBe("down");
  expect(forecast(objects, { steps: "b" }).services).toEqual([]);
});

test("nodes drained one at a time leave time for replacements, which a Pod with no controller never gets", () => {
  expect(forecast(running("ab"), { steps: "a,b" }).web.outcome).toBe("fine");
  expect(forecast(running("ab"), { ...ACTIVE, steps: "a,b" }).web.outcome).toBe("fine");
  expect(forecast(running("ab"), { steps: "ab" }).web).toMatchObject({ outcome: "down", nodes: ["a", "b"] });
  expect(forecast(running("ab", { kind: "Pod" }), { steps: "a,b" }).web).toMatchObject({
    outcome: "down",
    nodes: ["b"],
  });
});

test("replace-first does not count on a cordoned node, and has no time on one that is shutting down", () => {
  const cordoned = [node("a"), node("b", { spec: { unschedulable: true } })];
  expect(forecast(running("ab"), { ...ACTIVE, nodes: cordoned }).web.outcome).toBe("held");
  const reclaimed = [node("a", { spec: { taints: [{ key: "cloud.google.com/impending-node-termination" }] } })];
  expect(forecast(running("a"), { ...ACTIVE, nodes: reclaimed }).web.outcome).toBe("down");
});

const pending = (objects) => objects.map((each) => (each.status ? { ...each, status: { phase: "Pending" } } : each));
const counted = { disruptionsAllowed: 0, currentHealthy: 2, desiredHealthy: 2, expectedPods: 3 };

test.each([
  ["maxUnavailable: 0", [...running("ab"), budget({ maxUnavailable: 0 })], ["no-disruptions-allowed"]],
  ["minAvailable: 100%", [...running("aa"), budget({ minAvailable: "100%" })], ["no-disruptions-allowed"]],
  ["a worker's budget", [...running("a", { exposed: false }), budget({ minAvailable: 1 })], ["no-disruptions-allowed"]],
  ["a budget that an unready Pod has used up", [...running("aB"), ONE_AT_A_TIME], ["budget-unhealthy"]],
  ["a status that allows none", [...running("ab"), { ...ONE_AT_A_TIME, status: counted }], ["budget-unhealthy"]],
  ["an unready Pod under a budget that is met", [...running("Ab"), ONE_AT_A_TIME], []],
  ["an unready Pod under one that is not", [...running("AB"), ONE_AT_A_TIME], ["budget-unhealthy"]],
  ["AlwaysAllow", [...running("AB"), budget({ maxUnavailable: 1, unhealthyPodEvictionPolicy: "AlwaysAllow" })], []],
  ["a Pending Pod", [...pending(running("a")), budget({ minAvailable: 1 })], []],
  ["two budgets", [...running("ab"), ONE_AT_A_TIME, budget({ minAvailable: 1 }, "all", {})], ["several-budgets"]],
  ["a budget with no selector", [...running("ab"), budget({ maxUnavailable: 0, selector: undefined })], []],
  ["a DaemonSet's budget", [...running("a", { kind: "DaemonSet" }), budget({ minAvailable: 1 })], []],
  ["two Pods with no controller", running("aa", { kind: "Pod" }), ["no-controller", "no-controller"]],
])("blockers: %s", (_, objects, reasons) => {
  expect(forecast(objects).blockers.map(({ reason }) => reason)).toEqual(reasons);
});

test("the fix offers replace-first only where it would help, and never a second writer", () => {
  const fix = (...args) => forecast(...args).web.fix;
  expect(fix(running("a"))).toMatch(/2 replicas.*install replace-first/);
  expect(fix(running("a"), { replaceFirst: "not-covered" })).toContain("softlanding.dev/enabled=true");
  expect(fix(running("a"), { replaceFirst: "excluded" })).not.toContain("replace-first");
  expect(fix(running("a", { kind: "StatefulSet" }))).not.toContain("replace-first");
  expect(fix(running("a", ON_A_CLAIM))).toContain("don't add a replica");
  expect(forecast([...running("a"), quotaFor(0)], ACTIVE).web.why).toMatch(/replace-first can't help: .*ResourceQuota/);
});

test("a fix that could harm the workload has its condition", () => {
  const lone = forecast([...running("a", { kind: "StatefulSet" }), budget({ minAvailable: 1 })]);
  expect(lone.blockers[0].fix).toContain("if the app replicates its data");
  const recreate = { fields: { strategy: { type: "Recreate" } } };
  expect(forecast(running("a", recreate)).web.fix).toContain("if two may run side by side");
  expect(forecast(running("ab", { ...recreate, app: {} })).web.fix).toContain("A sleep is no fix");
  const noGrace = running("ab", { spec: { terminationGracePeriodSeconds: 0 } });
  expect(forecast(noGrace).web.fix).toContain("Raise terminationGracePeriodSeconds");
});
