import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { apply, KUBECONFIG, kubectl, makeNamespace, startWebhook, tryKubectl } from "../../support/cluster.js";
import { deployment, pod, review, service } from "../../support/objects.js";

test("while the API server restarts, patching goes on, nothing is denied, and then the view catches up", async () => {
  const webhook = await startWebhook();
  onTestFinished(() => webhook.remove());
  const namespace = await makeNamespace("outage");
  await apply([deployment({ namespace }), deployment({ namespace, name: "doomed" })]);
  const wrong = review(service({ namespace, targetPort: 81 }));
  expect((await webhook.send("validate", wrong)).allowed).toBe(false);
  const cached = () => webhook.metric('softlanding_cache_objects{kind="Deployment"}');
  const listed = async () => (await kubectl("get deployments -A -o name")).trim().split("\n").length;
  await expect.poll(async () => (await cached()) - (await listed())).toBe(0);
  const watches = async () => (await webhook.page()).match(/^softlanding_cache_connected.*/gm).sort();
  await expect.poll(watches).not.toContainEqual(expect.stringMatching(/ 0$/));
  const connected = await watches();
  expect(connected).toContain('softlanding_cache_connected{kind="Deployment"} 1');

  process.kill(Number(readFileSync(join(dirname(KUBECONFIG), "kube-apiserver.pid"), "utf8")), "SIGKILL");
  await expect.poll(() => webhook.metric("softlanding_cache_connected")).toBe(0);
  expect((await webhook.get("/readyz")).status).toBe(200);
  expect((await webhook.send("mutate", review(pod({ namespace })))).patch).toBeDefined();
  expect(await webhook.send("validate", wrong)).toMatchObject({
    allowed: true,
    warnings: [expect.stringContaining("the cluster could not be read")],
  });

  const before = await cached();
  await expect.poll(async () => (await tryKubectl("delete deployment doomed -n outage")).status).toBe(0);
  await expect.poll(watches).toEqual(connected);
  await expect.poll(cached).toBe(before - 1);
  expect((await webhook.send("validate", wrong)).allowed).toBe(false);
  expect(await webhook.metric("softlanding_cache_errors_total")).toBeGreaterThan(0);

  // The controllers have to be back too, for the tests that follow.
  await makeNamespace("after-outage");
  await apply(deployment({ namespace: "after-outage" }));
  await expect.poll(() => kubectl("get pods -n after-outage -o name"), { timeout: 120_000 }).toContain("pod/web");
});
