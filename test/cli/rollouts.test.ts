// Argo Rollouts and OpenShift DeploymentConfigs are workloads to the commands, as their Pods are to the webhook.
import { describe, expect, onTestFinished, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { mutate } from "../support/admission.js";
import { startFakeApi } from "../support/fake-api.js";
import { deployment, namespaceObject, ours, pod, service } from "../support/objects.js";
import { softlanding, yamlOf } from "../support/program.js";

const STORING = {
  app: { volumeMounts: [{ name: "data", mountPath: "/data" }] },
  spec: { volumes: [{ name: "data", persistentVolumeClaim: { claimName: "data" } }] },
};

function rollout(options = {}) {
  const { metadata, spec } = deployment(options);
  return { apiVersion: "argoproj.io/v1alpha1", kind: "Rollout", metadata, spec: { ...spec, strategy: { canary: {} } } };
}

function deploymentConfig(options = {}) {
  const { metadata, spec } = deployment(options);
  const own = { ...spec, selector: spec.selector.matchLabels, strategy: { type: "Rolling" } };
  return { apiVersion: "apps.openshift.io/v1", kind: "DeploymentConfig", metadata, spec: own };
}

const POD_OF = {
  Rollout: { labels: { "rollouts-pod-template-hash": "7c9" }, owner: { kind: "ReplicaSet", name: "web-7c9" } },
  DeploymentConfig: {
    labels: { deploymentconfig: "web" },
    annotations: { "openshift.io/deployment-config.name": "web" },
    owner: { kind: "ReplicationController", name: "web-3" },
  },
};

const onFiles = (command, objects) => softlanding([...command.split(" "), "-"], { input: yamlOf(...objects) });
const sleepOf = ({ spec }) => (spec.template?.spec ?? spec).containers[0].lifecycle?.preStop?.sleep?.seconds;

async function mutated(objects) {
  const { stdout, status } = await onFiles("mutate", objects);
  expect(status).toBe(0);
  return parseAllDocuments(stdout)[0].toJS();
}

async function onCluster(command, objects) {
  const api = await startFakeApi([namespaceObject(), ...objects]);
  onTestFinished(api.stop);
  return softlanding([...command.split(" "), "-n", "shop", "--kubeconfig", api.kubeconfig]);
}

describe.each([
  ["Rollout", rollout, "ro"],
  ["DeploymentConfig", deploymentConfig, "dc"],
])("a %s", (kind, make, short) => {
  test("is checked against its Service, in files and in a cluster", async () => {
    const objects = [make(), service({ targetPort: "htpp" })];
    for (const { stdout, status } of [await onFiles("check", objects), await onCluster("audit", objects)]) {
      expect(stdout.replace(/\s+/g, " ")).toContain(`targetPort htpp, but ${kind} web declares`);
      expect(status).toBe(1);
    }
    expect((await onFiles("check", [make(), service()])).status).toBe(0);
  });

  test.each([
    ["an app", {}, 15],
    ["its own setting", { metadata: { annotations: ours({ drain: "25" }) } }, 25],
    ["a sole writer", { ...STORING, fields: { replicas: 1 } }, undefined],
  ])("gets from mutate what its Pods get from the webhook: %s", async (_, options, seconds) => {
    const cluster = [make(options), service()];
    const itsPod = pod({ app: options.app, spec: options.spec, ...POD_OF[kind] });
    expect([sleepOf(await mutated(cluster)), sleepOf(mutate(itsPod, { cluster }).object)]).toEqual([seconds, seconds]);
  });

  test("is explained by name", async () => {
    const { stdout } = await onCluster(`explain ${short}/web`, [make(), service()]);
    expect(stdout).toContain(`${kind} shop/web`);
    expect(stdout).toContain("[prestop-drain]");
  });
});

test("a Service finds a DeploymentConfig by the label that OpenShift adds to its Pods", async () => {
  const selecting = (name) => service({ selector: { deploymentconfig: name }, targetPort: "htpp" });
  expect((await onFiles("check", [deploymentConfig(), selecting("web")])).status).toBe(1);
  expect((await onFiles("check", [deploymentConfig(), selecting("other")])).status).toBe(0);
});

describe("a Rollout with a workloadRef", () => {
  const referring = (replicas, metadata = {}) => {
    const { spec, ...rest } = rollout({ metadata });
    const workloadRef = { apiVersion: "apps/v1", kind: "Deployment", name: "web" };
    return { ...rest, spec: { replicas, selector: spec.selector, strategy: spec.strategy, workloadRef } };
  };
  const source = (options) => deployment({ ...options, fields: { replicas: 0 } });

  test("has its Service checked against the Deployment's template", async () => {
    expect((await onFiles("check", [source(), referring(3), service({ targetPort: "htpp" })])).status).toBe(1);
    expect(await onFiles("check", [referring(3), service()])).toMatchObject({ status: 0, stderr: "" });
  });

  test.each([
    ["its replica count", STORING, referring(3), 15],
    ["its single replica", STORING, referring(1), undefined],
    ["its setting", {}, referring(3, { annotations: ours({ drain: "25" }) }), 25],
    ["the Deployment's setting", { metadata: { annotations: ours({ drain: "20" }) } }, referring(3), 20],
  ])("decides the sleep by %s, in mutate and in the webhook", async (_, options, itsRollout, seconds) => {
    const cluster = [source(options), itsRollout, service()];
    const itsPod = pod({ app: options.app, spec: options.spec, ...POD_OF.Rollout });
    expect([sleepOf(await mutated(cluster)), sleepOf(mutate(itsPod, { cluster }).object)]).toEqual([seconds, seconds]);
  });

  test("is explained through that Deployment", async () => {
    const { stdout } = await onCluster("explain rollout/web", [source(), referring(3), service()]);
    expect(stdout).toContain("Deployment shop/web");
    expect((await onCluster("explain rollout/web", [referring(3)])).stderr).toContain("There is no Deployment web");
  });
});
