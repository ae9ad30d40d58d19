// The built server against a stand-in API server, for faults. test/e2e/api/replace-first.test.ts uses a real one.
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from "vitest";
import { startFakeApi } from "../support/fake-api.js";
import { detachedPod, evictionReview, heldSince, readyPod, SURROUNDINGS } from "../support/held.js";
import { except, namespaceObject } from "../support/objects.js";
import { softlanding, startServer } from "../support/program.js";

let api;
let server;
beforeAll(async () => {
  api = await startFakeApi(SURROUNDINGS);
  server = await (await startServer(["--kubeconfig", api.kubeconfig, "--replace-first"])).ready();
});
afterAll(() => server.stop().then(api.stop));

const acceptWrites = ({ method, body }, answer) => method !== "GET" && answer(200, body);
beforeEach(() => {
  api.requests.length = 0;
  api.fault = acceptWrites;
});

/** With `quietly`, the cleanup does not hear of them. */
function withPods(pods, quietly = true) {
  for (const pod of pods) api.put(pod, quietly);
  onTestFinished(() => {
    for (const pod of pods) api.remove(pod, quietly);
  });
}
const send = (name, eviction, route = "evict") => server.send(route, evictionReview(name, eviction));
const patches = () => api.requests.filter(({ method }) => method === "PATCH");
const failing = (kind, verb, status) => (seen, answer) =>
  seen.kind === kind && seen.verb === verb ? answer(status, { message: "a\nfault" }) : acceptWrites(seen, answer);

test("the last Pod is held with a 429, by one patch that fails if the Pod has changed", async () => {
  withPods([readyPod("a")]);
  const { allowed, status } = await send("a");
  // With retryAfterSeconds, kubectl drain would wait in silence.
  expect([allowed, status]).toEqual([false, { code: 429, reason: "TooManyRequests", message: expect.any(String) }]);
  expect(patches().map(({ body }) => body.metadata.resourceVersion)).toEqual([expect.stringMatching(/^\d+$/)]);
  expect(await server.metric('softlanding_evictions_total{outcome="held",reason="detached"}')).toBe(1);
});

test.each([
  ["Pod", "get", 500],
  ["Pod", "list", 403],
  ["Deployment", "get", 500],
  ["PodDisruptionBudget", "list", 403],
  ["ValidatingWebhookConfiguration", "list", 500],
  ["Pod", "patch", 403],
  ["Pod", "patch", 409],
])("when a %s %s is answered with %d, the eviction passes with a warning", async (kind, verb, status) => {
  withPods([readyPod("a")]);
  api.fault = failing(kind, verb, status);
  const warning = `the call "${verb} ${kind}" was answered with ${status} (a\\nfault)`;
  expect(await send("a")).toMatchObject({ allowed: true, warnings: [expect.stringContaining(warning)] });
  await expect.poll(() => server.log).toContainEqual(expect.objectContaining({ call: `${verb} ${kind}`, status }));
});

test("a slow read has the eviction retried, and its late answer detaches nothing", async () => {
  withPods([readyPod("a")]);
  let finish;
  api.fault = (seen, answer) => {
    if (seen.kind !== "PodDisruptionBudget") return acceptWrites(seen, answer);
    finish = () => answer(200, { items: [] });
    return true;
  };
  expect(await send("a", {}, "evict?timeout=2s")).toMatchObject({
    status: { code: 429, message: expect.stringContaining('"list PodDisruptionBudget" timed out') },
  });
  api.fault = acceptWrites;
  finish();
  // This review's read of the budgets waits its turn behind the late one.
  await send("a", { deleteOptions: { dryRun: ["All"] } });
  expect(patches()).toEqual([]);
});

const hang = (kind, verb) => (seen, answer, response) =>
  seen.kind === kind && seen.verb === verb ? setTimeout(() => response.destroy(), 700) : acceptWrites(seen, answer);

test.each([
  ["a Pod that has yet to be read", readyPod("s1"), hang("Pod", "get"), {}, false],
  ["an API server whose queue is full", readyPod("s2"), failing("Deployment", "get", 429), {}, false],
  ["a patch that gets no answer", readyPod("s3"), hang("Pod", "patch"), {}, false],
  ["a patch that may have been stored", readyPod("s4"), failing("Pod", "patch", 500), {}, false],
  ["a dry run", readyPod("s5"), hang("Pod", "get"), { deleteOptions: { dryRun: ["All"] } }, true],
  [
    "a Pod that would never be held",
    readyPod("s6", "cordoned", { annotations: except("replace-first") }),
    hang("Pod", "list"),
    {},
    true,
  ],
])("out of time, with %s, the eviction passes: %#", async (_, pod, fault, eviction, allowed) => {
  withPods([pod]);
  api.fault = fault;
  expect((await send(pod.metadata.name, eviction, "evict?timeout=1s")).allowed).toBe(allowed);
});

test("retries with no pause are answered once a second", async () => {
  withPods([detachedPod("looped", heldSince(1))]);
  const began = Date.now();
  for (let retry = 0; retry < 3; retry++) expect((await send("looped")).allowed).toBe(false);
  expect(Date.now() - began).toBeGreaterThanOrEqual(1990);
});

test.each([
  [0, true, 1],
  [100, true, 2],
  [undefined, false, 3],
])("a large Deployment is read only as far as a Pod that stays, here number %s", async (stays, allowed, pages) => {
  const others = Array.from({ length: 600 }, (_, index) =>
    readyPod(`large-${String(index).padStart(3, "0")}`, index === stays ? "staying" : "cordoned"),
  );
  withPods([...others, readyPod(`leaves-${pages}`)]);
  expect((await send(`leaves-${pages}`)).allowed).toBe(allowed);
  expect(api.requests.filter(({ kind, verb }) => kind === "Pod" && verb === "list")).toHaveLength(pages);
});

test("the evictions of one drain share their reads of Pods", async () => {
  const pods = Array.from({ length: 60 }, (_, index) => readyPod(`crowd-${index}`));
  withPods(pods);
  const gets = (kind) => api.requests.filter((each) => each.kind === kind && each.method === "GET").length;
  // The first reads wait until a list shows that the other reviews have arrived.
  const waiting = [];
  api.fault = (seen, answer) => {
    if (seen.kind !== "Pod" || seen.method !== "GET") return acceptWrites(seen, answer);
    if (seen.verb === "list") for (const finish of waiting.splice(0)) finish();
    const isEarly = seen.verb === "get" && !api.requests.some(({ kind, verb }) => kind === "Pod" && verb === "list");
    return isEarly && waiting.push(() => answer(200, readyPod(seen.name)));
  };
  const answers = await Promise.all(pods.map(({ metadata }) => send(metadata.name)));
  expect([answers.filter(({ allowed }) => allowed), patches().length]).toEqual([[], 60]);
  // Alone, each would read its Pod and list its Deployment's.
  expect(gets("Pod")).toBeLessThan(100);
});

test("where no node is drained, an evictor has one Deployment replaced at a time, and is told when to retry", async () => {
  const inOtherNamespace = (object) => ({ ...object, metadata: { ...object.metadata, namespace: "other" } });
  const surroundings = SURROUNDINGS.filter(({ metadata }) => metadata.namespace).map(inOtherNamespace);
  withPods([namespaceObject({}, {}, "other"), ...surroundings], false);
  withPods([readyPod("first", "staying"), inOtherNamespace(readyPod("second", "staying"))]);
  const evictAs = async (username, name, namespace, options) => {
    const review = evictionReview(name, { namespace, ...options });
    return server.send("evict", { ...review, request: { ...review.request, userInfo: { username } } });
  };
  const dryRun = { deleteOptions: { dryRun: ["All"] } };
  await expect.poll(async () => (await evictAs("anyone", "second", "other", dryRun)).warnings).toBeDefined();
  expect((await evictAs("descheduler", "first", "shop")).status.details).toEqual({ retryAfterSeconds: 10 });
  const { status } = await evictAs("descheduler", "second", "other");
  expect([status.code, status.details, patches().length]).toEqual([429, undefined, 1]);
  await evictAs("vpa", "second", "other");
  expect(patches()).toHaveLength(2);
});

test("a Pod that changed under the patch is judged again", async () => {
  withPods([readyPod("a")]);
  api.fault = (seen, answer) => (patches().length === 1 ? failing("Pod", "patch", 409) : acceptWrites)(seen, answer);
  expect([(await send("a")).allowed, patches().length]).toEqual([false, 2]);
});

test("an Event that can't be written does not affect the hold", async () => {
  withPods([readyPod("a")]);
  api.fault = failing("Event", "post", 403);
  expect((await send("a")).allowed).toBe(false);
  await expect.poll(() => server.log.map(({ msg }) => msg)).toContain("cannot write an Event");
});

const many = Array.from({ length: 80 }, (_, index) => readyPod(`b${String(index).padStart(2, "0")}`));
test.each([
  ["a Ready Pod on a node that stays", [readyPod("b", "staying")], true],
  ["such a Pod after 80 that are being drained", [...many, readyPod("c", "staying")], true],
  ["a Pod on a node that is gone", [readyPod("b", "gone")], false],
  ["a terminating Pod", [readyPod("b", "staying", { deletionTimestamp: "2030-01-01T00:00:00Z" })], false],
  [
    "a Pod that is about to be deleted",
    [readyPod("b", "staying", {}, [{ type: "DisruptionTarget", status: "True" }])],
    false,
  ],
  ["a Pod that would not be held itself", [readyPod("b", "staying", { annotations: heldSince(600) })], false],
  ["a Pod whose hold was over an hour ago", [readyPod("b", "staying", { annotations: heldSince(3700) })], true],
  ["another ReplicaSet's Pod with the same hash", [readyPod("b", "staying", { ownerReferences: [] })], false],
])("beside %s, an eviction passes: %#", async (_, others, allowed) => {
  withPods([readyPod("a"), ...others]);
  expect((await send("a")).allowed).toBe(allowed);
});

test("with no node drained, only the first Pod by name is held", async () => {
  withPods(["a", "b", "c"].map((name) => readyPod(name, "staying")));
  const answers = await Promise.all(["a", "b", "c"].map((name) => send(name)));
  expect(answers.map(({ allowed }) => allowed)).toEqual([false, true, true]);
});

test.each([
  [1, false],
  [20, true],
])("%d s into a hold, a Pod from before it counts as the replacement: %s", async (seconds, allowed) => {
  const older = readyPod("b", "staying", { creationTimestamp: "2020-01-01T00:00:00Z" });
  withPods([detachedPod("a", heldSince(seconds)), older]);
  expect((await send("a")).allowed).toBe(allowed);
});

test.each([
  ["within the timeout", heldSince(30), false],
  ["past the timeout", heldSince(91), true],
  ["far in the future", heldSince(-86_400), true],
  ["unreadable", { "eviction.softlanding.dev/held-since": "soon" }, true],
  ["missing", {}, true],
])("the stored time is %s", async (_, annotations, allowed) => {
  withPods([detachedPod("a", annotations)]);
  // With no replacement, the Pod is given back before its eviction passes.
  expect([(await send("a")).allowed, patches().length]).toEqual([allowed, Number(allowed)]);
});

test.each([
  ["another uid", "a", { deleteOptions: { preconditions: { uid: "earlier" } } }],
  ["a Pod that does not exist", "nobody", {}],
  ["a system Namespace", "a", { namespace: "kube-system" }],
  ["no name", "", {}],
  ["a name that is no text", 7, {}],
  ["a name that is a path", "../../nodes/staying", {}],
])("an eviction of %s passes, and changes nothing", async (_, name, eviction) => {
  withPods([readyPod("a")]);
  expect([(await send(name, eviction)).allowed, patches()]).toEqual([true, []]);
});

test("the cleanup counts a Pod that it can't give back, and keeps trying when nothing else can be read", async () => {
  api.fault = ({ verb, kind }, answer) =>
    (verb === "patch" || kind === "Deployment") && answer(500, { message: "down" });
  withPods([detachedPod("left", heldSince(200))], false);
  await expect.poll(() => patches().length).toBeGreaterThan(1);
  expect(patches()[0].body.metadata.ownerReferences).toMatchObject([
    { kind: "ReplicaSet", name: "web-5d8f", uid: "1" },
  ]);
  expect(await server.metric("softlanding_detached_pods_overdue")).toBe(1);
  api.remove(detachedPod("left"));
  await expect.poll(() => server.metric("softlanding_detached_pods")).toBe(0);
});

test("without --replace-first every eviction passes unread, and the flag needs a cluster", async () => {
  const plain = await startServer();
  onTestFinished(() => plain.stop());
  expect(await plain.send("evict", evictionReview("a"))).toEqual({ uid: "uid-1", allowed: true });
  expect(await softlanding(["serve", "--replace-first"])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("--replace-first needs a cluster"),
  });
});
