// plan-drain and audit in a cluster of 10,000 Pods. It runs beside a control plane: see plan-drain.js.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { addNamespace, call, podPath } from "../support/evictions.js";
import { podOf, service } from "../support/objects.js";
import { MAIN, softlanding } from "../support/program.js";
import { realDeployment } from "./fixtures.js";
import { median, note, target } from "./harness.js";

const [NAMESPACES, APPS, REPLICAS, NODES] = [100, 20, 5, 100];
const PODS = NAMESPACES * APPS * REPLICAS;
const ROUNDS = 3;
const READY = { phase: "Running", conditions: [{ type: "Ready", status: "True" }] };
const range = (length) => Array.from({ length }, (_, index) => index);

async function addApp(namespace, name, firstNode) {
  const { spec } = realDeployment(name, namespace);
  const app = { apiVersion: "apps/v1", kind: "Deployment", metadata: { name, namespace }, spec };
  const inNamespace = `namespaces/${namespace}`;
  await call("POST", `/apis/apps/v1/${inNamespace}/deployments`, { ...app, spec: { ...spec, replicas: REPLICAS } });
  await call("POST", `/api/v1/${inNamespace}/services`, service({ namespace, name, selector: { app: name } }));
  for (const replica of range(REPLICAS)) {
    const pod = podOf(app);
    pod.spec.nodeName = `node-${(firstNode + replica) % NODES}`;
    await call("PATCH", `${podPath(await call("POST", `/api/v1/${inNamespace}/pods`, pod))}/status`, { status: READY });
  }
}

/** Seconds. The output is read and dropped, as a pipe to another program would. */
async function timed(command, args) {
  const start = performance.now();
  const child = spawn(command, args, { env: { ...process.env, KUBECONFIG: process.env.TEST_KUBECONFIG } });
  for (const stream of [child.stdout, child.stderr]) stream.resume();
  assert.deepEqual(await once(child, "close"), [0, null], args.join(" "));
  return (performance.now() - start) / 1000;
}

for (const space of range(NAMESPACES)) await addNamespace(`team-${space}`, {});
for (const node of range(NODES)) await call("POST", "/api/v1/nodes", { metadata: { name: `node-${node}` } });
// Each node gets a Pod of every Namespace, which is the most that plan-drain can have to read.
for (const space of range(NAMESPACES))
  await Promise.all(range(APPS).map((app) => addApp(`team-${space}`, `app-${app}`, space + app * REPLICAS)));

const { stdout, stderr } = await softlanding(["plan-drain", "node-0", "-o", "json"]);
assert.equal(JSON.parse(stdout || "{}").services?.length, PODS / NODES, stderr);
const [ours, kubectl] = [[], []];
for (const _ of range(ROUNDS)) {
  kubectl.push(await timed("kubectl", ["get", "pods", "-A", "-o", "json"]));
  ours.push(await timed(process.execPath, [MAIN, "plan-drain", "node-0"]));
}
target(
  `plan-drain for one node among ${PODS} Pods, against kubectl get pods -A -o json`,
  median(ours) / median(kubectl),
  { most: 2 },
  `${median(ours).toFixed(1)} s and ${median(kubectl).toFixed(1)} s`,
);
note("audit -A of that cluster", `${(await timed(process.execPath, [MAIN, "audit", "-A"])).toFixed(1)} s`);
process.exit();
