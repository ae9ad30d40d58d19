import type { NodeSelectorTerm, PodSpec } from "../kube/types.ts";

// Nodes that their provider can take away at short notice, whatever a Pod's grace period.

type NodeLabels = ReadonlyMap<string | undefined, RegExp>;

/** GKE gives an ordinary Pod 15 s in all: https://cloud.google.com/kubernetes-engine/docs/concepts/spot-vms */
export const GKE_SPOT = "gke-spot";

const ON_GKE: NodeLabels = new Map([
  ["cloud.google.com/gke-spot", /^true$/],
  ["cloud.google.com/gke-preemptible", /^true$/],
  ["cloud.google.com/gke-provisioning", /^(?:spot|preemptible)$/],
  ["cloud.google.com/compute-class", /^autopilot-spot$/],
]);

/** With the seconds of notice. Karpenter's label has the same name on Azure, whose shorter notice is not seen then. */
const NOTICES: [NodeLabels, number][] = [
  [
    new Map([
      ["kubernetes.azure.com/priority", /^spot$/],
      ["kubernetes.azure.com/scalesetpriority", /^spot$/],
    ]),
    30,
  ],
  [
    new Map([
      ["eks.amazonaws.com/capacityType", /^SPOT$/],
      ["karpenter.sh/capacity-type", /^spot$/],
    ]),
    120,
  ],
];

type Requirement = NonNullable<NodeSelectorTerm["matchExpressions"]>[number];

/** For each value that a requirement accepts, whether it is a Spot node's. */
function acceptedValues({ key, operator, values }: Requirement, labels: NodeLabels): boolean[] {
  const accepted = operator === "In" ? (values ?? []) : operator === "Exists" ? ["true"] : [];
  return accepted.map((value) => Boolean(labels.get(key)?.test(value)));
}

function selects({ nodeSelector }: PodSpec, labels: NodeLabels): boolean {
  for (const key in nodeSelector) if (labels.get(key)?.test(String(nodeSelector[key]))) return true;
  return false;
}

const requiredTerms = ({ affinity }: PodSpec) =>
  affinity?.nodeAffinity?.requiredDuringSchedulingIgnoredDuringExecution?.nodeSelectorTerms ?? [];

/** True if a Pod can run on no other kind of node. Terms are alternatives, so each of them has to demand one. */
function requires(spec: PodSpec, labels: NodeLabels): boolean {
  const demands = (requirement: Requirement) => {
    const accepted = acceptedValues(requirement, labels);
    return accepted.length > 0 && accepted.every(Boolean);
  };
  const terms = requiredTerms(spec);
  return selects(spec, labels) || (terms.length > 0 && terms.every((term) => term.matchExpressions?.some(demands)));
}

/**
 * True if a Pod requires, prefers or lists GKE's Spot nodes. A preference counts here, because GKE would kill the Pod
 * in the middle of an ordinary sleep. A toleration does not.
 */
export function asksForGkeSpot(spec: PodSpec): boolean {
  const lists = (term: NodeSelectorTerm | undefined) =>
    term?.matchExpressions?.some((requirement) => acceptedValues(requirement, ON_GKE).includes(true));
  const preferred = spec.affinity?.nodeAffinity?.preferredDuringSchedulingIgnoredDuringExecution ?? [];
  return (
    selects(spec, ON_GKE) || requiredTerms(spec).some(lists) || preferred.some(({ preference }) => lists(preference))
  );
}

/** The notice of the Spot nodes that a Pod requires on AWS or Azure. A Pod that only prefers them has none. */
export function spotNotice(spec: PodSpec): number | undefined {
  return NOTICES.find(([labels]) => requires(spec, labels))?.[1];
}
