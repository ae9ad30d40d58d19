// Every transition of a hold. A row is the facts, and then "state/review step/cleanup step".
import { describe, expect, test } from "vitest";
import { isBeingDrained } from "../../src/eviction/nodes.ts";
import { rulingOf } from "../../src/eviction/rulings.ts";
import { decide } from "../../src/eviction/state.ts";
import { evictionSubject } from "../../src/eviction/subject.ts";
import { reviewContextOf } from "../support/admission.js";
import { deployment, except, named, ours, podOf, service } from "../support/objects.js";

const NOW = Date.parse("2030-01-01T00:00:00Z");
const ago = (seconds) => new Date(NOW - seconds * 1000).toISOString();
const KEYS = "eviction.softlanding.dev";

const tainted = (key, timeAdded) => ({ spec: { taints: [{ key, timeAdded }] } });
const withCondition = (type, fields) => ({ status: { conditions: [{ type, status: "True", ...fields }] } });
const NODES = {
  staying: {},
  cordoned: { spec: { unschedulable: true } },
  spot: { metadata: { labels: { "karpenter.sh/capacity-type": "spot" } }, ...tainted("karpenter.sh/disrupted") },
  autoscaler: tainted("ToBeDeletedByClusterAutoscaler"),
  awsNotice: tainted("aws-node-termination-handler/spot-itn"),
  oldAwsNotice: tainted("aws-node-termination-handler/spot-itn", ago(40)),
  gkeNotice: tainted("cloud.google.com/impending-node-termination"),
  azureNotice: withCondition("VMEventScheduled", { message: "Preempt Scheduled", lastTransitionTime: ago(2) }),
  azureFreeze: withCondition("VMEventScheduled", { message: "Freeze Scheduled" }),
};

/** `age`, `readyFor`, `held` and `heldBefore` are seconds. `held` detaches the Pod. */
function podFrom(workload, name, given) {
  const { node = "staying", age = 3600, ready = true, readyFor = age, held, heldBefore, labels, hash } = given;
  const pod = podOf(workload);
  const { metadata } = pod;
  Object.assign(metadata, { name, creationTimestamp: ago(age), deletionTimestamp: given.deleted && ago(0) });
  Object.assign(metadata.labels, labels, hash && { "pod-template-hash": hash });
  if (hash) Object.assign(metadata.ownerReferences[0], { name: `web-${hash}`, uid: hash });
  if (held ?? heldBefore)
    metadata.annotations = { ...metadata.annotations, [`${KEYS}/held-since`]: ago(held ?? heldBefore) };
  if (held) {
    delete metadata.labels["pod-template-hash"];
    metadata.labels[`${KEYS}/detached`] = "5d8f";
    metadata.annotations[`${KEYS}/replica-set`] = "web-5d8f/1";
    metadata.ownerReferences = [{ apiVersion: "apps/v1", kind: "Deployment", name: "web", controller: true }];
  }
  const conditions = [{ type: "Ready", status: ready ? "True" : "False", lastTransitionTime: ago(readyFor) }];
  const containerStatuses = given.waiting && [{ name: "app", state: { waiting: { reason: given.waiting } } }];
  return { ...pod, spec: { ...pod.spec, nodeName: node ?? undefined }, status: { conditions, containerStatuses } };
}

/** The Pod "m" is on a cordoned node, and the only one, unless the row says otherwise. */
function factsOf({ pod = {}, others = {}, replicas = 1, web = {}, status, rule, cluster = [service()], ...rest }) {
  const workload = { ...deployment({ ...web, fields: { replicas, ...web.fields } }), status };
  const policy = rule && { rules: { "replace-first": rule } };
  const context = { ...reviewContextOf({ policy, cluster: [workload, ...cluster] }), now: NOW };
  const own = podFrom(workload, "m", { node: "cordoned", ...pod });
  return {
    subject: evictionSubject(own, context),
    context,
    deployment: workload,
    pods: [own, ...Object.entries(others).map(([name, given]) => podFrom(workload, name, given))],
    budgets: [],
    covered: true,
    node: NODES[own.spec.nodeName],
    isDraining: (name) => isBeingDrained(NODES[name]),
    ...rest,
  };
}

function transitions(rows) {
  test.each(rows)("%s", (_, given, expected) => {
    const { state, onReview, onCleanup } = decide(factsOf(given));
    const name = state.reason ? `${state.name}:${state.reason}` : state.name;
    expect(given.pod?.held ? `${name}/${onReview}/${onCleanup}` : `${name}/${onReview}`).toBe(expected);
  });
}

const HOLD = "needs-hold/detach-and-refuse";
const ENOUGH = "other-pod-ready/allow";
const skipped = (reason) => `skipped:${reason}/allow`;
const budget = (spec) =>
  named("policy/v1", "PodDisruptionBudget", { selector: { matchLabels: { app: "web" } }, ...spec });
const quota = (hard, used) => ({ ...named("v1", "ResourceQuota", { hard }), status: { used } });
const drained = { node: "cordoned" };
const failing = { conditions: [{ type: "ReplicaFailure", status: "True", reason: "FailedCreate" }] };
const rollingOut = { replicas: 2, updatedReplicas: 1 };
const newRevision = { hash: "7c9b", ready: false, age: 5 };
const leaders = service({ name: "leader", selector: { app: "web", role: "leader" } });
const leader = { labels: { role: "leader" } };
const blue = { labels: { slot: "blue" } };

describe("a Pod in its ReplicaSet", () => {
  transitions([
    ["the only Pod", {}, HOLD],
    ["not Ready", { pod: { ready: false } }, "not-ready/allow"],
    ["no Service", { cluster: [] }, "not-serving/allow"],
    ["the rule is off", { rule: { mode: "off" } }, "not-enforced/allow"],
    ["warn mode", { rule: { mode: "warn" } }, "would-hold/allow"],
    ["an exception", { web: { metadata: { annotations: except("replace-first") } } }, "excepted/allow"],
    ["not covered", { covered: false }, "not-covered/allow"],
    ["its Deployment is gone", { deployment: undefined }, "no-deployment/allow"],
    ["held ten minutes ago", { pod: { heldBefore: 600 } }, "held-before/allow"],
    ["held two hours ago", { pod: { heldBefore: 7200 } }, HOLD],

    ["one of two stays", { replicas: 2, others: { z: {} } }, ENOUGH],
    ["both are drained", { replicas: 2, others: { z: drained } }, HOLD],
    ["the other is terminating", { replicas: 2, others: { z: { deleted: true } } }, HOLD],
    ["the other has a Spot notice", { replicas: 2, others: { z: { node: "azureNotice" } } }, HOLD],
    ["the other's machine will only freeze", { replicas: 2, others: { z: { node: "azureFreeze" } } }, ENOUGH],
    ["one of six stays", { replicas: 6, others: { a: {}, b: drained } }, HOLD],
    ["two of five stay", { replicas: 5, others: { a: {}, b: {} } }, HOLD],
    ["three of six stay", { replicas: 6, others: { a: {}, b: {}, z: {} } }, ENOUGH],
    ["one of six stays, with keepReady 1", { replicas: 6, others: { a: {} }, rule: { keepReady: 1 } }, ENOUGH],
    [
      "one of six stays, under a budget",
      { replicas: 6, others: { a: {} }, budgets: [budget({ maxUnavailable: 5 })] },
      ENOUGH,
    ],
    ["one of two stays, with keepReady 100%", { replicas: 2, others: { a: {} }, rule: { keepReady: "100%" } }, HOLD],
    ["no cordon, and first by name", { replicas: 2, pod: { node: "staying" }, others: { z: {} } }, HOLD],
    ["no cordon, and second by name", { replicas: 2, pod: { node: "staying" }, others: { a: {} } }, ENOUGH],
    ["no cordon, and its evictor is busy", { pod: { node: "staying" }, evictorIsBusy: true }, "queued/refuse"],
    ["a cordon, and its evictor is busy", { evictorIsBusy: true }, HOLD],

    [
      "the other Pod is not in the Service",
      {
        replicas: 2,
        web: blue,
        cluster: [service({ selector: blue.labels })],
        others: { a: { labels: { slot: "none" } } },
      },
      HOLD,
    ],
    [
      "a Service selects only the leader",
      { replicas: 2, pod: leader, cluster: [leaders], others: { a: {} } },
      skipped("label-not-in-template"),
    ],
    [
      "the leader, beside a Service for all",
      { replicas: 2, pod: leader, cluster: [leaders, service()], others: { a: {} } },
      ENOUGH,
    ],

    ["a rollout under way", { status: rollingOut, others: { z: newRevision } }, skipped("rollout")],
    ["a rollout whose Pod is Ready", { status: rollingOut, others: { z: { ...newRevision, ready: true } } }, ENOUGH],
    [
      "a rollout whose image is missing",
      { status: rollingOut, others: { z: { ...newRevision, waiting: "ErrImagePull" } } },
      HOLD,
    ],
    ["a rollout whose Pod stays unready", { status: rollingOut, others: { z: { ...newRevision, age: 61 } } }, HOLD],
    [
      "a rollout past its deadline",
      {
        status: {
          ...rollingOut,
          conditions: [{ type: "Progressing", status: "False", reason: "ProgressDeadlineExceeded" }],
        },
      },
      HOLD,
    ],
    [
      "a change that the controller has not seen",
      { web: { metadata: { generation: 2 } }, status: { observedGeneration: 1 } },
      skipped("rollout"),
    ],
    ["its ReplicaSet is scaled to 0", { replicaSet: deployment({ fields: { replicas: 0 } }) }, skipped("rollout")],
    ["paused", { web: { fields: { paused: true } } }, skipped("paused")],
    ["scaled to 0", { replicas: 0 }, skipped("no-replicas")],

    ["Recreate", { web: { fields: { strategy: { type: "Recreate" } } } }, skipped("recreate")],
    ["maxSurge 0", { web: { fields: { strategy: { rollingUpdate: { maxSurge: "0%" } } } } }, skipped("no-surge")],
    ["the host's network", { web: { spec: { hostNetwork: true } } }, skipped("host-port")],
    ["a single Redis", { web: { app: { image: "redis:7" } } }, skipped("in-memory")],
    ["drain 0", { web: { metadata: { annotations: ours({ drain: "0" }) } } }, skipped("no-drain")],
    ["a strict budget", { budgets: [budget({ maxUnavailable: 0 })] }, skipped("budget")],
    ["a full quota", { cluster: [service(), quota({ pods: 1 }, { pods: 1 })] }, skipped("quota-full")],
    ["a quota with room", { cluster: [service(), quota({ pods: 2 }, { pods: 1 })] }, HOLD],
    ["a ReplicaSet that can't create Pods", { status: failing }, skipped("replica-failure")],
    ["a notice no longer than its grace period", { pod: { node: "gkeNotice" } }, skipped("no-time")],
  ]);
});

const pending = { node: null, ready: false, age: 1 };
const starting = { ready: false, age: 1 };
const started = { age: 4, readyFor: 1 };
const full = (count = 1) => ({ availableReplicas: count });
const held = (seconds, others, rest) => ({ pod: { held: seconds }, others, ...rest });

describe("a detached Pod", () => {
  transitions([
    ["no replacement yet", held(1, {}), "waiting/refuse/wait"],
    ["a replacement is starting", held(5, { r: starting }), "waiting/refuse/wait"],
    ["it has stopped serving", { pod: { held: 5, ready: false }, others: { r: starting } }, "waiting/allow/wait"],
    ["a replacement is Ready", held(5, { r: started }, { status: full() }), "replaced/allow/wait"],
    ["on a drained node", held(5, { r: { ...started, ...drained } }), "waiting/refuse/wait"],
    ["of a new revision", held(5, { r: { ...started, hash: "7c9b" }, s: starting }), "replaced/allow/wait"],
    [
      "within minReadySeconds",
      held(5, { r: started }, { web: { fields: { minReadySeconds: 10 } } }),
      "waiting/refuse/wait",
    ],
    ["nobody has retried", held(30, { r: { age: 29, readyFor: 15 } }, { status: full() }), "replaced/allow/evict"],
    [
      "nor is the Deployment whole",
      held(30, { r: { age: 29, readyFor: 15 }, s: starting }, { replicas: 2, status: full() }),
      "replaced/allow/wait",
    ],
    ["an older Pod, at first", held(5, { a: {}, r: starting }, { replicas: 2 }), "waiting/refuse/wait"],
    ["an older Pod, after 15 s", held(15, { a: {}, r: starting }, { replicas: 2 }), "replaced/allow/wait"],
    [
      "two of the three that six replicas need",
      held(
        20,
        { a: {}, b: { held: 20 }, r: started, s: starting, t: drained, u: drained, v: drained },
        { replicas: 6 },
      ),
      "waiting/refuse/wait",
    ],
    [
      "all three",
      held(
        20,
        { a: {}, b: { held: 20 }, c: { held: 20 }, r: started, s: started, t: starting, u: drained, v: drained },
        { replicas: 6 },
      ),
      "replaced/allow/wait",
    ],
    [
      "its own replacement, where the other Pods never start",
      held(5, { a: { ready: false }, b: { ready: false }, r: started }, { replicas: 3 }),
      "replaced/allow/wait",
    ],

    ["the timeout, with no replacement", held(90, {}), "timed-out/give-back-and-allow/wait"],
    ["the timeout, with a slow one", held(90, { r: starting }), "timed-out/allow/wait"],
    ["the timeout, with one that has no node", held(90, { r: pending }), "timed-out/allow/wait"],
    ["overdue, with no replacement", held(105, {}), "timed-out/give-back-and-allow/give-back"],
    ["overdue, with one that has no node", held(105, { r: pending }), "timed-out/allow/give-back"],
    ["overdue, with a slow one", held(105, { r: starting }), "timed-out/allow/await-start"],
    [
      "overdue, with one that crashes",
      held(105, { r: { ...starting, waiting: "CrashLoopBackOff" } }),
      "timed-out/allow/give-back",
    ],
    ["overdue, once the slow one is Ready", held(200, { r: started }, { status: full() }), "replaced/allow/evict"],
    ["past the progress deadline", held(600, { r: starting }), "timed-out/allow/give-back"],
    [
      "a Spot notice has come since",
      { pod: { held: 80, node: "awsNotice" }, others: { r: starting } },
      "timed-out/allow/wait",
    ],

    ["the create is refused", held(2, {}, { status: failing }), "replica-failure/give-back-and-allow/give-back"],
    [
      "one of two creates is refused",
      held(2, { z: { held: 2 }, r: starting }, { replicas: 2, status: failing }),
      "waiting/refuse/wait",
    ],
    [
      "then the first by name goes back",
      held(9, { z: { held: 9 }, r: started }, { replicas: 2, status: failing }),
      "replaced/give-back-and-allow/wait",
    ],
    [
      "and the second does not",
      held(9, { a: { held: 9 }, r: started }, { replicas: 2, status: failing }),
      "replaced/allow/wait",
    ],

    ["its Deployment is gone", held(5, {}, { deployment: undefined }), "cancelled:no-replicas/allow/give-back"],
    ["scaled to 0", held(5, {}, { replicas: 0 }), "cancelled:no-replicas/allow/give-back"],
    [
      "no longer enforced",
      held(5, { r: starting }, { rule: { mode: "warn" } }),
      "cancelled:not-enforced/allow/give-back",
    ],
    ["no longer covered", held(5, { r: starting }, { covered: false }), "cancelled:not-covered/allow/give-back"],
    [
      "changed to Recreate",
      held(5, { r: starting }, { web: { fields: { strategy: { type: "Recreate" } } } }),
      "cancelled:recreate/allow/give-back",
    ],
  ]);
});

test.each([
  ["cordoned", 180],
  ["spot", 180],
  ["autoscaler", 105],
  ["awsNotice", 100],
  ["oldAwsNotice", 60],
  ["gkeNotice", 10],
  ["azureNotice", 8],
])("with a timeout of 3 minutes and a grace period of 5 s, a hold on the node %s lasts %d s", (node, seconds) => {
  const given = { pod: { node }, rule: { timeout: "3m" }, web: { spec: { terminationGracePeriodSeconds: 5 } } };
  expect(decide(factsOf(given)).state).toMatchObject({ name: "needs-hold", seconds });
});

test.each([
  [{ pod: { held: 5, node: "awsNotice" } }, "shortened to 75 s, because the node has the taint aws-node-termination"],
  [
    held(5, {}, { web: { fields: { minReadySeconds: 90 } } }),
    "minReadySeconds of 90 can't pass within the hold's 90 s",
  ],
  [held(5, {}, { replicas: 6 }), "has 3 Ready Pods on nodes that are not being drained"],
])("the refusal says what the hold waits for, and what limits it: %#", (given, text) => {
  const facts = factsOf(given);
  expect(rulingOf(facts, decide(facts).state, false).finding.message).toContain(text);
});
