import { expect, test } from "vitest";
import { detachedPod, heldSince } from "../support/held.js";
import { deployment, service } from "../support/objects.js";
import { clusterWith, eventsOf, runPatrol } from "../support/patrol.js";
import { WEBHOOK } from "../support/patrol-api.js";

test("patrol reports a Pod that stays detached, also once the webhook has been removed, but not a hold in progress", async () => {
  const [held, left] = [detachedPod("a", heldSince(1)), detachedPod("b", heldSince(900))];
  const api = await clusterWith([deployment({ metadata: { uid: "deployment" } }), service(), held]);
  const { settled, metric, rules } = await runPatrol(api);
  await settled();
  expect(rules()).not.toContain("replace-first");

  api.put(left);
  await expect
    .poll(() => eventsOf(api, "ReplaceFirst"))
    .toMatchObject([
      {
        type: "Warning",
        involvedObject: { kind: "Deployment", name: "web" },
        message: expect.stringContaining("delete pod b"),
      },
    ]);
  api.remove(WEBHOOK);
  await expect.poll(rules).toEqual(["replace-first"]);
  await settled();
  expect(await metric('left_detached{namespace="shop"}')).toBe(1);
  api.remove(left);
  await expect.poll(() => metric("left_detached")).toBe(0);
});
