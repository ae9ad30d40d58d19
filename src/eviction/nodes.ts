// What a node's taints and conditions say about its removal.
import type { Condition, KubeObject, Pod } from "../kube/types.ts";

export interface Node extends KubeObject {
  spec?: { unschedulable?: boolean; taints?: { key: string; timeAdded?: string }[] };
  status?: { conditions?: Condition[] };
}

export interface NodeDeadline {
  /** The taint or condition that shows it. */
  sign: string;
  seconds: number;
  /** Whether the Pod has to have stopped by then, and not only to have been evicted. */
  includesShutdown: boolean;
  /** When the time began to run, in milliseconds since 1970. If absent, it runs from the first eviction. */
  from?: number;
}

/** Karpenter taints a node where kubectl cordons it: pkg/apis/v1/taints.go, and pkg/apis/v1beta1/taints.go before 1.0. */
const KARPENTER_TAINTS = ["karpenter.sh/disrupted", "karpenter.sh/disruption"];

/** Seconds from a taint to the loss of the machine. */
const NOTICE_TAINTS = new Map([
  // aws-node-termination-handler: pkg/node/node.go.
  ["aws-node-termination-handler/spot-itn", 120],
  ["cloud.google.com/impending-node-termination", 30],
  // cloud-provider-azure sets it for a Spot eviction.
  ["cloudprovider.azure.microsoft.com/draining", 30],
  // Kubernetes' own taints for a machine that is already off.
  ["node.cloudprovider.kubernetes.io/shutdown", 0],
  ["node.kubernetes.io/out-of-service", 0],
]);
const AZURE_NOTICE = 30;

/** Evictors that give up, by the taint that they set, with their default limits. */
const EVICTOR_TAINTS = new Map([
  // Cluster Autoscaler: --max-pod-eviction-time.
  ["ToBeDeletedByClusterAutoscaler", { seconds: 120, includesShutdown: false }],
  // aws-node-termination-handler: --node-termination-grace-period, which is the timeout of its whole drain.
  ...["asg-lifecycle-termination", "scheduled-maintenance", "rebalance-recommendation"].map(
    (event) => [`aws-node-termination-handler/${event}`, { seconds: 120, includesShutdown: true }] as const,
  ),
]);

/** AKS has used all three types. `VMEventScheduled` also announces harmless events, such as a freeze. */
function isAzureNotice({ type, status, reason = "", message = "" }: Condition): boolean {
  if (status !== "True") return false;
  if (type === "VMEventScheduled") return /preempt/i.test(reason + message);
  return type === "PreemptScheduled" || type === "PreemptionScheduled";
}

function notice(sign: string, seconds: number, time: string | undefined): NodeDeadline {
  return { sign, seconds, includesShutdown: true, from: Date.parse(time ?? "") || undefined };
}

/** A Spot label is no deadline: most drains of a Spot node are upgrades, with no notice running. */
export function deadlinesOf(node: Node | undefined): NodeDeadline[] {
  const byTaint = (node?.spec?.taints ?? []).flatMap(({ key, timeAdded }) => {
    const [seconds, limit] = [NOTICE_TAINTS.get(key), EVICTOR_TAINTS.get(key)];
    if (seconds !== undefined) return notice(`the taint ${key}`, seconds, timeAdded);
    return limit ? { sign: `the taint ${key}`, ...limit } : [];
  });
  const byCondition = (node?.status?.conditions ?? [])
    .filter(isAzureNotice)
    .map(({ type, lastTransitionTime }) => notice(`the condition ${type}`, AZURE_NOTICE, lastTransitionTime));
  return [...byTaint, ...byCondition];
}

/** A node that no longer exists counts too: its Pods are about to be removed. */
export function isBeingDrained(node: Node | undefined): boolean {
  if (!node || node.metadata?.deletionTimestamp || node.spec?.unschedulable) return true;
  return deadlinesOf(node).length > 0 || Boolean(node.spec?.taints?.some(({ key }) => KARPENTER_TAINTS.includes(key)));
}

export const nodeNameOf = ({ spec }: Pod) => (spec as { nodeName?: string }).nodeName;
