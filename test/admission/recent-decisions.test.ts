import { afterEach, expect, test, vi } from "vitest";
import { admit } from "../../src/admission/admit.ts";
import { LARGEST_REVIEW, MOST_DECISIONS, RecentDecisions } from "../../src/admission/recent-decisions.ts";
import { responseOf } from "../../src/admission/response.ts";
import { parseReview } from "../../src/admission/review.ts";
import { admitterOf } from "../support/admission.js";
import { deployment, ingress, namespaceObject, ours, podOf, review, service } from "../support/objects.js";

const NOON = Date.parse("2030-01-01T12:00:00Z");
const web = deployment();
afterEach(() => vi.useRealTimers());

/** A ReplicaSet's Pod as the API server sends it. */
function replica(suffix, of = web) {
  const object = podOf(of);
  const name = `kube-api-access-${suffix}`;
  object.spec.volumes = [{ name, projected: {} }];
  object.spec.containers[0].volumeMounts = [{ name, readOnly: true, mountPath: "/token" }];
  return object;
}

/** `send` fails unless the answer is the one that a server with no memory gives. */
function start(cluster = [web, service()]) {
  vi.useFakeTimers({ now: NOON, toFake: ["Date"] });
  const state = { ...admitterOf({ cluster }), recent: new RecentDecisions() };
  function send(object, options) {
    const parsed = () => parseReview(Buffer.from(JSON.stringify(review(object, options))));
    const verdict = admit("mutate", parsed(), state, 0);
    expect(verdict).toEqual(admit("mutate", parsed(), { ...state, recent: undefined }, 0));
    return verdict;
  }
  return { state, send, store: state.cluster.view };
}

test("Pods that differ only in their token volume share a verdict, and each answer has its own uid", () => {
  const { send, store } = start();
  const first = send(replica("aaaaa"));
  store.put({ ...web, status: { replicas: 7 } });
  expect(send(replica("bbbbb"))).toBe(first);
  const answers = ["one", 'tw"o'].map((uid) => JSON.parse(responseOf(uid, first)).response);
  expect(answers[1]).toEqual({ ...answers[0], uid: 'tw"o' });
  expect(answers[0]).toMatchObject({ uid: "one", allowed: true, patchType: "JSONPatch" });
});

test.each([
  ["a new Ingress", ({ store }) => store.put(ingress())],
  ["a Namespace's setting", ({ store }) => store.put(namespaceObject({}, ours({ drain: "7" })))],
  ["a deleted Service", ({ store }) => store.remove("Service", "shop", "web")],
  ["a scaled workload", ({ store }) => store.put(deployment({ fields: { replicas: 9 } }))],
  ["a new policy", ({ state }) => Object.assign(state, { policy: admitterOf({ policy: {} }).policy })],
  ["a new Kubernetes version", ({ state }) => Object.assign(state.cluster, { minor: 29 })],
  ["the next second", () => vi.setSystemTime(NOON + 1000)],
])("after %s, the Pod is decided again", (_, change) => {
  const server = start();
  const first = server.send(replica("aaaaa"));
  change(server);
  expect(server.send(replica("bbbbb"))).not.toBe(first);
});

test.each([
  ["a port", ({ spec }) => Object.assign(spec.containers[0].ports[0], { containerPort: 81 })],
  ["one more field", ({ spec }) => Object.assign(spec, { hostNetwork: true })],
  ["one field fewer", ({ spec }) => Reflect.deleteProperty(spec.containers[0], "ports")],
  ["one more container", ({ spec }) => spec.containers.push({ name: "injected" })],
  [
    "a mount of the other's volume",
    ({ spec }) => Object.assign(spec.containers[0].volumeMounts[0], { name: "kube-api-access-aaaaa" }),
  ],
])("a Pod that differs in %s is decided itself", (_, change) => {
  const { send } = start();
  const first = send(replica("aaaaa"));
  const other = replica("bbbbb");
  change(other);
  expect(send(other)).not.toBe(first);
});

test("so is one that another user sends", () => {
  const { send } = start();
  expect(send(replica("aaaaa"))).not.toBe(send(replica("bbbbb"), { user: { username: "someone-else" } }));
});

test("a verdict that names the token volume is not reused", () => {
  const { send } = start([deployment({ fields: { replicas: 1 } }), service()]);
  const storing = (suffix) => {
    const object = replica(suffix);
    object.spec.volumes[0] = { name: object.spec.volumes[0].name, persistentVolumeClaim: {} };
    object.spec.containers[0].volumeMounts[0].readOnly = false;
    return object;
  };
  for (const suffix of ["aaaaa", "bbbbb"]) expect(JSON.stringify(send(storing(suffix)))).toContain(suffix);
});

test("its memory is bounded in number and in size", () => {
  const { send } = start();
  const isKept = (workload) => send(replica("aaaaa", workload)) === send(replica("bbbbb", workload));
  expect(isKept(deployment({ name: "large", annotations: { note: "x".repeat(LARGEST_REVIEW) } }))).toBe(false);
  const kept = Array.from({ length: MOST_DECISIONS * 2 }, (_, i) => isKept(deployment({ name: `app${i}` })));
  expect(kept.filter(Boolean)).toHaveLength(MOST_DECISIONS);
});
