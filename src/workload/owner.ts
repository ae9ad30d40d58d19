// The workload behind a Pod or template, and how it replaces its Pods.
import { ownerOf } from "../ecosystem/argo-rollouts.ts";
import { serviceOrderOf } from "../ecosystem/sync-waves.ts";
import { runningContainers } from "../kube/containers.ts";
import { nameOf, namespaceOf, templateOf } from "../kube/objects.ts";
import { lastingVolume } from "../kube/storage.ts";
import { isRecreate, maxUnavailableOf, surges } from "../kube/strategy.ts";
import type { ServiceOrder, WorkloadSummary } from "../kube/summary.ts";
import type { Container, IntOrString, KubeObject, PodSpec, PodTemplate, Workload } from "../kube/types.ts";
import type { ClusterView } from "../kube/view.ts";
import { mayRunAlone, type Replicas, replicasOf } from "./replicas.ts";

export interface Owner {
  kind: string;
  name: string;
  /** Its `spec.replicas`, absent where the workload can't be read. To count its Pods, use `scale`. */
  replicas: number | undefined;
  scale: Replicas;
  recreate: boolean;
  /** Whether a rollout starts a new Pod before it stops an old one. Absent where the workload can't be read. */
  surges: boolean | undefined;
  maxUnavailable: IntOrString | undefined;
  serviceOrder: ServiceOrder;
}

export interface Ownership {
  /** The workload behind the Pod, or the Pod itself. */
  owner: Owner;
  /** The volume that only one Pod may be able to hold, if there is one. */
  soleWriterOf: string | undefined;
  /** The containers of the workload's template, where the Pod is known to be made from it. The rest were injected. */
  authored: readonly string[] | undefined;
}

const OVERLAPPING = new Set(["Deployment", "ReplicaSet", "ReplicationController", "Rollout", "DeploymentConfig"]);

/** Whether the controller starts a deleted Pod's replacement while that Pod is still stopping. A StatefulSet waits. */
export function isReplacedWhileStopping({ kind }: Owner): boolean {
  return OVERLAPPING.has(kind);
}

/**
 * The volume that a Pod may have to hold alone: its workload runs at most one Pod, or nobody knows how many, so
 * nothing shows that two can share it. ReadWriteOnce is no protection, since it means one node and not one Pod.
 * A DaemonSet runs one Pod for each node, and two there only when it surges.
 */
function soleVolume(spec: PodSpec, owner: Owner, counts: (container: Container) => boolean): string | undefined {
  if (owner.kind === "DaemonSet" && owner.surges)
    return lastingVolume({ ...spec, volumes: spec.volumes?.filter(({ hostPath }) => hostPath) }, counts);
  return isReplacedWhileStopping(owner) && mayRunAlone(owner.scale) ? lastingVolume(spec, counts) : undefined;
}

/** The Rollout that runs a Deployment's Pods in its place: it refers to the Deployment, which is scaled to zero. */
export function rolloutInPlaceOf(object: KubeObject, view: ClusterView): WorkloadSummary | undefined {
  const isIdle = object.kind === "Deployment" && (object as Workload).spec.replicas === 0;
  return isIdle ? view.rolloutUsing(namespaceOf(object), nameOf(object)) : undefined;
}

export function ownershipOf(object: KubeObject, view: ClusterView): Ownership {
  const { spec } = templateOf(object) as PodTemplate;
  const reference = object.kind === "Pod" ? ownerOf(object.metadata) : rolloutInPlaceOf(object, view);
  if (!reference) {
    const [kind, name, replicas] = [object.kind ?? "", nameOf(object), (object as Workload).spec.replicas ?? 1];
    const owner: Owner = {
      kind,
      name,
      replicas,
      scale: replicasOf({ kind, name, replicas }, namespaceOf(object), view),
      maxUnavailable: maxUnavailableOf(object),
      recreate: isRecreate(object),
      surges: surges(object),
      serviceOrder: serviceOrderOf(object),
    };
    return { owner, soleWriterOf: soleVolume(spec, owner, () => true), authored: undefined };
  }

  const { kind, name } = reference;
  const stored = view.workload(namespaceOf(object), kind, name);
  const owner: Owner = {
    kind,
    name,
    replicas: stored?.replicas,
    scale: replicasOf({ kind, name, replicas: stored?.replicas }, namespaceOf(object), view),
    maxUnavailable: stored?.maxUnavailable,
    recreate: stored?.recreate ?? false,
    surges: stored?.surges,
    serviceOrder: stored?.serviceOrder ?? "unknown",
  };
  const running = runningContainers(spec);
  const names = stored?.containers.map((each) => each.name);
  const authored = names?.length && names.every((each) => running.some((one) => one.name === each)) ? names : undefined;
  // A container that another webhook added, such as a log shipper on a host path, says nothing of the app's data.
  const counts = (container: Container) =>
    !authored || authored.includes(container.name) || !running.includes(container);
  return { owner, soleWriterOf: soleVolume(spec, owner, counts), authored };
}
