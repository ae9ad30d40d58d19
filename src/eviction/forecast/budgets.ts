// How the eviction API applies a PodDisruptionBudget: pkg/registry/core/pod/storage/eviction.go in Kubernetes.
import { scaled } from "../../kube/budgets.ts";
import { isReady } from "../../kube/objects.ts";
import { matchesSelector } from "../../kube/selectors.ts";
import type { DisruptionBudget, Pod } from "../../kube/types.ts";

export type BudgetWithStatus = DisruptionBudget & {
  spec?: { unhealthyPodEvictionPolicy?: string };
  status?: {
    observedGeneration?: number;
    disruptionsAllowed?: number;
    currentHealthy?: number;
    desiredHealthy?: number;
    expectedPods?: number;
  };
};

export interface BudgetState {
  budget: BudgetWithStatus;
  /** How many Ready Pods may be evicted at once. */
  allowed: number;
  healthy: number;
  desired: number;
  expected: number;
}

export function coversPod({ spec }: DisruptionBudget, pod: Pod): boolean {
  return Boolean(spec?.selector && matchesSelector(spec.selector, pod.metadata?.labels));
}

/** The budget's own status, or else what its controller would make of these Pods. */
export function budgetState(budget: BudgetWithStatus, pods: readonly Pod[]): BudgetState {
  const { metadata, spec, status } = budget;
  if (status?.disruptionsAllowed !== undefined && (status.observedGeneration ?? 0) >= (metadata?.generation ?? 0)) {
    const { disruptionsAllowed, currentHealthy = 0, desiredHealthy = 0, expectedPods = 0 } = status;
    return {
      budget,
      allowed: disruptionsAllowed,
      healthy: currentHealthy,
      desired: desiredHealthy,
      expected: expectedPods,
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
export function refuses({ budget, allowed, healthy, desired }: BudgetState, pod: Pod, extra: number): boolean {
  if (allowed > 0) return false;
  if (isReady(pod)) return extra === 0 || healthy + extra <= desired;
  return budget.spec?.unhealthyPodEvictionPolicy !== "AlwaysAllow" && !(healthy >= desired && desired > 0);
}
