import { describe, expect, test } from "vitest";
import { detachedPod, heldSince } from "../support/held.js";
import { deployment, service } from "../support/objects.js";
import { app, clusterWith, eventsOf, runPatrol } from "../support/patrol.js";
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

describe("patrol's advice for a single replica", () => {
  const [{ clientConfig, namespaceSelector }] = WEBHOOK.webhooks;
  const validating = (...webhooks) => ({
    ...WEBHOOK,
    kind: "ValidatingWebhookConfiguration",
    webhooks: webhooks.map((fields) => ({ clientConfig, namespaceSelector, ...fields })),
  });
  const [validate, evict] = [{ name: "validate.softlanding.dev" }, { name: "evict.softlanding.dev" }];

  async function adviceWith(configuration, fault) {
    const api = await clusterWith([configuration, ...app({ fields: { replicas: 1 } }).objects]);
    api.fault = fault;
    await runPatrol(api, { policy: { rules: { "single-replica": { mode: "warn" } } } });
    return { api, advice: () => JSON.stringify(api.all("Report")) };
  }

  test("follows the installation and removal of replace-first", async () => {
    const { api, advice } = await adviceWith(validating(validate));
    await expect.poll(advice).toContain("install the replace-first component");
    api.put(validating(validate, evict));
    await expect.poll(advice).toContain("replace-first covers only its evictions");
    api.put(validating(validate));
    await expect.poll(advice).toContain("install the replace-first component");
  });

  test("does not count on a replace-first that leaves the Namespace out", async () => {
    const { advice } = await adviceWith(validating({ ...evict, namespaceSelector: { matchLabels: { team: "a" } } }));
    await expect.poll(advice).toContain("install the replace-first component");
  });

  test("is still given under an older role, which can't see whether it is installed", async () => {
    const refuse = ({ path }, answer) => path.endsWith("/validatingwebhookconfigurations") && answer(403, {});
    const { advice } = await adviceWith(validating(validate, evict), refuse);
    await expect.poll(advice).toContain("use the replace-first component");
  });
});
