// The webhook, with its default role, against `check`, over every case. The CRDs are stand-ins with no schema.
import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { hasStatus } from "../../../src/client/api.ts";
import { connect } from "../../../src/client/credentials.ts";
import { pathOf } from "../../../src/client/resources.ts";
import { addedSleep } from "../../../src/engine/added-sleep.ts";
import { recordOf } from "../../../src/engine/record/record.ts";
import { groupOf, KINDS, kindOfObject, kindsWhere } from "../../../src/kube/kinds.ts";
import { isWorkload } from "../../../src/kube/objects.ts";
import { readManifests } from "../../../src/manifests/read.ts";
import { apply, ENABLED, get, KUBECONFIG, kubeconfigOf, kubectl, startWebhook, until } from "../../support/cluster.js";
import { deployment, namespaceObject, review, service } from "../../support/objects.js";
import { fileWith, folderWith, ROOT, softlanding, startServer, succeed, yamlOf } from "../../support/program.js";

const FOLDERS = ["test/cli/cases", "test/cli/platform-cases", "test/e2e/api/cases"].map((each) => join(ROOT, each));
const api = await connect({ kubeconfig: KUBECONFIG }, 10);
const create = (object, query = "") =>
  api.call(pathOf(kindOfObject(object), object.metadata.namespace) + query, { method: "POST", body: object });

/** Runs `work` on each item, eight at a time. */
async function each(items, work) {
  const queue = [...items];
  const worker = async () => {
    while (queue.length > 0) await work(queue.shift());
  };
  await Promise.all(Array.from({ length: 8 }, worker));
}

function definitionOf(key) {
  const { apiVersion, plural, writtenAs: kind = key } = KINDS[key];
  const schema = { openAPIV3Schema: { type: "object", "x-kubernetes-preserve-unknown-fields": true } };
  return {
    apiVersion: "apiextensions.k8s.io/v1",
    kind: "CustomResourceDefinition",
    metadata: { name: `${plural}.${groupOf(apiVersion)}`, annotations: { "api-approved.kubernetes.io": "unapproved" } },
    spec: {
      group: groupOf(apiVersion),
      scope: "Namespaced",
      names: { kind, plural },
      versions: [{ name: apiVersion.split("/")[1], served: true, storage: true, schema }],
    },
  };
}

/** A case's objects, in Namespaces of their own. Its Pods are left out: their owners don't exist, so they would not last. */
async function objectsOf(file, index) {
  const objects = (await readManifests([file])).manifests.map(({ object }) => structuredClone(object));
  const moved = (name) => `case${index}-${basename(file, ".yaml")}-${name}`;
  const scoped = objects.filter((object) => object.kind !== "Pod" && !KINDS[kindOfObject(object)].clusterScoped);
  const namespaces = [...new Set(scoped.map(({ metadata }) => metadata.namespace))].map((name) => {
    const given = objects.find(({ kind, metadata }) => kind === "Namespace" && metadata.name === name)?.metadata;
    return namespaceObject({ ...given?.labels, ...ENABLED }, given?.annotations, moved(name));
  });
  for (const { kind, metadata, spec } of scoped) {
    metadata.namespace = moved(metadata.namespace);
    // A paused Deployment makes no Pods, which spares the controllers.
    if (kind === "Deployment") spec.paused = true;
    if (kind === "Service") for (const port of spec?.ports ?? []) delete port.nodePort;
  }
  return [...namespaces, ...scoped, ...objects.filter(({ kind }) => kind === "IngressClass")];
}

/** The Pod that a workload's controller would ask for. */
function podFor({ kind, metadata: { name, namespace }, spec: { template, volumeClaimTemplates = [] } }) {
  const { owner, labels, annotations } = {
    Deployment: { owner: { kind: "ReplicaSet", name: `${name}-abc` }, labels: { "pod-template-hash": "abc" } },
    Rollout: { owner: { kind: "ReplicaSet", name: `${name}-abc` }, labels: { "rollouts-pod-template-hash": "abc" } },
    DeploymentConfig: {
      owner: { kind: "ReplicationController", name: `${name}-1` },
      annotations: { "openshift.io/deployment-config.name": name },
    },
  }[kind] ?? { owner: { kind, name } };
  const claims = volumeClaimTemplates.map(({ metadata }) => ({
    name: metadata.name,
    persistentVolumeClaim: { claimName: metadata.name },
  }));
  const metadata = {
    generateName: `${name}-`,
    namespace,
    labels: { ...template.metadata.labels, ...labels },
    annotations: { ...template.metadata.annotations, ...annotations },
    ownerReferences: [{ apiVersion: "apps/v1", uid: "1", controller: true, ...owner }],
  };
  const volumes = [...claims, ...(template.spec.volumes ?? [])];
  return {
    apiVersion: "v1",
    kind: "Pod",
    metadata,
    spec: { ...template.spec, volumes, serviceAccountName: undefined },
  };
}

let [definitions, objects, findings, webhook] = [[], [], [], undefined];
const idOf = ({ kind, metadata }) => `${metadata.namespace}/${kind}/${metadata.name}`;
const foundOn = (object) => findings.filter(({ kind, ...metadata }) => idOf({ kind, metadata }) === idOf(object));

beforeAll(async () => {
  const served = (await get("crds")).items.map(({ metadata }) => metadata.name);
  definitions = kindsWhere(({ custom, webhook: read }) => custom && read)
    .map(definitionOf)
    .filter(({ metadata }) => !served.includes(metadata.name));
  await apply(definitions);
  await kubectl("wait --for=condition=Established -f -", definitions);

  const files = FOLDERS.flatMap((folder) => readdirSync(folder).map((file) => join(folder, file)));
  const all = (await Promise.all(files.map(objectsOf))).flat();
  // The objects exist before the webhook does, so that the broken Services are stored too.
  objects = all.filter(({ kind }) => kind === "Namespace");
  await each(objects, async (namespace) => {
    await create(namespace);
    const body = { metadata: { name: "default" } };
    await api
      .call(`${pathOf("Namespace", undefined, namespace.metadata.name)}/serviceaccounts`, { method: "POST", body })
      .catch((error) => hasStatus(error, 409) || Promise.reject(error));
  });
  const refused = [];
  await each(
    all.filter(({ kind }) => kind !== "Namespace"),
    (object) =>
      create(object).then(
        () => objects.push(object),
        (error) => refused.push(`${idOf(object)}: ${error.message}`),
      ),
  );
  expect(refused).toEqual([]);
  const checking = softlanding(["check", "-o", "json", fileWith(JSON.stringify(objects), "cases.json")]);
  webhook = await startWebhook();
  ({ findings } = JSON.parse((await checking).stdout));
});

afterAll(async () => {
  await webhook?.remove();
  const shared = objects.filter(({ kind }) => ["IngressClass", "Ingress", "StatefulSet"].includes(kind));
  await each(shared, ({ kind, metadata }) =>
    api.call(pathOf(kind, metadata.namespace, metadata.name), { method: "DELETE" }),
  );
  await kubectl("delete -f -", definitions);
  api.close();
});

test("every workload's Pod gets the patches, and the length of sleep, that check shows", async () => {
  const [patched, foreseen] = [{}, {}];
  await each(objects.filter(isWorkload), async (workload) => {
    const pod = await create(podFor(workload), "?dryRun=All");
    const rules = (items) => [...new Set(items.map(({ rule }) => rule))].sort();
    patched[idOf(workload)] = { rules: rules(recordOf(pod)?.edits ?? []), sleep: addedSleep(pod) };
    const patches = foundOn(workload).filter(({ level, rule }) => level === "patch" && rule !== "rollout-strategy");
    const sleep = patches.find(({ rule }) => rule === "prestop-drain")?.message.match(/(\d+) s\b/)?.[1];
    foreseen[idOf(workload)] = { rules: rules(patches), sleep: sleep && Number(sleep) };
  });
  expect(patched).toEqual(foreseen);

  const sleepIn = (part) => Object.entries(patched).find(([id]) => id.includes(part))[1].sleep;
  const named = ["alb-on-ingress", "autoscaled-statefulset", "inference-pool", "Rollout/site", "DeploymentConfig/db"];
  expect(named.map(sleepIn)).toEqual([70, 15, 15, 15, undefined]);
  expect(await webhook.metric('softlanding_findings_total{rule="internal"')).toBe(0);
});

test("the Services that it denies are those that check denies", async () => {
  const [denied, foreseen] = [[], []];
  await each(
    objects.filter(({ kind }) => kind === "Service"),
    async (object) => {
      // Admission comes before the API server notices that the Service exists.
      const { message } = await create(object, "?dryRun=All").catch((error) => error);
      if (/denied the request/.test(message)) denied.push(idOf(object));
      else expect(message).toMatch(/already (exists|allocated)/);
      if (foundOn(object).some(({ level }) => level === "deny")) foreseen.push(idOf(object));
    },
  );
  expect(denied.sort()).toEqual(foreseen.sort());
  expect(denied.filter((id) => id.includes("rollout-wrong-port"))).toHaveLength(2);
});

test("with a role that lacks Ingresses the webhook gives the short sleep, and audit says so", async () => {
  const web = objects.find((object) => isWorkload(object) && idOf(object).includes("alb-on-ingress"));
  const audit = async () => {
    const { stdout } = await softlanding([
      "audit",
      "-n",
      web.metadata.namespace,
      "-o",
      "json",
      "--kubeconfig",
      KUBECONFIG,
    ]);
    return JSON.parse(stdout).findings.filter(({ rule }) => rule === "installed-webhook");
  };
  expect(await audit()).toEqual([]);

  const path = pathOf("ClusterRole", undefined, "softlanding");
  const { rules } = await api.call(path);
  const setRules = (value) =>
    api.call(path, { method: "PATCH", contentType: "application/merge-patch+json", body: { rules: value } });
  onTestFinished(() => setRules(rules));
  await setRules(rules.filter(({ resources }) => !resources.includes("ingresses")));
  expect(await audit()).toMatchObject([{ message: expect.stringMatching(/a 15 s sleep.* 70 s sleep.*ingresses/) }]);
  const limited = await startServer(["--kubeconfig", await kubeconfigOf("softlanding-system", "softlanding")]);
  onTestFinished(() => limited.stop());
  const { patch } = await (await limited.ready()).send("mutate", review(podFor(web)));
  expect(atob(patch)).toContain('"sleep":{"seconds":15}');
});

test("20 fresh Helm installs of a web app all get the sleep, and one with no Service does not", async () => {
  const namespace = "fresh-installs";
  const name = "{{ .Release.Name }}";
  const chartOf = (...templates) =>
    folderWith({
      "Chart.yaml": "apiVersion: v2\nname: app\nversion: 1.0.0\n",
      "templates/all.yaml": yamlOf(...templates),
    });
  const app = deployment({ name, namespace });
  const charts = { web: chartOf(app, service({ name, namespace, selector: { app: name } })), worker: chartOf(app) };
  await apply(namespaceObject(ENABLED, undefined, namespace));
  const releases = [...Array.from({ length: 20 }, (_, i) => `web-${i}`), "worker-0"];
  await each(releases, (release) =>
    succeed("helm", ["install", release, charts[release.split("-")[0]], "-n", namespace, "--kubeconfig", KUBECONFIG]),
  );
  const pods = await until("every release has its Pod", async () => {
    const items = await api.list("Pod", namespace);
    return items.length === releases.length && items;
  });
  const without = pods.filter((pod) => addedSleep(pod) !== 15).map(({ metadata }) => metadata.labels.app);
  expect(without).toEqual(["worker-0"]);
});
