// How the eviction API applies a PodDisruptionBudget: pkg/registry/core/pod/storage/eviction.go in Kubernetes.
import { scaled } from "../../kube/budgets.ts";
import { isReady } from "../../kube/objects.ts";
import { matchesSelector } from "../../kube/selectors.ts";
import type { Condition, DisruptionBudget, Pod } from "../../kube/types.ts";

export type BudgetWithStatus = DisruptionBudget & {
  spec?: { unhealthyPodEvictionPolicy?: string };
  status?: {
    observedGeneration?: number;
    disruptionsAllowed?: number;
    currentHealthy?: number;
    desiredHealthy?: number;
    expectedPods?: number;
    conditions?: (Condition & { message?: string })[];
  };
};

export interface BudgetState {
  budget: BudgetWithStatus;
  /** How many Ready Pods may be evicted at once. */
  allowed: number;
  healthy: number;
  desired: number;
  expected: number;
  /** Why its controller can't work it out. It then allows no disruption. */
  failure?: string;
}

export function coversPod({ spec }: DisruptionBudget, pod: Pod): boolean {
  return Boolean(spec?.selector && matchesSelector(spec.selector, pod.metadata?.labels));
}

/** The budget's own status, or else what its controller would make of these Pods. */
export function budgetState(budget: BudgetWithStatus, pods: readonly Pod[]): BudgetState {
  const { metadata, spec, status } = budget;
  // A controller that fails leaves observedGeneration behind for good.
  const failed = status?.conditions?.find(({ reason }) => reason === "SyncFailed");
  const isCurrent = failed || (status?.observedGeneration ?? 0) >= (metadata?.generation ?? 0);
  if (status?.disruptionsAllowed !== undefined && isCurrent) {
    const { disruptionsAllowed, currentHealthy = 0, desiredHealthy = 0, expectedPods = 0 } = status;
    return {
      budget,
      allowed: disruptionsAllowed,
      healthy: currentHealthy,
      desired: desiredHealthy,
      expected: expectedPods,
      failure: failed && (failed.message || failed.reason),
    };
  }
  const covered = pods.filter((pod) => !pod.metadata?.deletionTimestamp && coversPod(budget, pod));
  const [expected, healthy] = [covered.length, covered.filter(isReady).length];
  const maxUnavailable = spec?.maxUnavailable ?? undefined;
  const desired =
    maxUnavailable === undefined
      ? scaled(spec?.minAvailable ?? 0, expected)
      : Math.max(0, expected - scaled(maxUnavailable, expected));
  return { budget, allowed: Math.max(0, healthy - desired), healthy, desired, expected };
}

/** Whether the budget refuses to let this Pod go. `extra` counts Pods that turn Ready before the eviction. */
export function refuses(state: BudgetState, pod: Pod, extra: number): boolean {
  const { budget, allowed, healthy, desired, failure } = state;
  if (allowed > 0) return false;
  if (isReady(pod)) return extra === 0 || failure !== undefined || healthy + extra <= desired;
  return budget.spec?.unhealthyPodEvictionPolicy !== "AlwaysAllow" && !(healthy >= desired && desired > 0);
}
