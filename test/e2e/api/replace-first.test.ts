// Holds, their cleanup and their limits, with two replicas and no patrol. test/e2e/node/drain.test.ts has a real drain.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { ENABLED, kubectl, until } from "../../support/cluster.js";
import {
  ACCOUNT,
  addNamespace,
  addNodes,
  bind,
  call,
  DETACHED,
  deployApp,
  evict as evictOnce,
  markReady,
  podPath,
  request,
  start,
  startReplaceFirst,
} from "../../support/evictions.js";
import { except, ours, pod as podObject, service } from "../../support/objects.js";
import { softlanding } from "../../support/program.js";
import { releasedRoot } from "../../support/released.js";

const TIMEOUT = 15;
const HELD_SINCE = "eviction.softlanding.dev/held-since";
const [PASSED, HELD] = [201, 429];

let webhook;
let removeNodes;
beforeAll(async () => {
  removeNodes = await addNodes();
  webhook = await startReplaceFirst({
    timeout: TIMEOUT,
    components: ["replace-first-delete", "fail-closed", "repair"],
  });
});

const namespaces = [];
afterAll(async () => {
  await webhook?.remove();
  for (const namespace of namespaces) {
    await call("DELETE", `/apis/apps/v1/namespaces/${namespace}/deployments`);
    await call("DELETE", `/api/v1/namespaces/${namespace}/pods?gracePeriodSeconds=0`);
  }
  await removeNodes();
});

async function app(nodes = ["cordoned"], { namespaceLabels, ...options } = {}) {
  const namespace = `evict-${namespaces.length}`;
  namespaces.push(namespace);
  await addNamespace(namespace, namespaceLabels);
  const deployed = await deployApp(namespace, nodes, options);
  return { ...deployed, pod: deployed.pods[0] };
}

/** Retries as a drainer does when the machine was too busy for a verdict, so that no test takes that 429 for a hold. */
async function evict(pod, options) {
  const answer = await evictOnce(pod, options);
  return answer.body.message?.includes("could not finish its review") ? evict(pod, options) : answer;
}

const read = (pod) => call("GET", podPath(pod));
const statusOf = async (pod, options) => (await evict(pod, options)).status;
const ownerOf = ({ metadata }) => metadata.ownerReferences?.find(({ controller }) => controller);
const untilEvicted = (pod) => until("the Pod is evicted", async () => (await read(pod)).metadata.deletionTimestamp);
const untilGivenBack = (pod) =>
  until("the Pod is given back", async () => {
    const now = await read(pod);
    return ownerOf(now)?.kind === "ReplicaSet" && now;
  });

/** As if the hold had begun that many seconds ago. */
const backdate = (pod, seconds) =>
  call("PATCH", podPath(pod), {
    metadata: { annotations: { [HELD_SINCE]: new Date(Date.now() - seconds * 1000).toISOString() } },
  });

async function expectSteps({ events }, ...steps) {
  const reasons = async () => (await events()).map(({ reason }) => reason).sort();
  await until(`the Events ${steps} are written`, async () => (await reasons()).length >= steps.length);
  expect(await reasons()).toEqual(steps.sort());
}
const whyGivenBack = async ({ events }) =>
  (await until("the Event is written", async () => (await events()).find(({ reason }) => reason === "PodGivenBack")))
    .message;

/** An app whose only Pod has just been detached. */
async function held(nodes, options) {
  const deployed = await app(nodes, options);
  expect(await statusOf(deployed.pod)).toBe(HELD);
  return deployed;
}

async function addBudget({ namespace }, spec) {
  const path = `/apis/policy/v1/namespaces/${namespace}/poddisruptionbudgets`;
  await call("POST", path, { metadata: { name: "web" }, spec: { selector: { matchLabels: { app: "web" } }, ...spec } });
  await until("the budget has a status", async () => (await call("GET", `${path}/web`)).status.expectedPods > 0);
}

describe.concurrent("side by side", () => {
  test("the last Pod is detached, held until its replacement is Ready on a node that stays, and then passes", async () => {
    const web = await app();
    const before = await call("GET", web.path);
    const { status, body } = await evict(web.pod);
    expect([status, body.reason]).toEqual([HELD, "TooManyRequests"]);
    expect(body.message).toContain("until Deployment web has a Ready replacement");
    const detached = await read(web.pod);
    expect(ownerOf(detached)).toMatchObject({ kind: "Deployment", uid: before.metadata.uid });
    expect(detached.metadata.labels).toEqual({ app: "web", [DETACHED]: web.pod.metadata.labels["pod-template-hash"] });

    const [replacement] = await web.pending();
    expect(await statusOf(web.pod)).toBe(HELD);
    await start(replacement, "staying");
    expect(await statusOf(web.pod)).toBe(PASSED);
    expect((await call("GET", web.path)).metadata.generation).toBe(before.metadata.generation);
    await expectSteps(web, "PodDetached", "ReplacementReady");
  });

  test("the control, in a Namespace that is not covered, is evicted at once", async () => {
    expect(await statusOf((await app(["cordoned"], { namespaceLabels: {} })).pod)).toBe(PASSED);
  });

  test.each([
    ["staying", PASSED],
    ["cordoned", HELD],
    ["karpenter", HELD],
    ["autoscaler", HELD],
  ])("with another Pod on the node %s, the answer is %d", async (node, status) => {
    expect(await statusOf((await app(["cordoned", node])).pod)).toBe(status);
  });

  test("a replacement on a node that is being drained does not count", async () => {
    const web = await held();
    await start((await web.pending())[0], "karpenter");
    expect(await statusOf(web.pod)).toBe(HELD);
  });

  test("a replacement counts only after minReadySeconds", async () => {
    const web = await held(["cordoned"], { fields: { minReadySeconds: 300 } });
    await start((await web.pending())[0], "staying");
    expect(await statusOf(web.pod)).toBe(HELD);
  });

  const onClaim = {
    app: { volumeMounts: [{ name: "data", mountPath: "/data" }] },
    spec: { volumes: [{ name: "data", persistentVolumeClaim: { claimName: "data" } }] },
  };
  const change = (spec) => async (web) => {
    const { metadata } = await call("PATCH", web.path, { spec });
    const seen = async () => (await call("GET", web.path)).status;
    await until("the controller has seen it", async () => (await seen()).observedGeneration === metadata.generation);
  };
  const selectByHash = async ({ namespace, pod }) => {
    const byHash = service({ namespace, name: "by-hash", selector: pod.metadata.labels });
    await call("POST", `/api/v1/namespaces/${namespace}/services`, byHash);
    await until("no replica would hold it", async () => {
      const answers = await Promise.all([1, 2, 3, 4].map(() => evict(pod, { query: "?dryRun=All" })));
      return answers.every(({ headers }) => !headers.warning);
    });
  };
  const newImage = {
    template: {
      spec: { containers: [{ name: "app", image: "shop/web:2", ports: [{ name: "http", containerPort: 8080 }] }] },
    },
  };
  const beginRollout = async (web) => {
    await call("PATCH", web.path, { spec: newImage });
    await until("it has two Pods", async () => (await call("GET", web.path)).status.replicas === 2);
  };

  test.each([
    ["a sole writer", onClaim],
    ["Recreate", { fields: { strategy: { type: "Recreate" } } }],
    ["maxSurge 0", { fields: { strategy: { rollingUpdate: { maxSurge: 0, maxUnavailable: 1 } } } }],
    ["drain 0", { metadata: { annotations: ours({ drain: "0" }) } }],
    ["an exception", { metadata: { annotations: except("replace-first") } }],
    ["audit mode", { namespaceLabels: { ...ENABLED, ...ours({ mode: "audit" }) } }],
    ["a Pod that no Service selects", { selected: false }],
    ["a paused Deployment", {}, change({ paused: true })],
    ["a half-finished rollout", {}, beginRollout],
    ["a Service that selects by the hash", {}, selectByHash],
  ])("%s is evicted at once, and never detached", async (_, options, prepare) => {
    const web = await app(["cordoned"], options);
    await prepare?.(web);
    const { status, headers } = await evict(web.pod);
    expect([status, headers.warning]).toEqual([PASSED, undefined]);
    expect(ownerOf(await read(web.pod)).kind).toBe("ReplicaSet");
  });

  test("warn mode reports, and lets the eviction pass", async () => {
    const web = await app(["cordoned"], { namespaceLabels: { ...ENABLED, ...ours({ mode: "warn" }) } });
    const { status, headers } = await evict(web.pod);
    expect([status, headers.warning]).toEqual([PASSED, expect.stringContaining("it would be replaced first")]);
  });

  test("a dry run changes nothing, whichever way it is asked for", async () => {
    const web = await app(["cordoned"], { labels: { run: "dry" } });
    for (const options of [{ query: "?dryRun=All" }, { deleteOptions: { dryRun: ["All"] } }]) {
      const { status, headers } = await evict(web.pod, options);
      expect([status, headers.warning]).toEqual([PASSED, expect.stringContaining("A real eviction would be held")]);
    }
    await kubectl("drain cordoned --dry-run=server --timeout=60s --pod-selector=run=dry");
    expect([await read(web.pod), await web.events()]).toEqual([web.pod, []]);
  });

  test.each([{ maxUnavailable: 0 }, { minAvailable: "100%" }])(
    "a budget of %j still forbids the eviction",
    async (spec) => {
      const web = await app();
      await addBudget(web, spec);
      expect((await evict(web.pod)).body.message).toContain("disruption budget");
      expect(ownerOf(await read(web.pod)).kind).toBe("ReplicaSet");
    },
  );

  test.each([{ minAvailable: 1 }, { minAvailable: "50%" }, { maxUnavailable: 1 }])(
    "a single replica under %j is replaced, and then evicted",
    async (spec) => {
      const web = await app();
      await addBudget(web, spec);
      expect((await evict(web.pod)).body.message).toContain("[replace-first]");
      await start((await web.pending())[0], "staying");
      await until("the budget has counted both Pods", async () => (await statusOf(web.pod)) === PASSED);
      await expectSteps(web, "PodDetached", "ReplacementReady");
    },
  );

  test.each([
    ["with no cordon", Array(12).fill("staying"), 6],
    ["across nodes", ["cordoned", "staying", "karpenter", "staying"], 2],
    ["on a cordoned node", ["cordoned", "cordoned", "cordoned"], 3],
  ])("evicting every Pod at once, twice over, %s leaves Ready Pods", async (_, nodes, kept) => {
    const web = await app(nodes);
    // Creation times are cut to the second, and a Pod of the hold's own second would count as a replacement.
    await sleep(1000);
    await Promise.all([...web.pods, ...web.pods].map((pod) => evict(pod, { evictor: web.namespace })));
    const left = (await web.live()).filter(({ spec }) => spec.nodeName);
    expect(left.length).toBeGreaterThanOrEqual(kept);
    expect(left.map((pod) => ownerOf(pod).kind)).toEqual(left.map(() => "Deployment"));
  });

  test("a replacement that never turns Ready holds the drain for the timeout, and no longer", async () => {
    const web = await held();
    const since = Date.parse((await read(web.pod)).metadata.annotations[HELD_SINCE]);
    const [replacement] = await web.pending();
    await bind(replacement, "staying");
    await until("the eviction passes", async () => {
      const sent = Date.now();
      const passed = (await statusOf(web.pod)) === PASSED;
      if (!passed) expect(sent).toBeLessThan(since + TIMEOUT * 1000);
      return passed || sleep(500);
    });
    expect(Date.now()).toBeGreaterThanOrEqual(since + TIMEOUT * 1000);
    await expectSteps(web, "PodDetached", "HoldTimedOut");
  });

  test("a slow replacement is kept past the timeout, and the Pod is evicted once it is Ready", async () => {
    const web = await app();
    await addBudget(web, { minAvailable: 1 });
    expect(await statusOf(web.pod)).toBe(HELD);
    const [replacement] = await web.pending();
    await bind(replacement, "staying");
    await backdate(web.pod, 100);
    await until("only the budget refuses", async () =>
      (await evict(web.pod)).body.message.includes("disruption budget"),
    );
    // Two rounds of the cleanup, which gives back an overdue Pod whose replacement has no node.
    await sleep(5000);
    await markReady(replacement);
    await untilEvicted(web.pod);
    expect((await web.live()).map(({ metadata }) => metadata.uid)).toEqual([replacement.metadata.uid]);
  });

  test.each([
    ["1", PASSED],
    ["2", HELD],
  ])("under a quota of %s Pods, the answer is %d", async (pods, expected) => {
    const web = await app();
    const path = `/api/v1/namespaces/${web.namespace}/resourcequotas`;
    await call("POST", path, { metadata: { name: "team" }, spec: { hard: { pods } } });
    await until("the quota has counted", async () => (await call("GET", `${path}/team`)).status.used?.pods === "1");
    // The replicas' caches follow within moments.
    await sleep(1000);
    const { status, headers } = await evict(web.pod);
    expect([status, /ResourceQuota team has no room/.test(headers.warning)]).toEqual([expected, expected === PASSED]);
    expect(ownerOf(await read(web.pod)).kind).toBe(expected === PASSED ? "ReplicaSet" : "Deployment");
  });

  test("when its replacement is refused, the Pod is given back before the timeout, and the ReplicaSet is awake", async () => {
    const web = await app();
    const ranges = `/api/v1/namespaces/${web.namespace}/limitranges`;
    await call("POST", ranges, { metadata: { name: "strict" }, spec: { limits: [{ type: "Pod", max: { cpu: 1 } }] } });
    const pods = `/api/v1/namespaces/${web.namespace}/pods?dryRun=All`;
    await until("Pods are refused", async () => (await request("POST", pods, podObject(web))).status === 403);
    expect(await statusOf(web.pod)).toBe(HELD);
    await untilGivenBack(web.pod);
    expect(await whyGivenBack(web)).toContain("failing to create a replacement");
    await call("DELETE", `${ranges}/strict`);
    expect(await statusOf(web.pod)).toBe(PASSED);
    await web.pending();
    await expectSteps(web, "PodDetached", "PodGivenBack");
  });

  test("in a stuck rollout, the Pod that serves is replaced by one of its own revision", async () => {
    const web = await app();
    await beginRollout(web);
    const [stuck] = await web.pending();
    await bind(stuck, "staying");
    const waiting = {
      name: "app",
      image: "",
      imageID: "",
      ready: false,
      restartCount: 0,
      state: { waiting: { reason: "ErrImagePull" } },
    };
    await call("PATCH", `${podPath(stuck)}/status`, { status: { containerStatuses: [waiting] } });
    expect(await statusOf(web.pod)).toBe(HELD);
    const [replacement] = await web.pending();
    expect(replacement.spec.containers[0].image).toBe("shop/web:1");
    await start(replacement, "staying");
    expect(await statusOf(web.pod)).toBe(PASSED);
    const names = (pods) => pods.map(({ metadata }) => metadata.name).sort();
    expect(names(await web.live())).toEqual(names([stuck, replacement]));
  });

  test("an evictor that marks no node has one Deployment replaced at a time, and is asked to come back for it", async () => {
    const [first, second] = await Promise.all([app(["staying"]), app(["staying"])]);
    const options = { evictor: "descheduler" };
    expect((await evict(first.pod, options)).headers["retry-after"]).toBe("2");
    const [replacement] = await first.pending();
    expect((await evict(second.pod, options)).body.message).toContain("one Deployment is replaced at a time");
    expect(await read(second.pod)).toEqual(second.pod);
    await start(replacement, "staying");
    expect(await statusOf(first.pod, options)).toBe(PASSED);
    await until("it is the second one's turn", async () => (await evict(second.pod, options)).headers["retry-after"]);
  });

  test("after an abandoned drain, the Pod is evicted once its replacement is Ready", async () => {
    const web = await held();
    await start((await web.pending())[0], "staying");
    await untilEvicted(web.pod);
    await expectSteps(web, "PodDetached", "ReplacementReady", "DetachedPodEvicted");
  });

  test("after an abandoned drain with no replacement, the Pod is given back as it was, and the pending one goes", async () => {
    const web = await held();
    await web.pending();
    const { metadata } = await untilGivenBack(web.pod);
    expect([metadata.labels, metadata.ownerReferences]).toEqual([
      web.pod.metadata.labels,
      web.pod.metadata.ownerReferences,
    ]);
    await until("the surplus Pod has gone", async () => (await web.live()).length === 1);
    expect((await web.live())[0].metadata.uid).toBe(web.pod.metadata.uid);
    await expectSteps(web, "PodDetached", "PodGivenBack");
  });

  test("scaling to 0 removes the detached Pod, whatever its budget says", async () => {
    const web = await app();
    await addBudget(web, { minAvailable: 1 });
    expect(await statusOf(web.pod)).toBe(HELD);
    await call("PATCH", `${web.path}/scale`, { spec: { replicas: 0 } });
    await untilEvicted(web.pod);
    expect(await whyGivenBack(web)).toContain("scaled to 0");
  });

  test("a new rollout leaves no old code running", async () => {
    const web = await held();
    await web.pending();
    await call("PATCH", web.path, { spec: newImage });
    await start(
      (await web.pending(2)).find(({ spec }) => spec.containers[0].image === "shop/web:2"),
      "staying",
    );
    await untilEvicted(web.pod);
    await until("only the new Pod is left", async () => (await web.live()).length === 1);
    expect((await web.live())[0].spec.containers[0].image).toBe("shop/web:2");
  });

  test("deleting the Deployment deletes the detached Pod", async () => {
    const web = await held();
    await call("DELETE", web.path);
    await untilEvicted(web.pod);
  });

  const onNamespace = (metadata) => (web) => call("PATCH", `/api/v1/namespaces/${web.namespace}`, { metadata });
  test.each([
    ["no longer covered", onNamespace({ labels: ours({ enabled: null }) })],
    // The second step of docs/uninstall.md.
    ["no longer enforced", onNamespace({ annotations: except("all") })],
    ["the strategy Recreate", change({ strategy: { type: "Recreate", rollingUpdate: null } })],
  ])("the Pod is given back without waiting for the timeout: %s", async (why, act) => {
    const web = await held();
    await act(web);
    await untilGivenBack(web.pod);
    expect(await whyGivenBack(web)).toContain(why);
  });

  test("a made-up review for a Namespace that is not covered detaches nothing", async () => {
    const web = await app(["cordoned"], { namespaceLabels: {} });
    const object = { metadata: { name: web.pod.metadata.name } };
    const body = { uid: "1", operation: "CREATE", subResource: "eviction", namespace: web.namespace, object };
    const review = { apiVersion: "admission.k8s.io/v1", kind: "AdmissionReview", request: body };
    expect((await webhook.replicas[0].send("evict", review)).allowed).toBe(true);
    expect(await read(web.pod)).toEqual(web.pod);
  });
});

test("with five of six Pods on the node, three stay Ready throughout", async () => {
  const web = await app([...Array(5).fill("cordoned"), "staying"]);
  const drained = web.pods.slice(0, 5);
  const drain = () => Promise.all(drained.map((pod) => statusOf(pod)));
  await sleep(1000);
  const began = Date.now();
  expect(await drain()).toEqual(Array(5).fill(HELD));
  // A Pod that was created in a second before a hold began counts for it only 15 s later, so all get one start.
  await Promise.all(drained.map((pod) => backdate(pod, (Date.now() - began) / 1000)));
  const [first, ...more] = await web.pending(5);
  await start(first, "staying");
  expect(await drain()).toEqual(Array(5).fill(HELD));
  await Promise.all(more.slice(0, 2).map((pod) => start(pod, "staying")));
  expect(await drain()).toEqual(Array(5).fill(PASSED));
});

test("unpatch leaves a running hold alone, in a Deployment whose template is not patched", async () => {
  const web = await held();
  expect((await call("GET", web.path)).spec.template.metadata.annotations).toBeUndefined();
  const { status, stdout } = await softlanding(["unpatch", "-n", web.namespace, "--yes"]);
  expect([status, stdout]).toEqual([1, expect.stringContaining("the webhook is holding its eviction")]);
  expect(ownerOf(await read(web.pod)).kind).toBe("Deployment");
});

describe("the admission policies", () => {
  const PATROL = `${ACCOUNT}-patrol`;
  const refusalOf = async (...given) => {
    const { status, body } = await request(...given);
    return status < 300 ? "allowed" : body.message;
  };

  test("softlanding's account can't change anything else of a Pod, which an administrator can", async () => {
    const { pod } = await app();
    const [owner] = pod.metadata.ownerReferences;
    const forbidden = [
      [{ spec: { containers: [{ ...pod.spec.containers[0], image: "other:1" }] } }, "only a Pod's labels"],
      [{ metadata: { finalizers: ["example.com/keep"] } }, "only a Pod's labels"],
      [{ metadata: { labels: { app: "other" } } }, "only the labels and annotations of replace-first"],
      [{ metadata: { labels: { app: null } } }, "only the labels and annotations of replace-first"],
      [{ metadata: { annotations: { note: "a" } } }, "only the labels and annotations of replace-first"],
      [{ metadata: { labels: { "pod-template-hash": "other" } } }, "only move a Pod"],
      [{ metadata: { ownerReferences: null } }, "only move a Pod"],
      [{ metadata: { ownerReferences: [{ ...owner, kind: "Deployment", name: "other" }] } }, "only move a Pod"],
    ];
    const path = `${podPath(pod)}?dryRun=All`;
    for (const [patch, why] of forbidden) {
      expect(await refusalOf("PATCH", path, patch, ACCOUNT)).toContain(why);
      expect(await refusalOf("PATCH", path, patch)).toBe("allowed");
    }
  });

  test("RBAC lets softlanding's account delete a Pod, and the policy does not", async () => {
    const { pod } = await app();
    expect(await kubectl(`auth can-i delete pods --as=${ACCOUNT}`)).toContain("yes");
    expect(await refusalOf("DELETE", podPath(pod), undefined, ACCOUNT)).toContain("softlanding may not delete a Pod");
    expect(await refusalOf("DELETE", podPath(pod))).toBe("allowed");
  });

  test("patrol's account can annotate a workload and delete a patched Pod that is not Ready, and nothing else", async () => {
    const web = await app();
    const annotations = { ...except("readiness-probe"), "patrol.softlanding.dev/repaired": "now" };
    const template = { spec: { containers: [{ name: "app", image: "other:1" }] } };
    expect(await refusalOf("PATCH", web.path, { metadata: { annotations } }, PATROL)).toBe("allowed");
    for (const patch of [
      { spec: { template } },
      { metadata: { labels: { a: "b" } } },
      { metadata: { annotations: { a: "b" } } },
    ])
      expect(await refusalOf("PATCH", web.path, patch, PATROL)).toContain("only the annotations of a repair");
    expect(await refusalOf("DELETE", podPath(web.pod), undefined, PATROL)).toContain("not Ready");
    const waiting = await call(
      "POST",
      `/api/v1/namespaces/${web.namespace}/pods`,
      podObject({ namespace: web.namespace }),
    );
    expect(await refusalOf("DELETE", podPath(waiting), undefined, PATROL)).toBe("allowed");
  });
});

test("both replicas judged evictions, and none failed", async () => {
  for (const each of webhook.replicas) expect(await each.metric("softlanding_evictions_total")).toBeGreaterThan(0);
  const failures = webhook.replicas.flatMap(({ log }) => log.filter(({ msg }) => msg.endsWith("was allowed")));
  expect(await webhook.metric('softlanding_evictions_total{outcome="error"'), JSON.stringify(failures)).toBe(0);
});

test("where the patch is forbidden, the eviction passes with a warning", async () => {
  const web = await app();
  const group = "/apis/admissionregistration.k8s.io/v1";
  const resourceRules = [{ apiGroups: [""], apiVersions: ["v1"], resources: ["pods"], operations: ["UPDATE"] }];
  const namespaceSelector = { matchLabels: { "kubernetes.io/metadata.name": web.namespace } };
  const metadata = { name: web.namespace };
  await call("POST", `${group}/validatingadmissionpolicies`, {
    metadata,
    spec: { matchConstraints: { resourceRules, namespaceSelector }, validations: [{ expression: "false" }] },
  });
  const spec = { policyName: web.namespace, validationActions: ["Deny"] };
  await call("POST", `${group}/validatingadmissionpolicybindings`, { metadata, spec });
  await until("it is in force", async () => (await request("PATCH", podPath(web.pod), {})).status === 422);
  const { status, headers } = await evict(web.pod);
  await kubectl(`delete validatingadmissionpolicy,validatingadmissionpolicybinding ${web.namespace}`);
  expect([status, headers.warning]).toEqual([PASSED, expect.stringContaining("let this eviction through")]);
});

test("with the last release's replicas killed midway, evictions pass even when failing closed, and this version finishes the holds", async () => {
  await webhook.kill();
  await webhook.startReplicas(600, { command: [process.execPath, join(releasedRoot("latest"), "dist/main.js")] });
  const [untouched, ...apps] = await Promise.all([app(), held(), held(), held()]);
  const [replaced, unreplaced, retried] = apps;
  const [[replacement]] = await Promise.all(apps.map(({ pending }) => pending()));
  await webhook.kill();
  const creation = await request(
    "POST",
    `/api/v1/namespaces/${untouched.namespace}/pods`,
    podObject({ namespace: untouched.namespace }),
  );
  expect([creation.status, await statusOf(untouched.pod)]).toEqual([500, PASSED]);
  await start(replacement, "staying");
  const audit = await softlanding(["audit", "-n", unreplaced.namespace, "-o", "json"]);
  expect(JSON.parse(audit.stdout).findings).toContainEqual(
    expect.objectContaining({ rule: "replace-first", name: unreplaced.pod.metadata.name }),
  );

  // As if the replicas had been down for 601 s, of a timeout of 600 s.
  await backdate(retried.pod, 601);
  for (const { pod } of [replaced, unreplaced]) await backdate(pod, 700);
  await until("the Deployment has counted it", async () => (await call("GET", replaced.path)).status.availableReplicas);
  await webhook.startReplicas(600);
  const { status, headers } = await evict(retried.pod);
  expect([status, headers.warning]).toEqual([PASSED, expect.stringMatching(/after 600 s|already held/)]);
  await untilEvicted(replaced.pod);
  expect((await untilGivenBack(unreplaced.pod)).metadata.deletionTimestamp).toBeUndefined();
});
