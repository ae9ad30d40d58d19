import { expect, test } from "vitest";
import { deleted, EPOCH, exited, observing, running, sliceOf, stamp } from "../support/endings.js";
import { deployment, service, workload } from "../support/objects.js";

const restarted = (object) => ({
  ...object,
  spec: {
    ...object.spec,
    template: { ...object.spec.template, metadata: { ...object.spec.template.metadata, annotations: { at: "now" } } },
  },
});
const unready = (scene, status) => running(scene.workload, "a", { ready: false, at: 10, status });
const recreate = deployment({ fields: { strategy: { type: "Recreate" } } });
const exit = { terminated: { exitCode: 1, finishedAt: stamp(10) } };

test.each([
  ["recreate", recreate, (s) => [restarted(s.workload), deleted(s.pods[0], 10)]],
  ["recreate", recreate, (s) => [deleted(s.pods[0], 10), restarted(s.workload)]],
  ["deletion", recreate, (s) => [deleted(s.pods[0], 10)]],
  [
    "rollout",
    workload("StatefulSet", { fields: { replicas: 1 } }),
    (s) => [restarted(s.workload), deleted(s.pods[0], 10)],
  ],
  ["eviction", undefined, (s) => [deleted(s.pods[0], 10, { disruption: "EvictionByEvictionAPI" })]],
  ["eviction", undefined, (s) => [deleted(s.pods[0], 10, { disruption: "PreemptionByScheduler" })]],
  ["crash", undefined, (s) => [unready(s, { state: exit })]],
  ["crash", undefined, (s) => [unready(s, { restartCount: 1, lastState: exit })]],
  ["crash", undefined, (s) => [unready(s), unready(s, { state: exit })]],
  ["readiness", undefined, (s) => [unready(s)]],
  [
    "readiness",
    undefined,
    (s) => [unready(s, { lastState: { terminated: { exitCode: 1, finishedAt: stamp(-500) } } })],
  ],
  ["node-lost", undefined, (s) => [unready(s, { ready: true })]],
  ["selector", undefined, () => []],
])("the cause %s (case %#), whichever watch is first", (cause, object, updates) => {
  for (const sliceFirst of [true, false]) {
    const scene = observing({ workload: object, replicas: 1 });
    const steps = [() => scene.put(sliceOf([])), () => scene.put(...updates(scene))];
    for (const step of sliceFirst ? steps : steps.toReversed()) scene.at(10) && step();
    expect(scene.at(13).soFar()).toMatchObject([{ type: "outage-start", service: "web", cause, pod: "web-a" }]);
    expect(scene.observer.ongoingOutages(EPOCH + 13_000)).toMatchObject([{ seconds: 3 }]);
    scene.at(23.4).put(sliceOf([running(scene.workload, "c")]));
    const start = new Date(EPOCH + 10_000).toISOString();
    expect(scene.reports("outage")).toMatchObject([
      { cause, start, seconds: 13.4, workload: `${scene.workload.kind}/web` },
    ]);
    expect([scene.reports("outage-start").length, scene.observer.ongoingOutages(0)]).toEqual([1, []]);
  }
});

test("an outage shorter than the wait for its cause is still reported", () => {
  const scene = observing({ replicas: 1 });
  scene.at(10).put(unready(scene), sliceOf([])).at(10.6).put(scene.pods[0], sliceOf(scene.pods));
  expect(scene.reports("outage")).toMatchObject([{ cause: "readiness", seconds: 0.6 }]);
});

const metrics = {
  workload: deployment({ app: { ports: [{ name: "metrics", containerPort: 9090 }] } }),
  objects: [service({ ports: [{ name: "metrics", port: 9090 }] })],
};
const stateful = workload("StatefulSet", { fields: { replicas: 2 } });
const job = workload("Job", { spec: { restartPolicy: "Never" } });
const daemonSet = (desiredNumberScheduled) => ({
  ...workload("DaemonSet"),
  status: { observedGeneration: 1, desiredNumberScheduled },
});
const rolloutWith = (strategy) => ({
  ...workload("Rollout", { fields: { strategy } }),
  apiVersion: "argoproj.io/v1alpha1",
});

test.each([
  ["one of two Pods leaves", {}, (s) => s.put(deleted(s.pods[0], 10), sliceOf(s.pods.slice(1)))],
  ["another slice has a Ready Pod", {}, (s) => s.put(sliceOf(s.pods, { suffix: "y" }), sliceOf([]))],
  [
    "the endpoints move to a new slice",
    {},
    (s) =>
      s
        .remove(sliceOf([]))
        .at(10.1)
        .put(sliceOf(s.pods, { suffix: "y" })),
  ],
  ["the Service is deleted", {}, (s) => s.remove(sliceOf([])).at(10.5).remove(service())],
  ["it never had a Ready endpoint", { pods: [] }, (s) => s.put(unready(s), sliceOf([]))],
  ["a metrics Service loses its Pod", { ...metrics, replicas: 1 }, (s) => s.put(deleted(s.pods[0], 10), sliceOf([]))],
  ["a metrics Service changes its selector", metrics, (s) => s.put(sliceOf([]))],
  [
    "a StatefulSet is scaled down past the one Pod that a Service selects",
    { workload: stateful, pods: [running(stateful, "1")] },
    (s) => s.put(workload("StatefulSet", { fields: { replicas: 1 } }), deleted(s.pods[0], 10), sliceOf([])),
  ],
  ["a Job completes", { workload: job, replicas: 1 }, (s) => s.put(exited(s.pods[0], 10, { app: [10] }), sliceOf([]))],
  ["a Job is deleted", { workload: job, replicas: 1 }, (s) => s.remove(s.pods[0]).put(sliceOf([]))],
  [
    "a DaemonSet is left with no node to run on",
    { workload: daemonSet(1), replicas: 1 },
    (s) => s.put(deleted(s.pods[0], 10), sliceOf([]), daemonSet(0)),
  ],
  [
    "an operator takes a Pod out of its Service, and then scales to 0",
    { objects: [service({ selector: { app: "web", role: "leader" } })], replicas: 1 },
    (s) => s.put(sliceOf([]), deployment({ fields: { replicas: 0 } }), deleted(s.pods[0], 10)),
  ],
  [
    "a relist shows the same endpoints",
    {},
    (s) =>
      s
        .source("EndpointSlice", "failing")
        .at(50)
        .list("EndpointSlice", [sliceOf(s.pods)]),
  ],
])("there is no outage if %s", (_, setup, act) => {
  expect(act(observing(setup).at(10)).reports("outage-start")).toEqual([]);
});

test.each([
  [{ blueGreen: { activeService: "active", previewService: "web" } }, []],
  [{ canary: { stableService: "stable", canaryService: "web" } }, []],
  [{ blueGreen: { activeService: "web", previewService: "preview" } }, ["selector"]],
])("Argo Rollouts may point only a preview Service at Pods that are not Ready: %j", (strategy, causes) => {
  const scene = observing({ workload: rolloutWith(strategy) });
  scene.at(10).put(sliceOf([]));
  expect(scene.reports("outage-start").map(({ cause }) => cause)).toEqual(causes);
});

test.each([
  ["its rollout stops an old Pod at once", (s) => s.put(deployment({ labels: { version: "2" } }))],
  [
    "a new workload replaces the old one",
    (s) => s.put(deployment({ name: "next", labels: { version: "2" } })).remove(s.workload),
  ],
])("a new selector causes an outage until a new Pod is Ready, also where %s", (_, upgrade) => {
  const scene = observing({ replicas: 1 });
  scene.at(10).put(service({ selector: { version: "2" } }), sliceOf([]));
  upgrade(scene).put(deleted(scene.pods[0], 10));
  scene.at(25).put(sliceOf([running(scene.workload, "c")]));
  expect(scene.reports("outage")).toMatchObject([{ cause: "selector", seconds: 15 }]);
});

test("a Service with no selector is not told to check it", () => {
  const scene = observing({ objects: [service({ selector: undefined })] });
  expect(scene.at(10).put(sliceOf([])).reports("outage-start")).toMatchObject([{ cause: "unknown" }]);
});

test.each([
  ["it is Ready again", (s, pod) => s.put(pod, sliceOf([pod]))],
  ["it is deleted", (s, pod) => s.put(deleted(pod, 40))],
])("the outage of a Pod with no controller lasts until %s", (_, end) => {
  const bare = (pod) => ({ ...pod, metadata: { ...pod.metadata, ownerReferences: undefined } });
  const scene = observing({ pods: [bare(running(deployment()))] });
  scene.at(10).put(bare(unready(scene)), sliceOf([]));
  end(scene.at(40), scene.pods[0]);
  expect(scene.reports("outage")).toMatchObject([{ workload: "Pod/web-a", seconds: expect.closeTo(30, 0) }]);
});

test("an outage ends when its workload is scaled to 0, and the later start is no new one", () => {
  const scene = observing({ replicas: 1 });
  scene
    .at(10)
    .put(unready(scene), sliceOf([]))
    .at(30)
    .put(deployment({ fields: { replicas: 0 } }));
  scene
    .at(100)
    .put(scene.workload)
    .at(105)
    .put(sliceOf([running(scene.workload, "c")]));
  expect(scene.reports("outage")).toMatchObject([{ seconds: expect.closeTo(20, 0) }]);
});

test("an outage that a resumed watch delivers all at once has the API server's length", () => {
  const scene = observing({ replicas: 1 });
  scene.source("EndpointSlice", "failing").at(10).put(unready(scene)).at(30).put(scene.pods[0]);
  scene
    .at(60)
    .source("EndpointSlice", "live")
    .put(sliceOf([], { at: 10 }), sliceOf(scene.pods, { at: 30 }));
  expect(scene.reports("outage")).toMatchObject([{ cause: "readiness", seconds: 20 }]);
});

test("an outage that spans a relist is reported once, and its length is approximate if it ended in the gap", () => {
  const scene = observing({ replicas: 1 });
  scene
    .at(10)
    .put(unready(scene), sliceOf([], { at: 10 }))
    .at(20)
    .list("EndpointSlice", [sliceOf([], { at: 10 })]);
  scene
    .at(25)
    .source("EndpointSlice", "failing")
    .at(90)
    .list("EndpointSlice", [sliceOf(scene.pods, { at: 40 })]);
  expect(scene.reports("outage")).toMatchObject([{ seconds: 30, approximate: true }]);
  expect(scene.reports("outage-start")).toHaveLength(1);
});
