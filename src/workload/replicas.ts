// How many replicas a workload runs.
import { nameOf } from "../kube/objects.ts";
import type { ClusterView } from "../kube/view.ts";

export interface Replicas {
  /** The fewest that it runs. Absent for a DaemonSet, and for a workload that can't be read. */
  least: number | undefined;
  /** How many it runs now, or will as soon as its autoscaler has acted. Absent when `least` is. */
  current: number | undefined;
  /** The name of the HorizontalPodAutoscaler that sets the count. */
  autoscaler: string | undefined;
}

const UNCOUNTED: Replicas = { least: undefined, current: undefined, autoscaler: undefined };

/** The workload's `replicas` is its `spec.replicas`, or absent where the workload can't be read. */
export function replicasOf(
  { kind, name, replicas }: { kind: string; name: string; replicas: number | undefined },
  namespace: string,
  view: ClusterView,
): Replicas {
  if (kind === "DaemonSet") return UNCOUNTED;
  const autoscaler = view.autoscaler(namespace, kind, name);
  if (!autoscaler) return { least: replicas, current: replicas, autoscaler: undefined };
  const minimum = autoscaler.spec?.minReplicas ?? 1;
  // An autoscaler leaves a workload alone that was scaled to 0.
  const least = replicas === 0 ? 0 : minimum;
  return { least, current: Math.max(replicas ?? 0, minimum), autoscaler: nameOf(autoscaler) };
}

/** Whether nothing shows that the workload runs two Pods at a time. */
export function mayRunAlone({ current }: Replicas): boolean {
  return (current ?? 1) <= 1;
}
