// plan-drain, and then the real drain that it forecast, with `watch` as the witness.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, expect, test } from "vitest";
import { apply, ENABLED, get, kubectl, makeNamespace, until } from "../../support/cluster.js";
import { call, evict, startReplaceFirst } from "../../support/evictions.js";
import { namespaceObject, ours, pod, service, sleeps, workload } from "../../support/objects.js";
import { softlanding, succeed } from "../../support/program.js";
import { startWatch } from "../../support/watch.js";
import { addNode, removeNode } from "./more-nodes.js";
import { ensureRemoved } from "./node.js";

// The cluster's first node has room for too few Pods.
const [DRAINED, SPARE] = ["plan-drained", "plan-spare"];
const [WITHOUT, WITH, FULL] = ["plan-without", "plan-with", "plan-full-quota"];
const NAMESPACES = [WITHOUT, WITH, FULL];

/** `here` Pods start on the drained node and `there` on the other. `is` gives the outcome without and with replace-first. */
const APPS = {
  one: { is: ["down", "held"] },
  two: { here: 2, is: ["down", "held"] },
  spread: { there: 1, is: ["fine", "fine"] },
  careless: { there: 1, hook: {}, is: ["reduced", "fine"] },
  "mostly-here": { here: 3, there: 1, is: ["reduced", "held"] },
  budget: { here: 2, budget: { maxUnavailable: 1 }, is: ["held", "held"] },
  "loose-budget": { here: 2, budget: { maxUnavailable: 2 }, is: ["down", "held"] },
  "one-with-budget": { budget: { maxUnavailable: 1 }, is: ["down", "held"] },
  // Without replace-first, this would block the drain for ever.
  "min-available": { budget: { minAvailable: 1 }, is: [undefined, "held"] },
  recreate: { fields: { strategy: { type: "Recreate" } }, is: ["down", "down"] },
  stateful: { kind: "StatefulSet", is: ["down", "down"] },
  "stateful-pair": { kind: "StatefulSet", here: 2, budget: { maxUnavailable: 1 }, is: ["held", undefined] },
  agent: { kind: "DaemonSet", is: ["fine", undefined] },
  bare: { kind: "Pod", is: [undefined, "down"] },
  scraped: { port: "metrics", is: ["fine", "fine"] },
};
const CASES = [
  ...[WITHOUT, WITH].flatMap((namespace, index) =>
    Object.entries(APPS).flatMap(([name, { is, ...app }]) =>
      is[index] ? { namespace, name, outcome: is[index], ...app } : [],
    ),
  ),
  { namespace: FULL, name: "one", outcome: "down" },
];

const budgetFor = (namespace, name, app, spec) => ({
  apiVersion: "policy/v1",
  kind: "PodDisruptionBudget",
  metadata: { namespace, name },
  spec: { selector: { matchLabels: { app } }, ...spec },
});

function manifestsOf({ namespace, name, kind = "Deployment", here = 1, hook = sleeps(5), port = "http", ...app }) {
  // kubectl takes about 5 s to send all the evictions, and a pair is down only if it loses both Pods before one is back.
  const startsIn = here > 1 && app.outcome === "down" ? 10 : 2;
  const container = {
    name: "app",
    image: "test.invalid/busybox:1",
    command: ["sh", "-c", `trap exit TERM; sleep ${startsIn}; httpd -f -p 8080 -h /etc & wait`],
    ports: [{ name: port, containerPort: 8080 }],
    // A busy machine must not be able to make a Pod unready.
    readinessProbe: { tcpSocket: { port: 8080 }, periodSeconds: 2, failureThreshold: 60 },
    ...hook,
  };
  const options = { namespace, name, containers: [container], spec: { nodeSelector: { pool: "plan" } } };
  const fields = {
    ...(kind !== "DaemonSet" && { replicas: here }),
    ...(kind === "StatefulSet" && { podManagementPolicy: "Parallel" }),
    ...app.fields,
  };
  return [
    service({ namespace, name, selector: { app: name }, ports: [{ name: port, port: 8080, targetPort: port }] }),
    ...(app.budget ? [budgetFor(namespace, name, name, app.budget)] : []),
    kind === "Pod" ? pod(options) : workload(kind, { ...options, fields }),
  ];
}

const allPods = async () =>
  (await call("GET", "/api/v1/pods")).items.filter(({ metadata }) => NAMESPACES.includes(metadata.namespace));
const isReady = ({ status }) => status.conditions?.some((each) => each.type === "Ready" && each.status === "True");
const untilPods = (what, amount, test) =>
  until(`${amount} Pods are ${what}`, async () => {
    await sleep(800);
    const pods = await allPods();
    return pods.length === amount && pods.every(test);
  });
const total = (amountOf) => CASES.reduce((sum, each) => sum + amountOf(each), 0);
/** The DaemonSet has one more, on the spare node. */
const FIRST_PODS = total(({ here = 1 }) => here) + 1;
const ALL_PODS = FIRST_PODS + total(({ there = 0 }) => there);

async function plan() {
  const { status, stdout, stderr } = await softlanding(["plan-drain", DRAINED, "-o", "json"]);
  expect(stdout, stderr).not.toBe("");
  return { status, ...JSON.parse(stdout) };
}

let webhook;
beforeAll(async () => {
  await ensureRemoved();
  const addNodes = async () => {
    for (const node of [DRAINED, SPARE]) await addNode(node, "--max-pods=60", "--node-labels=pool=plan");
    await succeed("image", ["test.invalid/busybox:1", join(process.env.TEST_IMAGES, "busybox"), "65532", "/bin/sh"]);
  };
  [webhook] = await Promise.all([
    startReplaceFirst({ timeout: 90, count: 1 }),
    addNodes(),
    makeNamespace(WITHOUT, { "softlanding.dev/enabled": "false" }),
    makeNamespace(WITH),
    makeNamespace(FULL),
  ]);
  const quota = { apiVersion: "v1", kind: "ResourceQuota", metadata: { namespace: FULL, name: "pods" } };
  await apply([namespaceObject(ENABLED, ours({ drain: "5" }), WITH), { ...quota, spec: { hard: { pods: 1 } } }]);

  await kubectl(`cordon ${SPARE}`);
  await kubectl("create -f -", CASES.flatMap(manifestsOf));
  await untilPods("placed", FIRST_PODS, ({ spec }) => spec.nodeName);
  await Promise.all([kubectl(`uncordon ${SPARE}`), kubectl(`cordon ${DRAINED}`)]);
  for (const { namespace, name, here = 1, there } of CASES.filter((each) => each.there))
    await call("PATCH", `/apis/apps/v1/namespaces/${namespace}/deployments/${name}`, {
      spec: { replicas: here + there },
    });
  await untilPods("Ready", ALL_PODS, isReady);
  // The forecast has to allow for the cordon by itself.
  await kubectl(`uncordon ${DRAINED}`);
});

afterAll(async () => {
  await webhook?.remove();
  const owners = "deployments,replicasets,statefulsets,daemonsets,services,poddisruptionbudgets";
  // A node that is stopped with Pods on it would leave their containers running.
  await Promise.all(
    NAMESPACES.map(async (namespace) => {
      for (const kinds of [owners, "replicasets"])
        await kubectl(`delete ${kinds} --all -n ${namespace} --cascade=orphan`);
      await call("DELETE", `/api/v1/namespaces/${namespace}/pods?gracePeriodSeconds=1`);
    }),
  );
  await Promise.all([untilPods("left", 0, () => true), ensureRemoved()]);
  await Promise.all([DRAINED, SPARE].map(removeNode));
});

const untilBudgetsCount = () =>
  until("the budgets have counted their Pods", async () => {
    const { items } = await get("poddisruptionbudgets -A");
    const mine = items.filter(({ metadata }) => NAMESPACES.includes(metadata.namespace));
    const hasFailed = ({ conditions }) => conditions?.some(({ reason }) => reason === "SyncFailed");
    return mine.every(
      ({ status }) => hasFailed(status) || (status.expectedPods > 0 && status.currentHealthy === status.expectedPods),
    );
  });

test("the Pods that a budget is said to block are those whose eviction Kubernetes refuses", async () => {
  const budgets = [
    budgetFor(WITHOUT, "never", "two", { maxUnavailable: 0 }),
    budgetFor(WITHOUT, "keep-one", "one", { minAvailable: 1 }),
    budgetFor(WITHOUT, "second", "budget", { maxUnavailable: 1 }),
    // A DaemonSet has no replica count, so Kubernetes can't work this one out.
    budgetFor(WITHOUT, "uncountable", undefined, {
      maxUnavailable: 1,
      selector: { matchExpressions: [{ key: "app", operator: "In", values: ["agent", "spread"] }] },
    }),
  ];
  await apply(budgets);
  try {
    await untilBudgetsCount();
    const blockers = (await plan()).blockers.filter(({ namespace }) => namespace === WITHOUT);
    const refused = [];
    for (const each of await allPods()) {
      const { metadata, spec } = each;
      if (metadata.namespace !== WITHOUT || spec.nodeName !== DRAINED || metadata.labels.app === "agent") continue;
      if ((await evict(each, { query: "?dryRun=All" })).status !== 201) refused.push(each.metadata.name);
    }
    expect(refused).toHaveLength(6);
    expect(blockers.flatMap(({ pods }) => pods).sort()).toEqual(refused.sort());
  } finally {
    await kubectl("delete -f -", budgets);
  }
});

test("a drain causes an outage for each Service that is forecast down, and for no other", async () => {
  await untilBudgetsCount();
  const { status, services, blockers } = await plan();
  const outcomes = (rows) => Object.fromEntries(rows.map((row) => [`${row.namespace}/${row.name}`, row.outcome]));
  expect(outcomes(services)).toEqual(outcomes(CASES));
  expect(blockers).toMatchObject([{ namespace: WITH, name: "bare", reason: "no-controller" }]);
  expect(status).toBe(1);

  const watch = await startWatch(["-A"]);
  await kubectl(`drain ${DRAINED} --ignore-daemonsets --force --timeout=150s`);
  // Nothing replaces the Pod that had no controller.
  await untilPods("Ready again", ALL_PODS - 1, isReady);
  await watch.end("SIGTERM");
  const outages = [...watch.of("outage-start"), ...watch.of("outage")].filter(({ namespace }) =>
    NAMESPACES.includes(namespace),
  );
  const seen = [...new Set(outages.map(({ namespace, service }) => `${namespace}/${service}`))];
  const down = Object.keys(outcomes(services.filter(({ outcome }) => outcome === "down")));
  console.log(
    `measured: of ${services.length} Services, ${down.length} were forecast down and ${seen.length} went down`,
  );
  expect(seen.sort()).toEqual(down.sort());
});
