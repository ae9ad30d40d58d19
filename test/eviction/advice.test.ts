// What the advice rules and audit say about replace-first, by whether it is installed.
import { expect, test } from "vitest";
import { judge } from "../../src/engine/judge.ts";
import { evictionFindings } from "../../src/eviction/audit.ts";
import { reviewContextOf } from "../support/admission.js";
import { deployment, except, named, ours, service, workload } from "../support/objects.js";

const budget = (spec) =>
  named("policy/v1", "PodDisruptionBudget", { selector: { matchLabels: { app: "web" } }, ...spec });
const quota = (hard, used) => ({ ...named("v1", "ResourceQuota", { hard }, "team"), status: { used } });
const replicas = (count, fields) => deployment({ fields: { replicas: count, ...fields } });

function contextOf(object, { installed, cluster = [], behind = service(), policy }) {
  const context = reviewContextOf({ cluster: [object, behind, ...cluster], policy });
  return { ...context, ...(installed !== undefined && { holdsEvictions: () => installed }) };
}

const adviceOf = (id, object, options = {}) =>
  judge(object, contextOf(object, options), "EXISTING").find(({ rule }) => rule === id)?.message;

test.each([
  [undefined, "Or use the replace-first component"],
  [false, "Or install the replace-first component"],
  [true, "its node fails. replace-first covers only its evictions. Set replicas to 2 or more."],
])("single-replica, where installed is %s", (installed, text) => {
  expect(adviceOf("single-replica", deployment(), { installed })).toContain(text);
});

test.each([
  [
    "a host port",
    deployment({ app: { ports: [{ name: "http", containerPort: 8080, hostPort: 8080 }] } }),
    {},
    "a node of its own",
  ],
  ["the host's network", deployment({ spec: { hostNetwork: true } }), {}, "a node of its own"],
  ["Recreate", replicas(1, { strategy: { type: "Recreate" } }), {}, "If two Pods may run at once"],
  ["a StatefulSet", workload("StatefulSet")],
  ["a paused Deployment", replicas(1, { paused: true })],
  ["drain 0", deployment({ metadata: { annotations: ours({ drain: "0" }) } })],
  ["an exception", deployment({ metadata: { annotations: except("replace-first") } })],
  ["the rule turned off", deployment(), { policy: { rules: { "replace-first": { mode: "off" } } } }],
  ["a Service by hash", deployment(), { behind: service({ selector: { app: "web", "pod-template-hash": "5d8f" } }) }],
  ["a budget that forbids every eviction", deployment(), { cluster: [budget({ maxUnavailable: 0 })] }],
  ["a full quota", deployment(), { cluster: [quota({ pods: 1 }, { pods: 1 })] }],
])("replace-first is not offered for %s, nor counted on", (_, object, options, text = "to 2 or more") => {
  for (const installed of [false, true]) {
    const advice = adviceOf("single-replica", object, { ...options, installed });
    expect(advice).toContain(text);
    expect(advice).not.toContain("replace-first");
  }
});

test.each([
  [3, false, /maxUnavailable: 1, or install the replace-first component/],
  [6, false, /evict all its Pods at once\. Add one with maxUnavailable: 1\.$/],
  [6, true, /only the 3 of its 6 Pods that replace-first keeps Ready/],
])("%d replicas with no budget, where installed is %s", (count, installed, text) => {
  expect(adviceOf("disruption-budget", replicas(count), { installed })).toMatch(text);
});

test("replace-first stands in for the budget of two replicas, unless they are peers behind a headless Service", () => {
  expect(adviceOf("disruption-budget", replicas(2), { installed: true })).toBeUndefined();
  const behind = service({ clusterIP: "None" });
  expect(adviceOf("disruption-budget", replicas(2), { installed: true, behind })).toMatch(/maxUnavailable: 1\.$/);
});

test.each([
  [false, /hang until they are forced\. Use maxUnavailable: 1\. To keep serving during a drain, also install/],
  [true, /Cluster Autoscaler and Karpenter won't scale down its node.* Use maxUnavailable: 1/],
])("one replica under minAvailable: 1 is told to change it, where installed is %s", (installed, text) => {
  const cluster = [budget({ minAvailable: 1 })];
  expect(adviceOf("disruption-budget", deployment(), { installed, cluster })).toMatch(text);
});

const defaults = named("v1", "LimitRange", { limits: [{ type: "Container", defaultRequest: { cpu: "500m" } }] });
const cpuQuota = quota({ "requests.cpu": "1" }, { "requests.cpu": "600m" });
const slow = replicas(1, { minReadySeconds: 120 });

test.each([
  ["a full quota", deployment(), { cluster: [quota({ pods: 1 }, { pods: 1 })] }, ["warn quota-full"]],
  ["a quota with room", deployment(), { cluster: [quota({ pods: 2 }, { pods: 1 })] }, []],
  ["a quota that a LimitRange's default fills", deployment(), { cluster: [cpuQuota, defaults] }, ["warn quota-full"]],
  ["a full quota, and no Service", deployment({ name: "job" }), { cluster: [quota({ pods: 1 }, { pods: 1 })] }, []],
  ["a long minReadySeconds", slow, { installed: true }, ["warn slow-min-ready"]],
  ["the same without replace-first", slow, { installed: false }, []],
])("audit on %s", (_, object, options, expected) => {
  const findings = evictionFindings(object, contextOf(object, options));
  expect(findings.map(({ level, reason }) => `${level} ${reason}`)).toEqual(expected);
});
