// A patch that is withheld for want of a Service or a replica, under a cache that is behind.
import { describe, expect, onTestFinished, test } from "vitest";
import { admit } from "../../src/admission/admit.ts";
import { parseReview } from "../../src/admission/review.ts";
import { connect } from "../../src/client/credentials.ts";
import { LiveCluster } from "../../src/cluster/live.ts";
import { admitterOf, codes } from "../support/admission.js";
import { startFakeApi } from "../support/fake-api.js";
import { deployment, namespaceObject, ours, pod, podOf, review, service, workload } from "../support/objects.js";

const web = deployment({ metadata: { labels: { "app.kubernetes.io/managed-by": "Helm" } } });

async function start(...objects) {
  const api = await startFakeApi([namespaceObject({}), ...objects]);
  const cluster = new LiveCluster(await connect(api), { onRead() {}, onFailure() {} });
  onTestFinished(() => {
    cluster.stop();
    api.stop();
  });
  await expect.poll(() => cluster.ready).toBe(true);
  const send = (object) =>
    admit(
      "mutate",
      parseReview(Buffer.from(JSON.stringify(review(object)))),
      { ...admitterOf(), cluster },
      Date.now() + 5000,
    );
  await expect.poll(() => api.watching()).toBeGreaterThanOrEqual(11);
  return { api, cluster, send };
}

test.each([
  ["template", web],
  ["Pod", podOf(web)],
])("a Service that the cache has not seen counts for a %s", async (_, object) => {
  const { api, send } = await start(web);
  expect(codes(await send(object), "prestop-drain")).toEqual(["audit no-requests"]);
  api.put(service(), true);
  expect(codes(await send(object))).toEqual(expect.arrayContaining(["patch wait", "patch only-port"]));
});

test("a Service that the cache has not seen counts for the proxy, in a Pod that needs it for nothing else", async () => {
  const app = { readinessProbe: { httpGet: { path: "/ready", port: "http" } } };
  const proxied = deployment({ app, annotations: ours({ "drain-hook": "proxy" }) });
  const { api, send } = await start(proxied);
  expect(codes(await send(podOf(proxied)), "prestop-drain")).toEqual(["patch wait", "warn hook-unavailable"]);
  api.put(service(), true);
  expect(codes(await send(podOf(proxied)), "prestop-drain")).toEqual(["patch wait", "patch proxy"]);
});

test("a scale-up that the cache has not seen counts", async () => {
  const { api, send } = await start(workload("StatefulSet"), service());
  const second = pod({ owner: { kind: "StatefulSet", name: "web" } });
  expect(codes(await send(second), "prestop-drain")).toEqual(["audit lone-stateful"]);
  api.put(workload("StatefulSet", { fields: { replicas: 2 } }), true);
  expect(codes(await send(second), "prestop-drain")).toEqual(["patch wait"]);
});

test("where the Services can't be read, the sleep stays and no probe is guessed", async () => {
  const { api, send } = await start(web);
  api.fault = ({ kind, verb }, answer) => kind === "Service" && verb === "list" && answer(500, { message: "no" });
  expect(codes(await send(podOf(web)))).toEqual([
    "patch wait",
    "patch covers-wait",
    "audit no-requests",
    "warn unread",
  ]);
});

test("a Pod behind a Service that the cache knows is patched with no read", async () => {
  const { send } = await start(web, service());
  expect(send(podOf(web)).outcome).toBe("patched");
});

describe("a settled workload", () => {
  const ago = (seconds) => new Date(Date.now() - seconds * 1000).toISOString();
  const writtenAgo = (object, seconds, generation = 4) => {
    const managedFields = [
      { manager: "helm", time: ago(seconds), fieldsV1: { "f:spec": { "f:template": {} } } },
      { manager: "kubectl", subresource: "scale", time: ago(1), fieldsV1: { "f:spec": { "f:replicas": {} } } },
    ];
    return { ...object, metadata: { ...object.metadata, creationTimestamp: ago(9000), generation, managedFields } };
  };
  const worker = writtenAgo(web, 61);

  /** The requests that a review of this Pod makes. */
  async function readsFor({ api, send }, object = podOf(worker)) {
    api.requests.length = 0;
    await send(object);
    return api.requests.filter(({ namespace }) => namespace).map(({ verb, kind }) => `${verb} ${kind}`);
  }

  async function update({ api, cluster }, spec) {
    api.put({ ...writtenAgo(worker, 0, 5), spec: { ...worker.spec, ...spec, replicas: 500 } });
    await expect.poll(() => cluster.view.workload("shop", "Deployment", "web").replicas).toBe(500);
  }

  test("costs no read, also once it is scaled, and a new one does", async () => {
    const server = await start(worker);
    expect(await readsFor(server)).toEqual([]);
    expect(codes(server.send(podOf(worker)), "prestop-drain")).toEqual(["audit no-requests"]);
    await update(server, {});
    expect(await readsFor(server)).toEqual([]);
    expect(await readsFor(await start(writtenAgo(web, 30)))).toEqual(["list Service"]);
  });

  test("is new again when its template changes", async () => {
    const server = await start(worker);
    await update(server, { template: deployment({ app: { image: "shop/web:2" } }).spec.template });
    expect(await readsFor(server)).toEqual(["list Service"]);
  });

  test("is new when a Pod shows a template that the cache has not seen", async () => {
    const server = await start(worker);
    const relabelled = podOf(worker);
    relabelled.metadata.labels.app = "front";
    expect(await readsFor(await start(worker), relabelled)).toEqual(["list Service"]);
    expect(await readsFor(server)).toEqual([]);
    const revised = JSON.parse(JSON.stringify(podOf(worker)).replaceAll("5d8f", "77aa"));
    expect(await readsFor(server, revised)).toEqual(["list Service"]);
  });

  test("is read for while the watch of Services is broken", async () => {
    const server = await start(worker);
    const { api, cluster } = server;
    api.fault = ({ kind, verb }, answer) => kind === "Service" && verb === "watch" && answer(500, { message: "no" });
    api.dropWatches();
    await expect.poll(() => cluster.state().find(({ kind }) => kind === "Service").connected).toBe(false);
    api.put(service(), true);
    expect(codes(await server.send(podOf(worker)), "prestop-drain")).toEqual(["patch wait"]);
  });

  test("is still read where its replica count withholds a patch, and nothing else is", async () => {
    const server = await start(writtenAgo(workload("StatefulSet"), 600), service());
    expect(await readsFor(server, pod({ owner: { kind: "StatefulSet", name: "web" } }))).toEqual(["get StatefulSet"]);
  });
});
