import { expect, test } from "vitest";
import { connect } from "../../src/client/credentials.ts";
import { recentProblems } from "../../src/patrol/recent.ts";
import { deleted, exited, hookFailure, running, sliceOf } from "../support/endings.js";
import { namespaceObject, runs } from "../support/objects.js";
import { app, clusterWith, eventsOf, runPatrol } from "../support/patrol.js";

function exitAtOnce(api, pod) {
  const now = { epoch: Date.now() };
  const stopping = api.put(deleted(pod, 0, now));
  api.remove(api.put(exited(stopping, 0, { app: [0] }, now)));
}

test("bad endings give one Event for the workload with a count, and its Pods no longer count as protected", async () => {
  const readinessProbe = { tcpSocket: { port: 8080 } };
  const web = app({ patched: false, app: { ...runs("flush", "--password=hunter2"), readinessProbe } });
  const hidden = app({ patched: false, namespace: "opted-out" });
  const pods = ["a", "b", "c", "d"].map((suffix) => running(web.workload, suffix));
  const other = running(hidden.workload, "z");
  const optedOut = namespaceObject({ "softlanding.dev/enabled": "false" }, undefined, "opted-out");
  const api = await clusterWith([...web.objects, ...pods, sliceOf(pods), optedOut, ...hidden.objects, other]);
  const patrol = await runPatrol(api);
  await patrol.settled();
  expect(await patrol.metric("protected_pods")).toBe(4);

  exitAtOnce(api, other);
  for (const pod of pods.slice(0, 3)) {
    api.put(hookFailure(pod, 0, "app", Date.now()));
    exitAtOnce(api, pod);
  }
  await expect
    .poll(() => eventsOf(api, "PreStopHookFailed"))
    .toMatchObject([
      { count: 3, type: "Warning", involvedObject: { kind: "Deployment", name: "web", uid: "uid-web" } },
    ]);
  await patrol.settled();
  expect(eventsOf(api, "PreStopHookFailed")[0].message).not.toContain("hunter2");
  expect(eventsOf(api, "StoppedEarly")).toEqual([]);
  const counts = [
    'terminations_total{namespace="shop",outcome="hook-failed",patched="false"}',
    "terminations_total",
    "serving_pods",
    "protected_pods",
  ];
  expect(await Promise.all(counts.map(patrol.metric))).toEqual([3, 3, 1, 0]);

  const client = await connect({ kubeconfig: api.kubeconfig });
  expect(await recentProblems(client, "shop", Date.now())).toMatchObject([
    { kind: "Deployment", name: "web", outcome: "hook-failed", count: 3 },
  ]);
  expect(await recentProblems(client, "shop", Date.now() + 3_700_000)).toEqual([]);
  client.close();

  await patrol.stop();
  const restarted = await runPatrol(api);
  await restarted.settled();
  expect([await restarted.metric("protected_pods"), eventsOf(api, "PreStopHookFailed")[0].count]).toEqual([0, 3]);
});

test("an outage is one Event on the Service, written when it begins and again when it ends", async () => {
  const web = app({ patched: false });
  const pod = running(web.workload);
  const api = await clusterWith([...web.objects, pod, sliceOf([pod])]);
  const patrol = await runPatrol(api);
  await patrol.settled();

  exitAtOnce(api, pod);
  api.put(sliceOf([]));
  const outages = () => eventsOf(api, "ServiceOutage");
  await expect
    .poll(outages)
    .toMatchObject([{ involvedObject: { kind: "Service" }, message: expect.stringContaining("has no Ready") }]);
  expect(await patrol.metric("services_down")).toBe(1);
  expect(await patrol.metric("outage_seconds_total")).toBeGreaterThan(1);

  api.put(sliceOf([running(web.workload, "b")]));
  await expect
    .poll(outages)
    .toMatchObject([{ count: 1, message: expect.stringContaining("had no Ready endpoint for") }]);
  const seconds = Number(/for ([\d.]+) s/.exec(outages()[0].message)[1]);
  await expect.poll(() => patrol.metric("terminations_total")).toBe(1);
  expect(await Promise.all(["services_down", "outages_total", "outage_seconds_total"].map(patrol.metric))).toEqual([
    0,
    1,
    expect.closeTo(seconds, -0.5),
  ]);
  // The outage is the finding, not the early exit.
  expect(eventsOf(api, "StoppedEarly")).toEqual([]);
});
