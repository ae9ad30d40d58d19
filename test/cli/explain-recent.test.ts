import { expect, test } from "vitest";
import { stamp } from "../support/endings.js";
import { runs } from "../support/objects.js";
import { app, clusterWith } from "../support/patrol.js";
import { softlanding } from "../support/program.js";

const event = (reason, kind, name, message, secondsAgo = 600) => ({
  apiVersion: "v1",
  kind: "Event",
  metadata: {
    name: `${name}.${reason}`,
    namespace: "shop",
    labels: { "app.kubernetes.io/managed-by": "softlanding-patrol" },
  },
  involvedObject: { kind, name },
  reason,
  message,
  count: 3,
  lastTimestamp: stamp(-secondsAgo, Date.now()),
});

test("explain shows what patrol saw, and gives no all-clear to a workload whose hook has just failed", async () => {
  const { objects } = app({ app: runs("sleep", "15") });
  const api = await clusterWith([
    ...objects,
    event("PreStopHookFailed", "Deployment", "other", "Not this one."),
    event("StoppedEarly", "Deployment", "web", "Too old.", 4000),
  ]);
  const explain = async () =>
    (await softlanding(["explain", "deployment/web", "-n", "shop", "--kubeconfig", api.kubeconfig])).stdout;
  const control = await explain();
  expect([control.includes("Every container serves"), control.includes("Seen by patrol")]).toEqual([true, false]);

  api.put(event("PreStopHookFailed", "Deployment", "web", "[hook-failed] The hook of app failed.\u001b[2J"));
  api.put(event("ServiceOutage", "Service", "web", "[outage] Service web had no Ready endpoint."));
  const text = await explain();
  expect(text).toMatch(
    /Seen by patrol\n +outage 3 times, last 10 minutes ago\n +Service web had no[^\n]+\n +hook-failed .*\n +The hook of app failed/,
  );
  expect([text.includes("Every container serves"), text.includes("\u001b")]).toEqual([false, false]);
});
