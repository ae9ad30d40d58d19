import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parse, parseAllDocuments } from "yaml";
import { namespaceObject, pod, RECORD } from "./objects.js";
import { execute, fileWith, ROOT, startServer, succeed } from "./program.js";

export const KUBECONFIG = process.env.TEST_KUBECONFIG;
if (!KUBECONFIG)
  throw new Error(
    "These tests change the cluster that TEST_KUBECONFIG names, and no other. Run them with npm run test:cluster.",
  );

const words = (command) => (Array.isArray(command) ? command : command.split(" "));
const asInput = (objects) =>
  typeof objects === "string"
    ? objects
    : JSON.stringify(Array.isArray(objects) ? { apiVersion: "v1", kind: "List", items: objects } : objects);

export const tryKubectl = (command, objects = "") => execute("kubectl", words(command), { input: asInput(objects) });
export const kubectl = (command, objects = "") => succeed("kubectl", words(command), { input: asInput(objects) });
export const apply = (objects, flags = "") => kubectl(`apply -f - ${flags}`.trim(), objects);
export const get = async (what) => JSON.parse(await kubectl(`get ${what} -o json`));
export const dryRun = async (object) => JSON.parse(await kubectl("create --dry-run=server -o json -f -", object));
export const documentsOf = (text) => parseAllDocuments(text).flatMap((document) => document.toJS() ?? []);

export async function until(what, test, timeout = 120_000) {
  for (const deadline = Date.now() + timeout; Date.now() < deadline; await sleep(200)) {
    const result = await test();
    if (result) return result;
  }
  throw new Error(`Timed out waiting until ${what}`);
}

/** `kubectl replace` reads the resourceVersion and does not retry, so a controller's status update can make it fail. */
export function writeWithRetry(command, objects) {
  return until(`${command} meets no conflict`, async () => {
    const { status, stderr } = await tryKubectl(command, objects);
    if (status !== 0 && !stderr.includes("has been modified")) throw new Error(`kubectl ${command}: ${stderr}`);
    return status === 0;
  });
}

export const ENABLED = { "softlanding.dev/enabled": "true" };

export async function makeNamespace(name, labels = ENABLED) {
  await apply(namespaceObject(labels, undefined, name));
  await until(
    `${name} has its account`,
    async () => (await tryKubectl(`get serviceaccount default -n ${name}`)).status === 0,
  );
  return name;
}

export async function isPatchedIn(namespace) {
  const { status, stdout } = await tryKubectl(
    "create --dry-run=server -o json -f -",
    pod({ namespace, name: "probe" }),
  );
  return status === 0 && RECORD in (JSON.parse(stdout).metadata.annotations ?? {});
}

/** For requests that go to the API server without kubectl. */
export function adminCredentials() {
  const { user } = parse(readFileSync(KUBECONFIG, "utf8")).users[0];
  return { cert: atob(user["client-certificate-data"]), key: atob(user["client-key-data"]) };
}

/** A kubeconfig for a service account. */
export async function kubeconfigOf(namespace, account) {
  const config = parse(readFileSync(KUBECONFIG, "utf8"));
  config.users[0].user = { token: (await kubectl(`create token ${account} -n ${namespace}`)).trim() };
  return fileWith(JSON.stringify(config), "kubeconfig");
}

/**
 * The built server on loopback, with the shipped ClusterRole, behind the shipped opt-in configurations. These fail
 * closed here, so that no test can pass on a webhook that was never reached. `root` is the checkout that all come from.
 */
export async function startWebhook(args = [], { root = ROOT, ...options } = {}) {
  const rendered = documentsOf(await kubectl(["kustomize", join(root, "deploy/overlays/opt-in")]));
  await apply(rendered.filter(({ kind }) => /^(Namespace|ServiceAccount|ClusterRole)/.test(kind)));
  const kubeconfig = await kubeconfigOf("softlanding-system", "softlanding");
  const command = [process.execPath, join(root, "dist/main.js")];
  const server = await (await startServer(["--kubeconfig", kubeconfig, ...args], { command, ...options })).ready();
  const configurations = rendered.filter(({ kind }) => kind.endsWith("WebhookConfiguration"));
  for (const [webhook] of configurations.map(({ webhooks }) => webhooks)) {
    webhook.clientConfig = {
      url: `https://127.0.0.1:${server.port}${webhook.clientConfig.service.path}`,
      caBundle: server.caBundle,
    };
    webhook.failurePolicy = "Fail";
  }
  await makeNamespace("reached");
  await apply(configurations);
  await until("the API server calls the webhook", () => isPatchedIn("reached"));
  return {
    ...server,
    async remove() {
      await kubectl("delete --ignore-not-found -f -", configurations);
      await until(
        "the API server has let go of the webhook",
        async () =>
          (await tryKubectl("create --dry-run=server -f -", pod({ namespace: "reached" }))).status === 0 &&
          !(await isPatchedIn("reached")),
      );
      await server.stop();
    },
  };
}

/** Writes to a Pod's status, for a Pod that no kubelet runs. */
export function patchStatus({ metadata: { name, namespace } }, status) {
  const command = `patch pod ${name} -n ${namespace} --subresource=status --type=merge -p`;
  return kubectl([...words(command), JSON.stringify({ status })]);
}

export async function podsOf(namespace, name = "web", count = 1) {
  return until(`${name} has Pods`, async () => {
    const { items } = await get(`pods -n ${namespace} -l app=${name}`);
    return items.length >= count && items;
  });
}

/** How many ReplicaSets a Deployment has, once its controller has seen the last change. */
export async function revisionsOf(namespace, name = "web") {
  await until("the controller has caught up", async () => {
    const { metadata, status } = await get(`deployment ${name} -n ${namespace}`);
    return status.observedGeneration === metadata.generation;
  });
  return (await get(`replicasets -n ${namespace} -l app=${name}`)).items.length;
}

/** Deletes a Namespace's Pods, which go at once where there is no node, and resolves to all that replace them. */
export async function replacePods(namespace) {
  const { length } = (await get(`pods -n ${namespace}`)).items;
  await kubectl(`delete pods --all -n ${namespace} --wait=false`);
  return until(`${namespace} has new Pods`, async () => {
    const { items } = await get(`pods -n ${namespace}`);
    return items.length === length && items;
  });
}

/** Applies unchanged manifests again and annotates their Deployments. It fails if kubectl sees any difference first. */
export async function reapply(namespace, objects, flags) {
  const diff = await tryKubectl(`diff -f - ${flags}`.trim(), objects);
  assert.deepEqual({ status: diff.status, stdout: diff.stdout }, { status: 0, stdout: "" });
  await apply(objects, flags);
  await kubectl(`annotate deployments --all -n ${namespace} team=shop`);
}

export const APPLY_STYLES = [
  ["client-side", ""],
  ["server-side", "--server-side"],
];
