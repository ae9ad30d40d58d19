// The rule's options, and the objects that rule out a hold. test/eviction/state.test.ts has the life of a hold.
import { expect, test } from "vitest";
import { parsePolicy } from "../../src/policy/parse.ts";
import { quotaObstacle, selectorObstacle } from "../../src/rules/eviction/replace-first.ts";
import { container, deployment, named, podOf, service } from "../support/objects.js";
import { policyText } from "../support/program.js";

const budget = (spec, expectedPods) => ({
  ...named("policy/v1", "PodDisruptionBudget", { selector: { matchLabels: { app: "web" } }, ...spec }),
  status: { expectedPods },
});
const byHash = { matchLabels: { "pod-template-hash": "5d8f" } };
const hashless = { matchExpressions: [{ key: "pod-template-hash", operator: "DoesNotExist" }] };

function reasonFor({ replicas = 1, services = [], networkPolicies = [], budgets = [] }) {
  const { labels } = podOf(deployment()).metadata;
  return selectorObstacle(labels, replicas, { services: [service(), ...services], networkPolicies, budgets })?.reason;
}

test.each([
  ["a plain Deployment", {}],
  ["one replica under minAvailable 1", { budgets: [budget({ minAvailable: 1 }, 1)] }],
  ["one replica under minAvailable 50%", { budgets: [budget({ minAvailable: "50%" }, 1)] }],
  ["maxUnavailable 1", { budgets: [budget({ maxUnavailable: 1 }, 1)] }],
  ["minAvailable 2 of 5 Pods in all", { budgets: [budget({ minAvailable: 2 }, 5)] }],
  [
    "another app's strict budget",
    { budgets: [budget({ maxUnavailable: 0, selector: { matchLabels: { app: "db" } } })] },
  ],
  ["a budget with no selector", { budgets: [budget({ maxUnavailable: 0, selector: undefined })] }],
])("detaches the Pod of %s", (_, given) => {
  expect(reasonFor(given)).toBeUndefined();
});

test.each([
  ["a Service by hash", { services: [service({ selector: byHash.matchLabels })] }, "selected-by-hash"],
  [
    "a NetworkPolicy by hash",
    { networkPolicies: [named("v1", "NetworkPolicy", { podSelector: byHash })] },
    "selected-by-hash",
  ],
  ["a budget that would begin to select it", { budgets: [budget({ selector: hashless })] }, "selected-by-hash"],
  ["maxUnavailable 0", { budgets: [budget({ maxUnavailable: 0 })] }, "budget"],
  ["maxUnavailable 0%", { budgets: [budget({ maxUnavailable: "0%" })] }, "budget"],
  ["minAvailable 100%", { budgets: [budget({ minAvailable: "100%" }, 1)] }, "budget"],
  ["minAvailable 2 of 2", { replicas: 2, budgets: [budget({ minAvailable: 2 }, 2)] }, "budget"],
  ["minAvailable 2 of 1", { budgets: [budget({ minAvailable: 2 }, 1)] }, "budget"],
  ["two budgets", { budgets: [budget({ maxUnavailable: 1 }), budget({ maxUnavailable: 1, selector: {} })] }, "budget"],
])("leaves alone %s", (_, given, reason) => {
  expect(reasonFor(given)).toBe(reason);
});

const asks = (cpu, fields) => container({ resources: { requests: { cpu } }, ...fields });
const cpuLeft = (left) => [{ "requests.cpu": "2" }, { "requests.cpu": `${2000 - left}m` }];
const noPodLeft = [{ pods: "3" }, { pods: "3" }];
const priority = (operator, values) => ({
  scopeSelector: { matchExpressions: [{ scopeName: "PriorityClass", operator, values }] },
});

test.each([
  ["no Pod left", noPodLeft, {}, true],
  ["an object count", [{ "count/pods": 1 }, { "count/pods": 1 }], {}, true],
  [
    "a full count of something else",
    [
      { services: 1, "requests.storage": "1Gi" },
      { services: 1, "requests.storage": "1Gi" },
    ],
    {},
    false,
  ],
  ["just enough CPU", cpuLeft(300), { containers: [asks("100m"), asks(0.2)] }, false],
  ["too little CPU", cpuLeft(299), { containers: [asks("100m"), asks(0.2)] }, true],
  ["a larger init container", cpuLeft(300), { containers: [asks("100m")], initContainers: [asks("400m")] }, true],
  [
    "an init container that ends first",
    cpuLeft(300),
    { containers: [asks("200m")], initContainers: [asks("200m")] },
    false,
  ],
  [
    "a native sidecar",
    cpuLeft(300),
    { containers: [asks("200m")], initContainers: [asks("200m", { restartPolicy: "Always" })] },
    true,
  ],
  ["a runtime's overhead", cpuLeft(300), { containers: [asks("200m")], overhead: { cpu: "200m" } }, true],
  ["the Pod's own resources", cpuLeft(300), { resources: { requests: { cpu: "1" } } }, true],
  [
    "a limit, which is the request too",
    [{ memory: "1Gi" }, { memory: "768Mi" }],
    { containers: [container({ resources: { limits: { memory: "512Mi" } } })] },
    true,
  ],
  ["GPUs that it does not ask for", [{ "requests.nvidia.com/gpu": 1 }, { "requests.nvidia.com/gpu": 2 }], {}, false],
  ["a scope for Jobs", [...noPodLeft, { scopes: ["Terminating"] }], {}, false],
  ["its own quality of service", [...noPodLeft, { scopes: ["BestEffort", "NotTerminating"] }], {}, true],
  ["another quality of service", [...noPodLeft, { scopes: ["BestEffort"] }], { containers: [asks("1m")] }, false],
  ["its priority class", [...noPodLeft, priority("In", ["high"])], { priorityClassName: "high" }, true],
  ["another priority class", [...noPodLeft, priority("In", ["high"])], {}, false],
])("a quota with %s is full: %#", (_, [hard, used, scopes], spec, isFull) => {
  const quota = { ...named("v1", "ResourceQuota", { hard, ...scopes }), status: { used } };
  expect(quotaObstacle({ containers: [container()], ...spec }, [quota])?.reason).toBe(
    isFull ? "quota-full" : undefined,
  );
});

test.each([0, -1, 1.5, "0%", "101%", "half", "2"])("keepReady: %j is refused", (keepReady) => {
  expect(() => parsePolicy(policyText({ rules: { "replace-first": { keepReady } } }), "policy.yaml")).toThrow(
    /keepReady.*a number of Pods from 1, or a percentage/s,
  );
});
