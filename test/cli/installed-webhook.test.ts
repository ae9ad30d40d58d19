// Where the commands and the installed webhook see different objects, against a stand-in API server.
import { readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { mutate } from "../support/admission.js";
import { startFakeApi } from "../support/fake-api.js";
import { configuration, policyConfigMap } from "../support/installed.js";
import { autoscaler, deployment, ingress, namespaceObject, pod, podOf, service, workload } from "../support/objects.js";
import { fileWith, policyText, softlanding } from "../support/program.js";

const RBAC = parseAllDocuments(readFileSync("deploy/base/rbac.yaml", "utf8")).map((each) => each.toJS());
const web = deployment({ fields: { replicas: 3 } });
const alb = ingress({ className: "alb", annotations: { "alb.ingress.kubernetes.io/target-type": "ip" } });
const scaled = autoscaler({ scaleTargetRef: { kind: "StatefulSet", name: "web" }, minReplicas: 3 });

/** The shipped install, with a role that lacks one resource. */
function installWithout(resource, webhook = {}) {
  const trim = (rule) => ({ ...rule, resources: rule.resources.filter((each) => each !== resource) });
  const rbac = RBAC.map((object) => (object.rules ? { ...object, rules: object.rules.map(trim) } : object));
  return [namespaceObject(), service(), configuration("Mutating", webhook), ...rbac];
}

async function cluster(objects, fault) {
  const api = await startFakeApi(objects);
  api.fault = fault;
  onTestFinished(() => api.stop());
  const run = async (...args) => (await softlanding([...args, "-n", "shop", "--kubeconfig", api.kubeconfig])).stdout;
  return {
    api,
    explain: async (...args) => (await run("explain", ...args)).replace(/\s+/g, " "),
    audit: async (id, ...args) =>
      JSON.parse(await run("audit", "-o", "json", ...args)).findings.filter(({ rule }) => rule === id),
  };
}

const running = (object) => ({
  ...object,
  metadata: { ...object.metadata, name: "web-0" },
  status: { phase: "Running" },
});

test.each([
  ["ingresses", "deploy/web", [web, alb], "a 15 s sleep, where this command shows a 70 s sleep"],
  ["horizontalpodautoscalers", "sts/web", [workload("StatefulSet"), scaled], "no sleep, where this command shows a 15"],
])("both commands say so when the webhook may not list %s", async (resource, reference, objects, difference) => {
  const { api, audit, explain } = await cluster([...installWithout(resource), ...objects]);
  const message = expect.stringMatching(`${difference}.* does not let it list ${resource}\\.`);
  expect(await audit("installed-webhook")).toMatchObject([{ level: "warn", reason: "missing-rights", message }]);
  expect(await explain(reference)).toEqual(message);
  expect(new Set(api.requests.map(({ method }) => method))).toEqual(new Set(["GET"]));
});

test.each([
  ["has the shipped role", [...installWithout("nothing"), web, alb]],
  ["lacks a right that changes nothing", [...installWithout("ingresses"), web, ingress()]],
  ["is not installed", [namespaceObject(), service(), web, alb]],
  ["has rights that the user can't see", [...installWithout("ingresses"), web, alb], "ClusterRoleBinding"],
])("they say nothing of a webhook that %s", async (_, objects, hidden) => {
  const fault = ({ kind }, answer) => hidden && kind === hidden && answer(403, { message: "no" });
  const { audit, explain } = await cluster(objects, fault);
  expect(await audit("installed-webhook")).toEqual([]);
  expect(await explain("deploy/web")).toMatch(/^Deployment shop\/web(?!.*installed webhook)/);
});

test("with --policy, a difference from the installed policy is advice", async () => {
  const { audit } = await cluster([...installWithout("nothing"), policyConfigMap(policyText({})), web]);
  const policy = fileWith(policyText({ rules: { "prestop-drain": { drain: 20 } } }));
  expect(await audit("installed-webhook", "--policy", policy)).toMatchObject([
    {
      level: "audit",
      reason: "other-policy",
      message: expect.stringContaining("15 s sleep, where this command shows a 20"),
    },
  ]);
  expect(await audit("installed-webhook", "--policy", fileWith(policyText({})))).toEqual([]);
});

test("explain says when the webhook skips the Namespace, or sees more than the user", async () => {
  const optIn = { namespaceSelector: { matchLabels: { "softlanding.dev/enabled": "true" } } };
  const uncovered = await cluster([...installWithout("nothing", optIn), web]);
  expect(await uncovered.explain("deploy/web")).toContain("does not cover Namespace shop");
  const fault = ({ kind }, answer) => kind === "Ingress" && answer(403, { message: "no" });
  const blind = await cluster([...installWithout("nothing"), web, alb], fault);
  expect(await blind.explain("deploy/web")).toContain("may decide differently: you may not list ingresses");
});

test("a Pod from before its Ingress is advice, and one from after it is not reported", async () => {
  const madeWith = (...objects) => running(mutate(podOf(web), { cluster: [web, service(), ...objects] }).object);
  const { api, audit } = await cluster([...installWithout("nothing"), web, alb, madeWith()]);
  expect(await audit("missed-pod")).toMatchObject([
    { level: "audit", reason: "other-sleep", message: expect.stringMatching(/sleeps 15 s.* 70 s.*rollout restart/) },
  ]);
  api.put(madeWith(alb));
  expect(await audit("missed-pod")).toEqual([]);
});

test("a Pod from before its autoscaler, which has no sleep at all, is a warning", async () => {
  const set = workload("StatefulSet");
  const first = mutate(pod({ owner: { kind: "StatefulSet", name: "web" } }), { cluster: [set, service()] }).object;
  const { audit } = await cluster([...installWithout("nothing"), set, scaled, running(first)]);
  expect(await audit("missed-pod")).toMatchObject([
    { level: "warn", message: expect.stringMatching(/without prestop-drain.*autoscaler/) },
  ]);
});
