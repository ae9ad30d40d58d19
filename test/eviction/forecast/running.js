// Running apps as the API server stores them, for the forecast's and the risk table's tests.
import { MADE_BY_PATROL, PROBLEM_REASONS } from "../../../src/patrol/names.ts";
import { named, service, sleeps, workload } from "../../support/objects.js";

export const CAREFUL = { ...sleeps(10), readinessProbe: { tcpSocket: { port: 8080 } } };

export const node = (name, fields) => ({ kind: "Node", metadata: { name, labels: { zone: name[0] } }, ...fields });
export const NODES = ["a", "b", "c"].map((name) => node(name));

/** With no status, which the forecast then works out from the Pods. */
export const budget = (spec, name = "web", matchLabels = { app: "web" }) =>
  named("policy/v1", "PodDisruptionBudget", { selector: { matchLabels }, ...spec }, name);

/** A workload, its Service, and a Pod on each node of `on`, such as "aab". A capital letter is a Pod that is not Ready. */
export function running(on, { kind = "Deployment", name = "web", namespace = "shop", exposed = {}, ...options } = {}) {
  const fields = { replicas: on.length, ...options.fields };
  const owner = workload(kind, { name, namespace, app: CAREFUL, ...options, fields });
  const { metadata, spec } = owner.spec.template;
  const controller = kind === "Deployment" ? { kind: "ReplicaSet", name: `${name}-5d8f` } : { kind, name };
  const pods = [...on].map((place, index) => ({
    apiVersion: "v1",
    kind: "Pod",
    metadata: {
      ...metadata,
      namespace,
      name: `${name}-${index}`,
      labels: {
        ...metadata.labels,
        ...(kind === "Deployment" && { "pod-template-hash": "5d8f" }),
        ...(kind === "StatefulSet" && { "statefulset.kubernetes.io/pod-name": `${name}-${index}` }),
      },
      ownerReferences: kind === "Pod" ? undefined : [{ ...controller, uid: name, controller: true }],
    },
    spec: { ...spec, nodeName: place.toLowerCase() },
    status: { phase: "Running", conditions: [{ type: "Ready", status: /[a-z]/.test(place) ? "True" : "False" }] },
  }));
  const services = exposed ? [service({ name, namespace, selector: { app: name }, ...exposed })] : [];
  return [...(kind === "Pod" ? [] : [owner]), ...services, ...pods];
}

export const ON_A_CLAIM = {
  app: { ...CAREFUL, lifecycle: undefined, volumeMounts: [{ name: "data", mountPath: "/data" }] },
  spec: { volumes: [{ name: "data", persistentVolumeClaim: { claimName: "data" } }] },
};

export const webhookEndpoints = (ready) => ({
  kind: "EndpointSlice",
  metadata: {
    namespace: "softlanding-system",
    name: "softlanding-1",
    labels: { "kubernetes.io/service-name": "softlanding" },
  },
  endpoints: [{ conditions: { ready } }],
});

/** An Event of patrol's about a workload or Service named web. */
export const patrolEvent = (outcome, minutesAgo, kind = "Deployment", message = "It went wrong.") => ({
  kind: "Event",
  metadata: { namespace: "shop", name: `web.${outcome}`, labels: MADE_BY_PATROL },
  involvedObject: { kind, name: "web" },
  reason: PROBLEM_REASONS[outcome],
  message: `[${outcome}] ${message}`,
  count: 3,
  lastTimestamp: new Date(Date.now() - minutesAgo * 60_000).toISOString(),
});
