// The updates that a kubelet and the API server make while a Pod stops, on a timeline in seconds.
import { Snapshot } from "../../src/cluster/snapshot.ts";
import { lookupIn } from "../../src/observer/facts.ts";
import { Observer } from "../../src/observer/observer.ts";
import { DEFAULT_POLICY } from "../../src/policy/policy.ts";
import { deployment, namespaceObject, podOf, service } from "./objects.js";

export const EPOCH = Date.UTC(2030, 0, 1);
/** Kubernetes stores whole seconds. */
export const stamp = (seconds, epoch = EPOCH) =>
  new Date(Math.floor(epoch / 1000 + seconds) * 1000).toISOString().replace(".000", "");

const longRunning = ({ containers, initContainers = [] }) => [
  containers,
  initContainers.filter((each) => each.restartPolicy),
];

function withStatus(pod, { phase = "Running", ready, at, skew = 0, epoch, stateOf, conditions = [] }) {
  const [containerStatuses, initContainerStatuses] = longRunning(pod.spec).map((containers) =>
    containers.map(({ name }) => ({ name, ready, restartCount: 0, ...stateOf(name) })),
  );
  const condition = { type: "Ready", status: ready ? "True" : "False", lastTransitionTime: stamp(at + skew, epoch) };
  const managedFields = [{ manager: "kubelet", subresource: "status", time: stamp(at, epoch) }];
  return {
    ...pod,
    metadata: { ...pod.metadata, managedFields },
    status: { phase, conditions: [condition, ...conditions], containerStatuses, initContainerStatuses },
  };
}

/** A Pod of a workload. `status` goes into each container's status. */
export function running(workload, suffix = "a", { ready = true, at = -600, status, ...rest } = {}) {
  const made = podOf(workload);
  const name = `${workload.metadata.name}-${suffix}`;
  if (workload.kind !== "Deployment")
    Object.assign(made.metadata.ownerReferences[0], { kind: workload.kind, name: workload.metadata.name });
  const pod = { ...made, metadata: { ...made.metadata, name, uid: `uid-${name}` } };
  const stateOf = () => ({ state: { running: { startedAt: stamp(-600, rest.epoch) } }, ...status });
  return withStatus(pod, { ready, at, stateOf, ...rest });
}

/** The API server's update on a deletion. `disruption` is the reason of the condition DisruptionTarget. */
export function deleted(pod, at, { grace = pod.spec.terminationGracePeriodSeconds ?? 30, disruption, epoch } = {}) {
  const conditions = [...pod.status.conditions, ...(disruption ? [disruptionTarget(disruption)] : [])];
  const metadata = { ...pod.metadata, deletionTimestamp: stamp(at + grace, epoch), deletionGracePeriodSeconds: grace };
  return { ...pod, metadata, status: { ...pod.status, conditions } };
}

export const disruptionTarget = (reason) => ({ type: "DisruptionTarget", status: "True", reason });

/** The kubelet's last status, stored at `at`. `exits` maps each container to [second, exit code, reason]. */
export function exited(pod, at, exits, { skew = 0, epoch, conditions } = {}) {
  const stateOf = (name) => {
    const [second, exitCode = 0, reason = exitCode ? "Error" : "Completed"] = exits[name];
    return {
      state: { terminated: { exitCode, reason, finishedAt: second === null ? null : stamp(second + skew, epoch) } },
    };
  };
  const kept = conditions ?? pod.status.conditions.filter(({ type }) => type === "DisruptionTarget");
  return withStatus(pod, { phase: "Failed", ready: false, at, skew, epoch, stateOf, conditions: kept });
}

export const hookFailure = (pod, at, container = "app", epoch = EPOCH) => ({
  apiVersion: "v1",
  kind: "Event",
  metadata: { name: `${pod.metadata.name}.${container}`, namespace: pod.metadata.namespace },
  reason: "FailedPreStopHook",
  message: "Exec lifecycle hook ([flush --password=hunter2]) failed",
  involvedObject: { kind: "Pod", uid: pod.metadata.uid, fieldPath: `spec.containers{${container}}` },
  lastTimestamp: stamp(at, epoch),
});

/** A slice in which these Pods are Ready. */
export const sliceOf = (pods, { service: name = "web", suffix = "x", namespace = "shop", at, epoch } = {}) => ({
  apiVersion: "discovery.k8s.io/v1",
  kind: "EndpointSlice",
  metadata: {
    name: `${name}-${suffix}`,
    namespace,
    labels: {
      "kubernetes.io/service-name": name,
      "endpointslice.kubernetes.io/managed-by": "endpointslice-controller.k8s.io",
    },
    managedFields: at === undefined ? undefined : [{ manager: "kube-controller-manager", time: stamp(at, epoch) }],
  },
  endpoints: pods.map(({ metadata }) => ({ conditions: { ready: true }, targetRef: { uid: metadata.uid } })),
});

const KINDS = [
  "Namespace",
  "Deployment",
  "StatefulSet",
  "DaemonSet",
  "Rollout",
  "Service",
  "EndpointSlice",
  "Event",
  "Pod",
];

/** An observer that has listed a workload with its Service, its Pods and their slice. Time starts at 0. */
export function observing({ workload = deployment(), objects = [service()], replicas = 2, pods, denied = [] } = {}) {
  const view = new Snapshot();
  const context = { policy: DEFAULT_POLICY, view, minor: 37, now: EPOCH, excluded: [] };
  const observer = new Observer(lookupIn(() => context));
  const reports = [];
  let now = 0;
  const reduce = (observation) =>
    reports.push(...observer.reduce({ ...observation, at: EPOCH + Math.round(now * 1000) }));
  const isCached = ({ kind }) => !["Pod", "Event", "EndpointSlice"].includes(kind);
  const scene = {
    observer,
    workload,
    pods: pods ?? ["a", "b"].slice(0, replicas).map((suffix) => running(workload, suffix)),
    /** Lets time pass, up to this second. */
    at(second) {
      while (now < second) {
        now = Math.min(second, now + 0.25);
        reduce({ type: "tick" });
      }
      return scene;
    },
    put(...all) {
      for (const object of all.filter(({ kind }) => !denied.includes(kind))) {
        if (isCached(object)) view.take(object);
        reduce({ type: "put", object });
      }
      return scene;
    },
    remove(object) {
      if (isCached(object)) view.remove(object.kind, object.metadata.namespace, object.metadata.name);
      reduce({ type: "remove", object });
      return scene;
    },
    source(kind, status) {
      reduce({ type: "source", kind, status });
      return scene;
    },
    list(kind, all) {
      scene.source(kind, "listing").put(...all);
      reduce({ type: "listed", kind, had: (_, name) => all.some(({ metadata }) => metadata.name === name) });
      return scene;
    },
    /** The reports of a type, once every delay has passed. */
    reports: (type) => scene.at(now + 300) && reports.filter((report) => report.type === type),
    soFar: () => reports,
  };
  const slices = objects
    .filter(({ kind }) => kind === "Service")
    .map(({ metadata }) => sliceOf(scene.pods, { service: metadata.name }));
  const all = [namespaceObject(), workload, ...objects, ...slices, ...scene.pods];
  for (const object of objects.filter(({ kind }) => !KINDS.includes(kind))) view.take(object);
  for (const kind of KINDS) {
    if (denied.includes(kind)) scene.source(kind, "denied");
    else
      scene.list(
        kind,
        all.filter((object) => object.kind === kind),
      );
  }
  return scene;
}
