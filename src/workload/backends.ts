import { expectedPorts } from "../ecosystem/sidecars.ts";
import type { WorkloadSummary } from "../kube/summary.ts";
import type { Labels, Metadata } from "../kube/types.ts";
import type { ClusterView } from "../kube/view.ts";

const identity = ({ kind, name }: { kind: string; name: string }) => `${kind}/${name}`;

function withExpectedSidecars(workload: WorkloadSummary, namespace: Metadata | undefined): WorkloadSummary {
  const { labels, hostNetwork, announcements: annotations, containers } = workload;
  const pod = { metadata: { labels, annotations }, spec: { containers: [], hostNetwork } };
  const ports = expectedPorts(pod, namespace);
  if (ports.length === 0) return workload;
  return {
    ...workload,
    containers: [...containers, { name: "", joins: "injected", ports, probed: [], mentioned: [] }],
  };
}

/**
 * The workloads and Pods that a selector sends traffic to. A workload is described by its newest template, plus the
 * containers that were injected into its Pods. `incoming` replaces the stored workload of that name.
 */
export function backendsOf(
  view: ClusterView,
  namespace: string,
  selector: Labels,
  incoming?: WorkloadSummary,
): WorkloadSummary[] {
  const selected = view.selectedBy(namespace, selector);
  const workloads = new Map(selected.filter(({ kind }) => kind !== "Pod").map((each) => [identity(each), each]));
  if (incoming) workloads.set(identity(incoming), incoming);

  const unowned = new Map<string, WorkloadSummary>();
  for (const pod of selected.filter(({ kind }) => kind === "Pod")) {
    const owner = pod.owner && workloads.get(identity(pod.owner));
    if (!owner) {
      // Replicas of an operator's or a bare ReplicaSet's Pod are identical, so only one is kept.
      const key = JSON.stringify([pod.owner ?? pod.name, pod.containers]);
      if (!unowned.has(key)) unowned.set(key, pod);
      continue;
    }
    const stored = view.workload(namespace, owner.kind, owner.name);
    const known = new Set([...owner.containers, ...(stored?.containers ?? [])].map(({ name }) => name));
    const injected = pod.containers
      .filter(({ name }) => !known.has(name))
      .map((container) => ({ ...container, joins: "injected" as const }));
    if (injected.length > 0)
      workloads.set(identity(owner), { ...owner, containers: [...owner.containers, ...injected] });
  }
  return [...workloads.values(), ...unowned.values()]
    .map((each) => withExpectedSidecars(each, view.namespace(namespace)))
    .sort((a, b) => (identity(a) < identity(b) ? -1 : 1));
}
