// The install's webhook configurations and policy, without its Pods: these checks of doctor read only stored objects.
import { afterAll, expect, test } from "vitest";
import { apply, kubectl } from "../../support/cluster.js";
import { policyText, softlanding, succeed } from "../../support/program.js";
import { find, renderOverlay } from "../../support/render.js";

const CONFIGURATIONS = "mutatingwebhookconfiguration/00-softlanding validatingwebhookconfiguration/softlanding";
const KINDS = ["Namespace", "ConfigMap", "MutatingWebhookConfiguration", "ValidatingWebhookConfiguration"];

async function install(components) {
  const objects = (await renderOverlay("opt-in", components)).filter(({ kind }) => KINDS.includes(kind));
  await apply(objects);
  return objects;
}

async function doctorOn(name) {
  const { checks } = JSON.parse((await softlanding(["doctor", "-o", "json"])).stdout);
  return checks.find(({ check }) => check === name);
}

async function expectRepairOf(webhook) {
  expect(await doctorOn("certificate")).toMatchObject({
    status: "fail",
    message: expect.stringContaining(`The webhook ${webhook} in`),
    fix: expect.stringContaining("run certs/generate"),
  });
  await succeed("certs/generate", []);
  expect((await doctorOn("certificate")).status).toBe("ok");
}

afterAll(() =>
  kubectl(
    `delete --ignore-not-found -n softlanding-system ${CONFIGURATIONS} secret/softlanding-tls configmap/softlanding-policy`,
  ),
);

test("certs/generate, as doctor advises, mends a new eviction webhook and an install after the emergency switch", async () => {
  await install([]);
  await succeed("certs/generate", []);
  await install(["replace-first"]);
  await expectRepairOf("evict.softlanding.dev");

  await kubectl(`delete ${CONFIGURATIONS}`);
  await install([]);
  await expectRepairOf("mutate.softlanding.dev");
});

test("doctor finds a typo in the stored policy", async () => {
  const stored = find(await install([]), "ConfigMap");
  expect((await doctorOn("policy")).status).toBe("ok");
  await apply({ ...stored, data: { "policy.yaml": policyText({ templates: "nevr" }) } });
  expect(await doctorOn("policy")).toMatchObject({ status: "fail", message: expect.stringContaining('"nevr"') });
});
