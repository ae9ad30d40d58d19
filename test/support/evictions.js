// replace-first on a control plane alone. The API server and its controllers are real. These are stand-ins: the
// scheduler and the kubelet, for which a test binds a Pod and marks it Ready, and the webhook's Service.
import { once } from "node:events";
import { Agent } from "node:https";
import { connect, createServer } from "node:net";
import { makePair } from "./certificates.js";
import { adminCredentials, apply, ENABLED, kubeconfigOf, kubectl, until } from "./cluster.js";
import { deployment, namespaceObject, service } from "./objects.js";
import { fileWith, policyText, post, startServer } from "./program.js";
import { renderOverlay } from "./render.js";

export const DETACHED = "eviction.softlanding.dev/detached";
export const ACCOUNT = "system:serviceaccount:softlanding-system:softlanding";

const agent = new Agent({ keepAlive: true, ...adminCredentials() });

/** One request to the API server, without the cost of starting kubectl. `as` is a user to impersonate. */
export function request(method, path, body, as, group) {
  const type = method === "PATCH" ? "application/merge-patch+json" : "application/json";
  const headers = {
    "content-type": type,
    ...(as && { "impersonate-user": as }),
    ...(group && { "impersonate-group": group }),
  };
  return post(6443, path, body, { agent, method, headers });
}

export async function call(method, path, body) {
  const answer = await request(method, path, body);
  if (answer.status >= 300) throw new Error(`${method} ${path}: ${answer.status} ${answer.body.message}`);
  return answer.body;
}

export const podPath = ({ metadata }) => `/api/v1/namespaces/${metadata.namespace}/pods/${metadata.name}`;

/** `evictor` names an administrator, for an eviction that must not wait for those of other tests. */
export function evict(pod, { query = "", deleteOptions, as, evictor } = {}) {
  const body = { apiVersion: "policy/v1", kind: "Eviction", metadata: { name: pod.metadata.name }, deleteOptions };
  return request("POST", `${podPath(pod)}/eviction${query}`, body, as ?? evictor, evictor && "system:masters");
}

const NODES = {
  staying: {},
  cordoned: { unschedulable: true },
  karpenter: { taints: [{ key: "karpenter.sh/disrupted", effect: "NoSchedule" }] },
  autoscaler: { taints: [{ key: "ToBeDeletedByClusterAutoscaler", effect: "NoSchedule" }] },
};

/** Node objects with a heartbeat, without which the node controller would mark their Pods as not Ready. */
export async function addNodes() {
  const names = Object.keys(NODES);
  const status = () => ({
    conditions: [{ type: "Ready", status: "True", lastHeartbeatTime: new Date().toISOString() }],
  });
  for (const name of names)
    await call("POST", "/api/v1/nodes", { metadata: { name }, spec: NODES[name], status: status() });
  const beat = () => names.map((name) => request("PATCH", `/api/v1/nodes/${name}/status`, { status: status() }));
  const timer = setInterval(beat, 10_000);
  return async () => {
    clearInterval(timer);
    for (const name of names) await call("DELETE", `/api/v1/nodes/${name}`);
  };
}

export const bind = (pod, node) =>
  call("POST", `${podPath(pod)}/binding`, { metadata: { name: pod.metadata.name }, target: { name: node } });

export async function start(pod, node) {
  await bind(pod, node);
  return markReady(pod);
}

export function markReady(pod) {
  const conditions = [{ type: "Ready", status: "True", lastTransitionTime: new Date().toISOString() }];
  return call("PATCH", `${podPath(pod)}/status`, { status: { phase: "Running", conditions } });
}

export async function addNamespace(name, labels = ENABLED) {
  await call("POST", "/api/v1/namespaces", namespaceObject(labels, undefined, name));
  const account = `/api/v1/namespaces/${name}/serviceaccounts/default`;
  await until(`${name} has its account`, async () => (await request("GET", account)).status === 200);
}

/** A Deployment behind a Service, with one Ready Pod on each of `nodes`. The Pods are in the order of their names. */
export async function deployApp(namespace, nodes, { name = "web", fields, selected = true, ...options } = {}) {
  const inNamespace = `/api/v1/namespaces/${namespace}`;
  const path = `/apis/apps/v1/namespaces/${namespace}/deployments`;
  if (selected) await call("POST", `${inNamespace}/services`, service({ namespace, name, selector: { app: name } }));
  await call("POST", path, deployment({ namespace, name, fields: { replicas: nodes.length, ...fields }, ...options }));
  const live = async () =>
    (await call("GET", `${inNamespace}/pods?labelSelector=app=${name}`)).items.filter(
      ({ metadata }) => !metadata.deletionTimestamp,
    );
  const pending = (count = 1) =>
    until(`${namespace}/${name} has ${count} pending`, async () => {
      const pods = (await live()).filter(({ spec }) => !spec.nodeName);
      return pods.length >= count && pods;
    });
  const pods = await Promise.all((await pending(nodes.length)).map((pod, index) => start(pod, nodes[index])));
  await until(
    `${namespace}/${name} has rolled out`,
    async () => (await call("GET", `${path}/${name}`)).status.readyReplicas === nodes.length,
  );
  const events = async () =>
    (await call("GET", `${inNamespace}/events?fieldSelector=source=softlanding,involvedObject.name=${name}`)).items;
  return { namespace, pods, live, pending, events, path: `${path}/${name}` };
}

/** Hands each new connection to the next replica. */
async function startBalancer(replicas) {
  let turn = 0;
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ port: replicas[turn++ % replicas.length].port, host: "127.0.0.1", noDelay: true });
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ])
      from.on("error", () => to.destroy()).pipe(to);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server.unref();
}

/**
 * The built server with the shipped role, admission policies and webhooks, and these components. `route` may turn the
 * server's kubeconfig into another.
 */
export async function startReplaceFirst({ timeout, components = [], count = 2, route = (file) => file, ...options }) {
  const rendered = await renderOverlay("opt-in", ["replace-first", ...components]);
  const ofKind = (pattern) => rendered.filter(({ kind }) => pattern.test(kind));
  const [configurations, policies] = [ofKind(/WebhookConfiguration$/), ofKind(/^ValidatingAdmissionPolicy/)];
  await apply([...ofKind(/^(Namespace|ServiceAccount|ClusterRole)/), ...policies]);
  const { cert, certFile, keyFile } = await makePair();
  const kubeconfig = await route(await kubeconfigOf("softlanding-system", "softlanding"));
  const replicas = [];
  async function startReplicas(seconds, more) {
    const policy = fileWith(policyText({ rules: { "replace-first": { timeout: seconds } } }));
    const files = ["--kubeconfig", kubeconfig, "--policy", policy, "--tls-cert", certFile, "--tls-key", keyFile];
    const starting = Array.from({ length: count }, async () =>
      (await startServer(["--replace-first", ...files], { ...options, ...more })).ready(),
    );
    replicas.splice(0, count, ...(await Promise.all(starting)));
  }
  await startReplicas(timeout);

  const balancer = count > 1 ? await startBalancer(replicas) : undefined;
  const { port } = balancer?.address() ?? replicas[0];
  for (const webhook of configurations.flatMap(({ webhooks }) => webhooks)) {
    // Dozens of tests start at once, and every review passes through this process.
    webhook.timeoutSeconds = 10;
    webhook.clientConfig = {
      url: `https://127.0.0.1:${port}${webhook.clientConfig.service.path}`,
      caBundle: btoa(cert),
    };
  }
  await apply([namespaceObject(ENABLED, undefined, "reached"), ...configurations]);
  const metric = async (prefix) =>
    (await Promise.all(replicas.map((each) => each.metric(prefix)))).reduce((a, b) => a + b);
  const nobody = (namespace) => ({ metadata: { namespace, name: "nobody" } });
  await until("the API server has the webhook and the policy", async () => {
    await evict(nobody("reached"));
    const limited = (await evict(nobody("kube-system"), { as: ACCOUNT })).status === 422;
    return limited && (await metric("softlanding_evictions_total")) > 0;
  });

  async function kill() {
    for (const { child } of replicas) child.kill("SIGKILL");
    await Promise.all(replicas.map(({ exited }) => exited));
  }
  async function remove() {
    await kubectl("delete --ignore-not-found -f -", [...configurations, ...policies]);
    await until("the API server has let go of the webhook", async () => {
      const before = await metric("softlanding_reviews_total");
      await evict(nobody("reached"));
      await request(
        "POST",
        "/apis/apps/v1/namespaces/reached/deployments?dryRun=All",
        deployment({ namespace: "reached" }),
      );
      return (await metric("softlanding_reviews_total")) === before;
    });
    await kill();
    balancer?.close();
  }
  return { replicas, metric, kill, startReplicas, remove };
}
