// The live view, against a stand-in API server. test/e2e/api/outage.test.ts restarts a real one.
import { expect, onTestFinished, test } from "vitest";
import { admit } from "../../src/admission/admit.ts";
import { parseReview } from "../../src/admission/review.ts";
import { ApiError } from "../../src/client/api.ts";
import { connect } from "../../src/client/credentials.ts";
import { backOff, TIMING } from "../../src/client/list-and-watch.ts";
import { LiveCluster } from "../../src/cluster/live.ts";
import { admitterOf, codes } from "../support/admission.js";
import { startFakeApi } from "../support/fake-api.js";
import { gateway, route } from "../support/gateways.js";
import {
  autoscaler,
  deployment,
  except,
  ingress,
  namespaceObject,
  ours,
  pod,
  podOf,
  review,
  service,
} from "../support/objects.js";

const web = deployment();
const wrong = service({ targetPort: 81 });

async function start(objects = [], { prepare, limits, policy } = {}) {
  const api = await startFakeApi([namespaceObject(), web, ...objects]);
  prepare?.(api);
  const [failures, refusals, reads] = [[], [], []];
  const timing = { watch: 1000, firstRetry: 20, longestRetry: 200 };
  const cluster = new LiveCluster(await connect(api), {
    timing,
    limits,
    onRead: (outcome) => reads.push(outcome),
    onFailure(kind, error) {
      failures.push(kind);
      if (error.status) refusals.push(kind);
    },
  });
  const admitter = { ...admitterOf({ policy }), cluster };
  cluster.adopt(admitter.policy);
  onTestFinished(() => {
    cluster.stop();
    api.stop();
  });
  if (!prepare) await expect.poll(() => cluster.ready && api.watching() >= 11).toBe(true);
  const send = (route, object, budget = 5000) =>
    admit(route, parseReview(Buffer.from(JSON.stringify(review(object)))), admitter, Date.now() + budget);
  const has = (name) => cluster.view.workload("shop", "Deployment", name) !== undefined;
  return { api, cluster, failures, refusals, reads, send, has };
}

test("it lists in pages, follows changes, and keeps neither Pods nor what rules don't read", async () => {
  const many = Array.from({ length: 450 }, (_, i) =>
    deployment({ name: `d${i}`, app: { env: [{ name: "TOKEN", value: "hunter2" }] } }),
  );
  const { api, cluster, has } = await start(many);
  expect(cluster.view.count("Deployment")).toBe(451);
  expect(api.requests.filter(({ kind, verb }) => kind === "Deployment" && verb === "list")).toHaveLength(5);
  expect(new Set(api.requests.flatMap(({ kind }) => kind ?? []))).toEqual(
    new Set([
      "Namespace",
      "Deployment",
      "StatefulSet",
      "DaemonSet",
      "Service",
      "LimitRange",
      "ResourceQuota",
      "NetworkPolicy",
      "Ingress",
      "IngressClass",
      "HorizontalPodAutoscaler",
    ]),
  );
  expect(JSON.stringify(cluster.view.workload("shop", "Deployment", "d1"))).not.toContain("hunter2");
  api.put(deployment({ name: "new" }));
  api.remove(web);
  await expect.poll(() => [has("new"), has("web")]).toEqual([true, false]);
  expect(cluster.view.selectedBy("shop", { app: "web" })).toEqual([]);
});

test("it resumes from a bookmark, without a new list", async () => {
  const { api } = await start();
  api.requests.length = 0;
  api.tell({ type: "BOOKMARK", object: { metadata: { resourceVersion: "999" } } }, true);
  await expect.poll(() => api.requests.some(({ query }) => query.resourceVersion === "999")).toBe(true);
  // A kind whose CRD is missing is asked for again and again.
  expect(api.requests.filter(({ kind, verb }) => kind && verb === "list")).toEqual([]);
});

test("after a 410 it lists again, and drops what was deleted meanwhile", async () => {
  const { api, has } = await start();
  api.remove(web, true);
  api.tell({ type: "ERROR", object: { code: 410, message: "too old" } }, true);
  await expect.poll(() => has("web")).toBe(false);
});

test("a watch that goes silent is given up and made again", async () => {
  const { api, failures } = await start([], { prepare: (fake) => Object.assign(fake, { silent: true }) });
  await expect.poll(() => failures).toContain("Service");
  await expect
    .poll(() => api.requests.filter(({ kind, verb }) => kind === "Service" && verb === "watch").length)
    .toBeGreaterThan(1);
});

test.each([403, 429, 500, "hang"])(
  "while the API server answers %s it stays ready, patches, denies nothing, and then catches up",
  async (status) => {
    const { api, cluster, failures, send, has } = await start();
    api.fault = (_, answer) => status === "hang" || answer(status, { message: "no" });
    api.dropWatches();
    await expect.poll(() => failures.length).toBeGreaterThan(5);
    expect(cluster.ready).toBe(true);
    await expect.poll(() => cluster.state().map(({ connected }) => connected)).not.toContain(true);
    expect(send("mutate", podOf(web)).outcome).toBe("patched");
    expect(codes(await send("validate", wrong, 200))).toEqual(["warn unconfirmed"]);
    expect(codes(await send("validate", service({ selector: undefined }), 200))).toEqual(["warn unconfirmed"]);
    expect(await send("mutate", pod({ namespace: "unseen" }), 200)).toMatchObject({
      outcome: "patched",
      findings: expect.arrayContaining([expect.objectContaining({ reason: "unread" })]),
    });

    api.remove(web, true);
    api.fault = ({ verb, query }, answer) =>
      verb === "watch" && query.resourceVersion === "3" && answer(410, { message: "too old" });
    await expect.poll(() => has("web")).toBe(false);
    await expect.poll(() => cluster.state().every(({ connected }) => connected)).toBe(true);
  },
);

test("it is not ready before the first sync", async () => {
  const refuse = ({ kind }, answer) => kind === "Service" && answer(403, { message: "no" });
  const { api, cluster, failures } = await start([], {
    prepare: (fake) => Object.assign(fake, { fault: refuse, gitVersion: "v1.29.4-eks-1" }),
  });
  await expect.poll(() => failures.length).toBeGreaterThan(2);
  expect(cluster.ready).toBe(false);
  api.fault = undefined;
  await expect.poll(() => cluster.ready).toBe(true);
  expect(cluster.minor).toBe(29);
});

test("retries back off to a limit, and honour Retry-After", () => {
  const delays = [1, 2, 3, 4, 5, 6, 7, 50].map((failures) => backOff(failures, TIMING, undefined));
  for (const [index, most] of [500, 1000, 2000, 4000, 8000, 16_000, 30_000, 30_000].entries()) {
    expect(delays[index]).toBeLessThanOrEqual(most);
    expect(delays[index]).toBeGreaterThanOrEqual(most * 0.75);
  }
  expect(backOff(1, TIMING, new ApiError(429, "slow down", 7000))).toBe(7000);
});

test("an ordinary review reads nothing, and a denial is confirmed first", async () => {
  const { api, reads, send } = await start();
  expect(
    [send("mutate", podOf(web)), send("validate", service()), send("validate", web)].map(({ outcome }) => outcome),
  ).toEqual(["patched", "allowed", "allowed"]);
  expect(reads).toEqual([]);
  expect((await send("validate", wrong)).outcome).toBe("denied");
  api.put(deployment({ app: { ports: [{ containerPort: 81 }] } }), true);
  expect(await send("validate", wrong)).toEqual({ outcome: "allowed", findings: [] });
});

test("a confirmation still sees the cache's routes and autoscalers, unless it reads them", async () => {
  const { api, cluster } = await start([service(), ingress(), autoscaler()]);
  api.remove(ingress(), true);
  const seen = async (evidence) => {
    const view = await cluster.confirm("shop", [evidence]);
    return [view.routesTo("shop", "web").length, Boolean(view.autoscaler("shop", "Deployment", "web"))];
  };
  expect(await seen({ namespace: "shop", selector: { app: "web" } })).toEqual([1, true]);
  expect(await seen({ namespace: "shop", kind: "Ingress" })).toEqual([0, true]);
});

test("a mode or exception that the cache has not seen stops a denial too", async () => {
  const { api, send } = await start();
  api.put(namespaceObject(ours({ mode: "warn" })), true);
  expect(codes(await send("validate", wrong))).toEqual(["warn no-port-declared"]);
});

test("in a large Namespace only the matches are read", async () => {
  const { api, send } = await start(Array.from({ length: 150 }, (_, i) => deployment({ name: `d${i}` })));
  api.requests.length = 0;
  expect((await send("validate", wrong)).outcome).toBe("denied");
  expect(
    api.requests.filter(({ kind, verb, query }) => kind === "Deployment" && verb === "list" && !query.labelSelector),
  ).toEqual([]);
});

test("a Namespace or owner that the cache has not seen is read live", async () => {
  const { api, send } = await start();
  const owned = deployment({ namespace: "new", metadata: { annotations: except("readiness-probe") } });
  api.put(namespaceObject({}, ours({ drain: "7" }), "new"), true);
  api.put(owned, true);
  const { findings } = await send("mutate", podOf(owned));
  expect(findings.map(({ level, source }) => `${level} ${source}`)).toEqual([
    "patch softlanding.dev/drain on Namespace new",
    "patch undefined",
    'excepted the exception on Deployment web: "a test"',
  ]);
});

test("a burst of one denial shares its reads", async () => {
  const { reads, send } = await start();
  const verdicts = await Promise.all(Array.from({ length: 100 }, () => send("validate", wrong)));
  expect(new Set(verdicts.map(({ outcome }) => outcome))).toEqual(new Set(["denied"]));
  expect(reads.filter((outcome) => outcome === "ok")).toHaveLength(10);
});

test("past the cap on reads, a burst of denials is admitted with a warning", async () => {
  const { reads, send } = await start([], { limits: { running: 2, waiting: 8, timeout: 5000 } });
  const verdicts = await Promise.all(
    Array.from({ length: 40 }, (_, i) => send("validate", service({ name: `s${i}`, selector: undefined }))),
  );
  expect(verdicts[0].outcome).toBe("denied");
  expect(verdicts.at(-1)).toMatchObject({
    outcome: "allowed",
    findings: [{ level: "warn", message: expect.stringContaining("too many reads") }],
  });
  expect(reads.filter((outcome) => outcome === "ok").length).toBeLessThanOrEqual(10);
});

test("advice kinds are watched only while a rule that needs them speaks", async () => {
  const { cluster, send } = await start([service()], { policy: { rules: { "disruption-budget": { mode: "warn" } } } });
  await expect.poll(() => cluster.state().filter(({ synced }) => synced).length).toBe(12);
  expect(codes(send("validate", deployment({ fields: { replicas: 2 } })), "disruption-budget")).toEqual([
    "warn no-budget",
  ]);
  cluster.adopt(admitterOf().policy);
  expect(cluster.state()).toHaveLength(11);
});

test("routes and Gateways are watched while RBAC allows it, and a refusal is no failure", async () => {
  const refuse = ({ kind }, answer) => ["HTTPRoute", "Gateway"].includes(kind) && answer(403, { message: "no" });
  const { api, cluster, refusals } = await start([route(), gateway("traefik")], {
    prepare: (fake) => Object.assign(fake, { fault: refuse }),
  });
  const seen = () => [
    cluster.view.knows("Gateway"),
    cluster.view.routesTo("shop", "web").length,
    cluster.state().some(({ kind }) => kind === "Gateway"),
  ];
  await expect.poll(() => cluster.ready).toBe(true);
  expect(seen()).toEqual([false, 0, false]);
  api.fault = undefined;
  await expect.poll(seen).toEqual([true, 1, true]);
  api.fault = refuse;
  await expect.poll(seen).toEqual([false, 0, false]);
  // On a busy machine a watch can also time out, which has no status.
  expect(refusals).toEqual([]);
});
