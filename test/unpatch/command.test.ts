// Faults that a real API server can't be made to show on demand. test/e2e/api/unpatch.test.ts has the rest.
import { expect, onTestFinished, test } from "vitest";
import { mutate } from "../support/admission.js";
import { startFakeApi } from "../support/fake-api.js";
import { deployment, named, namespaceObject, podOf, service } from "../support/objects.js";
import { softlanding } from "../support/program.js";

const web = { ...mutate(deployment(), { cluster: [service()] }).object, status: { availableReplicas: 1 } };
const isWrite = ({ method, query }) => method === "PATCH" && !query.dryRun;

async function start(fault = () => false, objects = []) {
  const api = await startFakeApi([namespaceObject(), service(), web, ...objects]);
  onTestFinished(api.stop);
  api.fault = (request, answer) =>
    fault(request, answer, api) || (request.method === "PATCH" && answer(200, { spec: request.body.at(-1).value }));
  const run = (...args) => softlanding(["unpatch", "--kubeconfig", api.kubeconfig, "--timeout=1", ...args]);
  return { api, run };
}

test.each([
  [["service/web"], "write KIND/NAME"],
  [["-A", "-n", "shop"], "can't be combined"],
  [["-A", "deploy/web"], "can't be combined"],
  [["-n", ""], "needs the name"],
  [["-n", "shpo"], "There is no Namespace shpo"],
  [["deploy/wbe", "-n", "shop"], "There is no Deployment wbe"],
  [["-n", "shop"], "answer y, or pass --yes"],
])("%j exits with 2, says why and writes nothing", async (args, message) => {
  const { api, run } = await start();
  expect(await run(...args)).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
  expect(api.requests.filter(isWrite)).toEqual([]);
});

test("it does not go on without seeing the Pods", async () => {
  const { run } = await start(({ kind }, answer) => kind === "Pod" && answer(403, { message: "forbidden" }));
  expect(await run("-A", "--yes")).toMatchObject({ status: 2, stderr: expect.stringContaining("may not list") });
});

test("an invalid policy in the cluster does not stop it", async () => {
  const metadata = { namespace: "softlanding-system", name: "softlanding-policy" };
  const { api, run } = await start(undefined, [{ kind: "ConfigMap", metadata, data: { "policy.yaml": "rulez: 1" } }]);
  expect(await run("-A", "--dry-run")).toMatchObject({ status: 0, stdout: expect.stringContaining("1 Deployment") });
  expect(api.requests.some(({ name }) => name === metadata.name)).toBe(true);
});

test("a conflict is read and written again", async () => {
  let conflicts = 2;
  const { api, run } = await start((request, answer) => isWrite(request) && conflicts-- > 0 && answer(409, {}));
  expect((await run("-A", "--yes")).stdout).toContain("Deployment shop/web is unpatched.");
  expect(api.requests.filter(isWrite)).toHaveLength(3);
});

test("an outage that appears after the plan was shown is not started", async () => {
  const recreated = { ...web, spec: { ...web.spec, strategy: { type: "Recreate" } } };
  const { api, run } = await start(({ query }, _, server) => void (query.dryRun && server.put(recreated)));
  expect(await run("-A", "--yes")).toMatchObject({ status: 1, stdout: expect.stringContaining("changed after") });
  expect(api.requests.filter(isWrite)).toEqual([]);
});

test("a refusal is shown as text", async () => {
  const message = "a probe is required\n\u001b[31m";
  const { run } = await start(({ method }, answer) => method === "PATCH" && answer(403, { message }));
  expect(await run("-A", "--yes")).toMatchObject({
    status: 1,
    stdout: expect.stringContaining("refused the change: a probe is required\\n\\u001b[31m"),
  });
});

test.each([
  ["1", "has not rolled out after 1 s"],
  ["2", "has rolled out"],
])("it waits for an Argo Rollout that has seen generation %s of 2 of its Deployment", async (seen, result) => {
  const source = { ...web, metadata: { ...web.metadata, generation: 2 }, spec: { ...web.spec, replicas: 0 } };
  const workloadRef = { apiVersion: "apps/v1", kind: "Deployment", name: "web" };
  const status = { replicas: 1, updatedReplicas: 1, availableReplicas: 1, workloadObservedGeneration: seen };
  const pod = { ...podOf(web), status: { conditions: [{ type: "Ready", status: "True" }] } };
  Object.assign(pod.metadata, { name: "web-a", labels: { app: "web", "rollouts-pod-template-hash": "5d8f" } });
  const rollout = { ...named("argoproj.io/v1alpha1", "Rollout", { replicas: 1, workloadRef }), status };
  const { run } = await start(undefined, [source, rollout, pod]);
  expect((await run("deployment/web", "-n", "shop", "--yes")).stdout).toContain(result);
});
