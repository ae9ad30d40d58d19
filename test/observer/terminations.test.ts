// Made-up watch events. test/e2e/node/watch.test.ts meets a real kubelet.
import { describe, expect, test } from "vitest";
import {
  deleted,
  disruptionTarget,
  exited,
  hookFailure,
  observing,
  running,
  sliceOf,
  stamp,
} from "../support/endings.js";
import { container, deployment, namespaceObject, ours, runs, service, sleeps, workload } from "../support/objects.js";

const DELETED = 10.6;
const sidecar = (fields) => container({ name: "logger", image: "shop/logger:1", ports: undefined, ...fields });
const grace = (terminationGracePeriodSeconds) => ({ terminationGracePeriodSeconds });

/** Deletes one of two Pods. `exits` are [seconds after the deletion, exit code, reason]. */
function end({
  exits,
  skew,
  lag = 0.5,
  objects,
  denied,
  hookFails,
  hookFailsAfter = 0,
  edit = (pod) => pod,
  ...manifest
}) {
  const scene = observing({ workload: deployment({ fields: { replicas: 2 }, ...manifest }), objects, denied });
  const stopping = deleted(scene.pods[0], DELETED);
  scene.at(DELETED).put(stopping, sliceOf(scene.pods.slice(1)));
  if (hookFails) scene.put(hookFailure(stopping, DELETED + hookFailsAfter + (skew ?? 0), hookFails));
  const at = DELETED + Math.max(...Object.values(exits).map(([after]) => after ?? 0)) + lag;
  const absolute = Object.entries(exits).map(([name, [after, ...rest]]) => [
    name,
    [after === null ? null : DELETED + after, ...rest],
  ]);
  const last = edit(exited(stopping, at, Object.fromEntries(absolute), { skew }));
  // The kubelet's own delete rewrites both fields.
  const final = deleted(last, at, { grace: 0 });
  const reports = scene.at(at).put(last, final).remove(final).reports("termination");
  expect(reports).toHaveLength(1);
  return reports[0];
}

const CASES = [
  ["an exit at once", { exits: { app: [0.1] } }, "early", "no-sleep"],
  [
    "one Pod of a Recreate Deployment",
    { fields: { replicas: 2, strategy: { type: "Recreate" } }, exits: { app: [0.1] } },
    "early",
    "recreate",
  ],
  ["an exit after 3 s", { exits: { app: [3] } }, "early", "no-sleep"],
  ["a sleep of 2 s", { app: sleeps(2), exits: { app: [2.1] } }, "early", "short-sleep"],
  ["a sleep of exactly 5 s", { app: sleeps(5), exits: { app: [5.05] } }, "clean"],
  [
    "a sleep that did not run",
    { app: runs("sh", "-c", "sleep 15"), exits: { app: [0.2] } },
    "early",
    "hook-ended-early",
  ],
  ["an app's own delay", { exits: { app: [8] } }, "clean"],
  ["exit status 143 after a sleep", { app: sleeps(15), exits: { app: [15.1, 143] } }, "clean"],
  ["a worker that exits at once", { objects: [], exits: { app: [0.1, 143] } }, "clean"],
  [
    "a Pod that is only scraped",
    {
      app: { ports: [{ name: "metrics", containerPort: 9090 }] },
      objects: [service({ ports: [{ name: "metrics", port: 9090 }] })],
      exits: { app: [0.1] },
    },
    "clean",
  ],
  ["a failed hook", { app: runs("flush"), hookFails: "app", exits: { app: [0.1] } }, "hook-failed", "hook-failed"],
  [
    "a failed hook, then a kill",
    { app: runs("flush"), hookFails: "app", exits: { app: [30.2, 137] } },
    "hook-failed",
    "hook-failed",
  ],
  ["a kill at the deadline", { exits: { app: [30.2, 137] } }, "killed", "grace-period"],
  ["a kill after a sleep", { app: sleeps(15), exits: { app: [30.2, 137] } }, "killed", "grace-period"],
  ["an exit just in time", { app: sleeps(15), exits: { app: [29.8] } }, "clean"],
  [
    "a hook that outlasts the grace period",
    { app: runs("sleep", "60"), exits: { app: [30.1] } },
    "killed",
    "hook-too-long",
  ],
  [
    "a hook that dies with its container",
    { app: runs("sleep", "60"), hookFails: "app", hookFailsAfter: 30.2, exits: { app: [30.1] } },
    "killed",
    "hook-too-long",
  ],
  ["running out of memory", { app: sleeps(5), exits: { app: [6, 137, "OOMKilled"] } }, "killed", "out-of-memory"],
  ["a kill -9 well before the deadline", { exits: { app: [9, 137] } }, "clean"],
  ["a made-up 137", { exits: { app: [null, 137, "ContainerStatusUnknown"] }, lag: 31 }, "unknown", "no-final-state"],
  ["a slow status update", { exits: { app: [0.1] }, lag: 9 }, "early", "no-sleep"],
  [
    "an early app beside a slow sidecar",
    { containers: [container(), sidecar()], exits: { app: [0.1], logger: [20] } },
    "early",
    "no-sleep",
  ],
  [
    "a quick sidecar beside a sleeping app",
    { containers: [sidecar(), container(sleeps(15))], exits: { app: [15.1], logger: [0.1] } },
    "clean",
  ],
  [
    "a native sidecar that ignores SIGTERM",
    {
      app: sleeps(5),
      spec: { initContainers: [sidecar({ restartPolicy: "Always" })], ...grace(9) },
      exits: { app: [5.1], logger: [9.2, 137] },
    },
    "killed",
    "grace-period",
    "logger",
  ],
  [
    "15 s behind an ALB",
    { app: sleeps(15), annotations: ours({ profile: "aws-alb" }), exits: { app: [15.1] } },
    "early",
    "short-sleep",
  ],
  [
    "70 s behind an ALB",
    { app: sleeps(70), spec: grace(100), annotations: ours({ profile: "aws-alb" }), exits: { app: [70.1] } },
    "clean",
  ],
];

describe.each([0, 60, -60, -1.5])("with the node's clock off by %d s", (skew) => {
  test.each(CASES.map(([title, input, ...expected]) => [title, input, expected]))(
    "%s",
    (_, input, [outcome, reason, name = "app"]) => {
      const report = end({ ...input, skew });
      expect(report).toMatchObject({
        namespace: "shop",
        workload: "Deployment/web",
        pod: "web-a",
        outcome,
        reason,
        container: name,
      });
      if (outcome === "clean") expect(report.fix).toBeUndefined();
      else expect([report.message, report.fix]).toEqual([expect.stringContaining(name), expect.any(String)]);
    },
  );
});

test.each([60, -60])("without managedFields, arrival times correct a clock that is %d s off", (skew) => {
  const edit = (pod) => ({ ...pod, metadata: { ...pod.metadata, managedFields: undefined } });
  expect(end({ skew, edit, exits: { app: [0.1] } }).outcome).toBe("early");
  expect(end({ skew, edit, app: sleeps(5), exits: { app: [5.05] } }).outcome).toBe("clean");
});

// A clock that is off by less than 3 s is not corrected, and then hides the 2 s that tell these two apart.
test.each([0, 60, -60])(
  "with a clock %d s off, the time of a kill shows whether an unreadable hook was to blame",
  (skew) => {
    const reasonAfter = (seconds) => end({ app: runs("drain"), exits: { app: [seconds, 137] }, skew }).reason;
    expect([reasonAfter(30.1), reasonAfter(32.1)]).toEqual(["grace-period", "hook-too-long"]);
  },
);

test("a report gives a fix with a value, and never quotes a hook", () => {
  expect(end({ exits: { app: [30.2, 137] } })).toMatchObject({
    seconds: 30,
    exitCode: 137,
    gracePeriod: 30,
    fix: expect.stringMatching(/terminationGracePeriodSeconds .* 60/),
  });
  expect(end({ exits: { app: [0] } }).fix).toContain("softlanding.dev/drain=15");
  const report = end({ app: runs("flush", "--password=hunter2"), hookFails: "app", exits: { app: [0] } });
  expect(JSON.stringify(report)).not.toMatch(/flush|hunter2/);
});

test.each([
  ["Event", { app: runs("flush"), exits: { app: [0.1] } }, "unknown"],
  ["Event", { app: runs("flush"), exits: { app: [30.1, 137] } }, "killed"],
  ["Event", { app: sleeps(15), exits: { app: [15.1] } }, "clean"],
  ["Event", { exits: { app: [0.1] } }, "early"],
  ["Service", { exits: { app: [0.1] } }, "unknown"],
  ["Service", { exits: { app: [9] } }, "clean"],
  ["Deployment", { exits: { app: [0.1] } }, "early"],
])("without %s objects, %j is %s", (kind, input, outcome) => {
  expect(end({ ...input, denied: [kind] }).outcome).toBe(outcome);
});

/** Both Pods of a careless app exit at once. */
function stopAll(scene, options) {
  scene.at(10).put(...scene.pods.map((pod) => deleted(pod, 10, options)), sliceOf([]));
  for (const pod of scene.pods) scene.at(10.5).remove(exited(deleted(pod, 10, options), 10.5, { app: [10.1] }));
  return scene;
}
const outcomes = (scene) => scene.reports("termination").map(({ outcome, reason }) => reason ?? outcome);

describe("stopping on purpose", () => {
  const scaled = (replicas) => deployment({ fields: { replicas } });
  const deleting = (object) => ({ ...object, metadata: { ...object.metadata, deletionTimestamp: stamp(9) } });
  test.each([
    ["scaling to 0", (scene) => stopAll(scene.at(9.9).put(scaled(0)))],
    ["scaling to 0, heard of late", (scene) => stopAll(scene).at(11).put(scaled(0))],
    ["scaling to 0 and up again", (scene) => stopAll(scene.at(9.9).put(scaled(0))).put(scaled(2))],
    ["deleting the workload", (scene) => stopAll(scene.at(9.9).remove(scene.workload))],
    ["deleting it and creating it again", (scene) => stopAll(scene.at(9.9).remove(scene.workload)).put(scene.workload)],
    ["deleting it in the foreground", (scene) => stopAll(scene.at(9.9).put(deleting(scene.workload)))],
    ["deleting its Namespace", (scene) => stopAll(scene.at(9.9).put(deleting(namespaceObject())))],
    [
      "scaling to 0 while that watch is broken",
      (scene) => stopAll(scene.source("Deployment", "failing")).at(40).source("Deployment", "live").put(scaled(0)),
    ],
  ])("%s is neither early nor an outage", (_, act) => {
    const scene = act(observing());
    expect([outcomes(scene), scene.reports("outage-start")]).toEqual([["clean", "clean"], []]);
  });

  test("the same endings are early otherwise, and the fix is the outage's", () => {
    const scene = stopAll(observing(), { disruption: "EvictionByEvictionAPI" });
    expect(outcomes(scene)).toEqual(["no-takeover", "no-takeover"]);
    for (const { message, fix } of scene.reports("termination")) {
      expect(fix).toContain("replace-first");
      expect(message + fix).not.toMatch(/sleep|drain=/);
    }
  });

  test("if the workload can't be read, only a new Pod shows that it is still wanted", () => {
    const lone = stopAll(observing({ denied: ["Deployment"] }));
    expect([outcomes(lone), lone.reports("outage-start")]).toEqual([["unreadable", "unreadable"], []]);
    const replaced = stopAll(observing({ denied: ["Deployment"] }));
    replaced.put(running(replaced.workload, "c", { ready: false, phase: "Pending" }));
    expect([outcomes(replaced), replaced.reports("outage-start").length]).toEqual([["no-takeover", "no-takeover"], 1]);
  });
});

describe("a Pod with a hook", () => {
  const start = (options) => observing({ workload: deployment({ app: runs("drain") }), ...options });
  const finish = (scene, pod = scene.pods[0]) =>
    scene
      .at(10)
      .put(deleted(pod, 10))
      .at(20)
      .remove(exited(deleted(pod, 10), 20, { app: [19.5] }));

  test("waits for an Event that comes after the Pod has gone", () => {
    const scene = start();
    expect(outcomes(finish(scene).at(23).put(hookFailure(scene.pods[0], 19)))).toEqual(["hook-failed"]);
  });

  test("takes an Event that comes before the deletion does", () => {
    const scene = start();
    expect(outcomes(finish(scene.at(9).put(hookFailure(scene.pods[0], 10))))).toEqual(["hook-failed"]);
  });

  test("waits for a broken watch of Events", () => {
    const scene = start();
    finish(scene.source("Event", "failing"))
      .at(60)
      .list("Event", [hookFailure(scene.pods[0], 19)]);
    expect(outcomes(scene)).toEqual(["hook-failed"]);
  });

  test("gives up on a watch of Events that stays broken", () => {
    expect(outcomes(finish(start().source("Event", "failing")))).toEqual(["unreadable"]);
  });

  test("is not blamed for a failure before a liveness restart", () => {
    const scene = start();
    const restarted = running(scene.workload, "a", {
      status: { restartCount: 1, state: { running: { startedAt: stamp(7) } } },
    });
    scene.at(6).put(hookFailure(restarted, 6)).at(8).put(restarted);
    expect(outcomes(finish(scene, restarted))).toEqual(["clean"]);
  });
});

describe("missing evidence", () => {
  test("a forced delete is unknown, also after an ordinary one", () => {
    const scene = observing();
    const [first, second] = scene.pods.map((pod) => deleted(pod, 10, { grace: 0 }));
    scene.at(8).put(deleted(scene.pods[1], 8)).at(10).put(first, second).remove(first).remove(second);
    expect(outcomes(scene)).toEqual(["forced-delete", "forced-delete"]);
  });

  test("a Pod on a silent node is unknown, once, though it is deleted much later", () => {
    const scene = observing();
    const stopping = deleted(scene.pods[0], 10, { disruption: "DeletionByTaintManager" });
    expect(scene.at(10).put(stopping).at(45).soFar()).toEqual([]);
    expect(outcomes(scene)).toEqual(["no-final-state"]);
    expect(outcomes(scene.remove(deleted(stopping, 400, { grace: 0 })))).toEqual(["no-final-state"]);
  });

  test("a Pod that ends inside a gap is unknown, and a relist repeats nothing", () => {
    const workload = deployment();
    const [ended, vanished, cut, kept, held] = ["a", "b", "c", "d", "e"].map((suffix) => running(workload, suffix));
    const scene = observing({ workload, pods: [ended, vanished, cut, kept, held] });
    const finalized = exited(deleted(held, 1), 9, { app: [8] });
    scene.at(1).put(deleted(ended, 1), deleted(cut, 1), deleted(held, 1));
    scene
      .at(9)
      .remove(exited(deleted(ended, 1), 9, { app: [8] }))
      .put(finalized);
    scene.at(12).source("Pod", "failing").at(200).list("Pod", [kept, finalized]).at(250).list("Pod", [kept, finalized]);
    const byPod = scene.reports("termination").map(({ pod, outcome, reason }) => `${pod} ${reason ?? outcome}`);
    expect(byPod.sort()).toEqual(["web-a clean", "web-b watch-gap", "web-c watch-gap", "web-e clean"]);
  });

  test.each([
    [runs("sleep", "5"), 15.1, "clean"],
    [{}, 10.1, "no-sleep"],
  ])("a status that waited for the API server is not taken for a slow clock: %j", (app, exit, expected) => {
    const scene = observing({ workload: deployment({ app }) });
    const stopping = deleted(scene.pods[0], 10);
    const status = exited(stopping, exit + 0.5, { app: [exit] });
    status.metadata.managedFields[0].time = stamp(60);
    scene.at(10).put(stopping).at(10.2).source("Pod", "failing").at(59).source("Pod", "live").at(60).remove(status);
    expect(outcomes(scene)).toEqual([expected]);
  });

  test("events that a resumed watch delivers all at once keep their real times", () => {
    const scene = observing();
    const stopping = deleted(scene.pods[0], 10);
    scene
      .source("Pod", "failing")
      .at(40)
      .source("Pod", "live")
      .put(stopping)
      .remove(exited(stopping, 25.5, { app: [25] }));
    expect(scene.reports("termination")).toMatchObject([{ outcome: "clean", seconds: 15 }]);
  });

  test.each([
    [{ app: [20.3, 137] }, true, "grace-period"],
    [{ app: [2] }, true, "clean"],
    [{ app: [-9] }, false, "watch-gap"],
  ])("a Pod that was already stopping, and exits with %j", (exits, ready, expected) => {
    const workload = deployment();
    const stopping = deleted(running(workload, "a", { ready }), -10);
    const scene = observing({ workload, pods: [stopping, running(workload, "b")] });
    const at = Math.max(0, exits.app[0]) + 0.5;
    expect(outcomes(scene.at(at).remove(exited(stopping, at, exits)))).toEqual([expected]);
  });
});

describe("other Pods", () => {
  test("the kubelet's own eviction is reported when it happens, and not again when the remains are deleted", () => {
    const scene = observing();
    const remains = exited(
      scene.pods[0],
      10,
      { app: [10, 137] },
      { conditions: [disruptionTarget("TerminationByKubelet")] },
    );
    expect(scene.at(10).put(remains).reports("termination")).toMatchObject([
      { outcome: "killed", reason: "node-stopped-it" },
    ]);
    expect(scene.remove(deleted(remains, 400, { grace: 0 })).reports("termination")).toHaveLength(1);
    expect(
      observing({ pods: [remains] })
        .remove(remains)
        .reports("termination"),
    ).toEqual([]);
  });

  test("a Job's Pod is not reported", () => {
    const scene = observing({ workload: deployment({ spec: { restartPolicy: "Never" } }) });
    expect(stopAll(scene).reports("termination")).toEqual([]);
  });

  test.each([
    [
      "never started",
      { ready: false, phase: "Pending", status: { state: { waiting: {} } } },
      [null, 137, "ContainerStatusUnknown"],
    ],
    [
      "had crashed",
      { ready: false, status: { state: { terminated: { exitCode: 137, reason: "OOMKilled" } } } },
      [-50, 137, "OOMKilled"],
    ],
    ["was not Ready", { ready: false }, [10.1]],
  ])("a Pod that %s is clean", (_, state, exit) => {
    const scene = observing();
    const pod = running(scene.workload, "c", state);
    scene
      .put(pod)
      .at(10)
      .put(deleted(pod, 10))
      .remove(exited(deleted(pod, 10), 10.5, { app: exit }));
    expect(outcomes(scene)).toEqual(["clean"]);
  });

  test("a sole writer is not told to add a sleep blindly", () => {
    const volumes = [{ name: "data", persistentVolumeClaim: { claimName: "data" } }];
    const report = end({
      fields: { replicas: 1 },
      app: { volumeMounts: [{ name: "data" }] },
      spec: { volumes },
      exits: { app: [0.1] },
    });
    expect(report).toMatchObject({
      outcome: "early",
      reason: "unsafe-overlap",
      fix: expect.stringContaining("corrupt"),
    });
  });
});

test("a DaemonSet that is reached node by node is told to surge, since its Service as a whole has no outage", () => {
  const updateStrategy = { type: "RollingUpdate", rollingUpdate: { maxSurge: 0, maxUnavailable: 1 } };
  const agent = workload("DaemonSet", { fields: { updateStrategy } });
  const scene = observing({ workload: agent, objects: [service({ internalTrafficPolicy: "Local" })] });
  const stopping = deleted(scene.pods[0], 10);
  scene.at(10).put(stopping, sliceOf(scene.pods.slice(1)), exited(stopping, 10, { app: [10] }));
  expect(scene.reports("termination")).toMatchObject([
    { outcome: "early", reason: "node-local", fix: expect.stringContaining("maxSurge: 1") },
  ]);
  expect(scene.reports("outage-start")).toEqual([]);
});
