// The objects around an eviction as the API server stores them, for the stand-in API server.
import { configuration } from "./installed.js";
import { deployment, namespaceObject, podOf, service } from "./objects.js";

const web = deployment({ metadata: { uid: "deployment" } });
const ownedByWeb = [{ apiVersion: "apps/v1", kind: "Deployment", name: "web", uid: "deployment", controller: true }];

export const evictionWebhook = (fields) => ({
  ...configuration("Validating", {
    name: "evict.softlanding.dev",
    failurePolicy: "Ignore",
    ca: "a certificate",
    ...fields,
  }),
  metadata: { name: "eviction" },
});

export const SURROUNDINGS = [
  namespaceObject(),
  service(),
  web,
  { kind: "ReplicaSet", metadata: { namespace: "shop", name: "web-5d8f", uid: "1", ownerReferences: ownedByWeb } },
  { kind: "Node", metadata: { name: "staying" } },
  { kind: "Node", metadata: { name: "cordoned" }, spec: { unschedulable: true } },
  evictionWebhook(),
];

export function readyPod(name, nodeName = "cordoned", metadata = {}, conditions = []) {
  const pod = podOf(web);
  return {
    ...pod,
    metadata: { ...pod.metadata, name, uid: name, ...metadata },
    spec: { ...pod.spec, nodeName },
    status: { phase: "Running", conditions: [{ type: "Ready", status: "True" }, ...conditions] },
  };
}

export const heldSince = (secondsAgo) => ({
  "eviction.softlanding.dev/held-since": new Date(Date.now() - secondsAgo * 1000).toISOString(),
});

export const detachedPod = (name, annotations) =>
  readyPod(name, "cordoned", {
    labels: { app: "web", "eviction.softlanding.dev/detached": "5d8f" },
    annotations: { "eviction.softlanding.dev/replica-set": "web-5d8f/1", ...annotations },
    ownerReferences: ownedByWeb,
  });

export function evictionReview(name, { namespace = "shop", ...eviction } = {}) {
  const object = { apiVersion: "policy/v1", kind: "Eviction", metadata: { name, namespace }, ...eviction };
  const kind = { group: "policy", version: "v1", kind: "Eviction" };
  const request = { uid: "uid-1", kind, operation: "CREATE", subResource: "eviction", namespace, name, object };
  return { apiVersion: "admission.k8s.io/v1", kind: "AdmissionReview", request };
}
