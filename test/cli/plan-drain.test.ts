// Against a stand-in API server. test/e2e/node/plan-drain.test.ts compares the forecast with a real drain.
import { expect, onTestFinished, test } from "vitest";
import { budget, NODES, node, patrolEvent, running, webhookEndpoints } from "../eviction/forecast/running.js";
import { startFakeApi } from "../support/fake-api.js";
import { evictionWebhook } from "../support/held.js";
import { namespaceObject } from "../support/objects.js";
import { softlanding } from "../support/program.js";

async function cluster(objects, forbidden) {
  const api = await startFakeApi([namespaceObject(), ...NODES, ...objects]);
  api.fault = (seen, answer) => forbidden && seen.kind === forbidden && answer(403, { message: "forbidden" });
  onTestFinished(() => api.stop());
  const run = (...args) => softlanding(["plan-drain", ...args, "--kubeconfig", api.kubeconfig]);
  const plan = async (...args) => JSON.parse((await run(...args, "-o", "json")).stdout);
  return { api, run, plan };
}

test("it prints the worst first, then what blocks the drain, exits with 1, and only reads", async () => {
  const { api, run } = await cluster([
    ...running("ab", { name: "api" }),
    ...running("ab", { name: "careless", app: {} }),
    ...running("a", { name: "single" }),
    ...running("aa"),
    budget({ maxUnavailable: 0 }),
  ]);
  const { status, stdout } = await run("a");
  expect(stdout).toBe(`SERVICE        OUTCOME  WHY
shop/single    down     Its only Pod is evicted.
                        Fix: Run 2 replicas with a PodDisruptionBudget, or install replace-first.
shop/careless  reduced  Container app has no preStop sleep, so it may stop while requests still arrive.
                        Fix: Give app a preStop sleep of 5 s or more.
shop/web       held     It keeps serving, because PodDisruptionBudget web blocks the drain.
shop/api       fine     1 of its 2 Pods stays Ready on other nodes.

BLOCKS THE DRAIN  WHY
shop/web-0 +1     PodDisruptionBudget web allows no disruption.
                  Fix: Set maxUnavailable: 1 on it instead.

Draining a affects 4 Services (1 down, 1 reduced, 1 held, 1 fine), with 1 blocker.
This does not simulate the scheduler: it assumes that every replacement finds a node and turns Ready.
`);
  expect(status).toBe(1);
  expect(new Set(api.requests.map(({ method }) => method))).toEqual(new Set(["GET"]));
});

test("a blocker alone fails it, and a reduced Service does not", async () => {
  const { api, run, plan } = await cluster(running("ab", { app: {} }));
  expect((await run("node/a")).status).toBe(0);
  api.put(budget({ minAvailable: 2 }));
  expect((await run("a")).status).toBe(1);
  expect((await plan("a")).blockers).toMatchObject([
    { namespace: "shop", kind: "PodDisruptionBudget", name: "web", reason: "no-disruptions-allowed", pods: ["web-0"] },
  ]);
});

test("a selector chooses the nodes, and --together drains them at once", async () => {
  const { plan } = await cluster([...running("ab"), { kind: "Node", metadata: { name: "b", labels: { zone: "a" } } }]);
  expect(await plan("-l", "zone=a")).toMatchObject({ nodes: ["a", "b"], services: [{ outcome: "fine" }] });
  expect((await plan("-l", "zone=a", "--together")).services).toMatchObject([
    { namespace: "shop", name: "web", outcome: "down", workloads: ["Deployment/web"], ready: 2, leastReady: 0 },
  ]);
});

test("replace-first counts only where it is asked, and while it runs", async () => {
  const spaces = ["shop", "opted-out", "kube-system"];
  const { api, plan } = await cluster([
    ...spaces.flatMap((namespace) => running("a", { namespace })),
    namespaceObject({ "softlanding.dev/enabled": "false" }, undefined, "opted-out"),
    evictionWebhook(),
    webhookEndpoints(true),
  ]);
  const held = async () => (await plan("a")).services.map(({ namespace, outcome }) => `${namespace} ${outcome}`);
  expect(await held()).toEqual(["kube-system down", "opted-out down", "shop held"]);
  api.put(evictionWebhook({ ca: "" }));
  expect(await held()).toContain("shop down");
  api.put(evictionWebhook());
  api.put(webhookEndpoints(false));
  expect(await held()).toContain("shop down");
});

test("a hook that patrol has just seen fail is not counted on", async () => {
  const { plan } = await cluster([...running("ab"), patrolEvent("hook-failed", 10)]);
  expect((await plan("a")).services).toMatchObject([{ outcome: "reduced", reason: "stops-early" }]);
});

test("with Pods of many Namespaces on the node, it lists each kind once", async () => {
  const { api, plan } = await cluster([..."0123456789"].flatMap((id) => running("a", { namespace: `team-${id}` })));
  expect((await plan("a")).services).toHaveLength(10);
  expect(api.requests.filter(({ kind, verb }) => kind === "Service" && verb === "list")).toHaveLength(1);
});

test("it says so when no other node takes Pods", async () => {
  const { run } = await cluster([...running("a"), node("c", { spec: { unschedulable: true } })]);
  expect((await run("a", "b")).stdout).not.toContain("No other node");
  expect((await run("a", "b", "--together")).stdout).toContain("No other node takes Pods");
});

test.each([
  [[], undefined, "Name the nodes to drain"],
  [["a", "-l", "zone=a"], undefined, "but not both"],
  [["-l", " "], undefined, "Name the nodes to drain"],
  [["nowhere"], undefined, 'There is no node "nowhere"'],
  [["-l", "zone=z"], undefined, 'matches "zone=z"'],
  [["a"], "PodDisruptionBudget", "may not list poddisruptionbudgets"],
  [["a"], "Node", "ask for that permission"],
])("%j, with %s forbidden, can't be forecast", async (args, forbidden, message) => {
  const { run } = await cluster(running("ab"), forbidden);
  expect(await run(...args)).toMatchObject({ status: 2, stdout: "", stderr: expect.stringContaining(message) });
});

test("where the webhooks can't be seen, it assumes that replace-first is absent, and says so", async () => {
  const { run } = await cluster([...running("a"), evictionWebhook()], "ValidatingWebhookConfiguration");
  expect(await run("a")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("may not list validatingwebhookconfigurations"),
  });
});
