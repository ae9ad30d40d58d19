import { scaled } from "../../kube/budgets.ts";
import { without } from "../../kube/json.ts";
import { KEY } from "../../kube/names.ts";
import { nameOf } from "../../kube/objects.ts";
import { fullQuota } from "../../kube/quota.ts";
import { matchesSelector } from "../../kube/selectors.ts";
import type {
  DisruptionBudget,
  IntOrString,
  LabelSelector,
  Labels,
  NetworkPolicy,
  PodSpec,
  ResourceQuota,
  Service,
} from "../../kube/types.ts";
import type { WorkloadModel } from "../../workload/model.ts";
import type { PodSettings, Rule } from "../rule.ts";

export const HASH = "pod-template-hash";

export interface ReplaceFirstOptions {
  timeout: number;
  keepReady: IntOrString;
}

const KEEP_READY = "must be a number of Pods from 1, or a percentage from 1% to 100%";

/** It judges evictions, not manifests, so src/eviction/ runs it and the engine does not. */
export const replaceFirst: Rule<"replace-first", ReplaceFirstOptions> = {
  id: "replace-first",
  summary: "An eviction waits until another Pod can take the requests",
  mode: "enforce",
  options: {
    defaults: { timeout: 90, keepReady: "50%" },
    schema: ({ z, seconds }) => ({
      timeout: seconds(1, 1800),
      keepReady: z.union(
        [z.int({ error: KEEP_READY }).min(1, KEEP_READY), z.string().regex(/^(?:100|[1-9]\d?)%$/, KEEP_READY)],
        { error: KEEP_READY },
      ),
    }),
  },
};

/** How many of a Deployment's Pods an eviction has to leave Ready. With `keepReady: 50%`, 3 of 5. */
export function podsToKeep(keepReady: IntOrString, replicas: number): number {
  return Math.max(1, Math.min(replicas, scaled(keepReady, replicas)));
}

export type Budget = DisruptionBudget & { status?: { expectedPods?: number } };

/** Why a Pod is not replaced first. */
export interface Obstacle {
  /** A fixed code, safe for logs and metrics. */
  reason: string;
  /** It follows the word "because". */
  why: string;
}

export const because = (reason: string, why: string): Obstacle => ({ reason, why });

/** Why a workload's Pod may not run beside its replacement. It also ends a hold that has begun. */
export function overlapObstacle({ overlap }: WorkloadModel, { drain }: PodSettings): Obstacle | undefined {
  if (overlap.reason) return because(overlap.reason, overlap.why);
  return drain.value === 0 ? because("no-drain", `${KEY.drain} is 0 (from ${drain.source})`) : undefined;
}

export function quotaObstacle(spec: PodSpec, quotas: readonly ResourceQuota[]): Obstacle | undefined {
  const full = fullQuota(spec, quotas);
  return full && because("quota-full", `ResourceQuota ${full.name} has no room in ${full.resource} for another Pod`);
}

export function budgetsSelecting(budgets: readonly Budget[], labels: Labels | undefined): Budget[] {
  return budgets.filter(({ spec }) => spec?.selector && matchesSelector(spec.selector, labels));
}

/** An extra Pod would satisfy such a budget, and so let through the eviction that its author ruled out. */
export function forbidsEveryDisruption({ spec, status }: Budget, replicas: number): boolean {
  const { maxUnavailable, minAvailable } = spec ?? {};
  const expected = Math.max(replicas, status?.expectedPods ?? 0);
  if (maxUnavailable !== undefined && maxUnavailable !== null) return scaled(maxUnavailable, expected) === 0;
  if (minAvailable === undefined || minAvailable === null) return false;
  // "Keep one Pod up" is a wish that replacing the only Pod first grants.
  return minAvailable === "100%" || (scaled(minAvailable, expected) > 1 && scaled(minAvailable, expected) >= expected);
}

export interface Selectors {
  /** The objects that select the Pod as it is labelled now. */
  services: readonly Service[];
  networkPolicies: readonly NetworkPolicy[];
  /** Every budget of the Namespace. */
  budgets: readonly Budget[];
}

/** Why the objects that select a Pod with these labels rule out detaching it. */
export function selectorObstacle(
  labels: Labels,
  replicas: number,
  { services, networkPolicies, budgets }: Selectors,
): Obstacle | undefined {
  const needsHash = (selector: LabelSelector | undefined) =>
    selector !== undefined && matchesSelector(selector, labels) !== matchesSelector(selector, without(labels, HASH));
  const byHash = [
    ...services
      .filter(({ spec }) => needsHash({ matchLabels: spec?.selector }))
      .map((each) => `Service ${nameOf(each)}`),
    ...networkPolicies
      .filter(({ spec }) => needsHash(spec?.podSelector))
      .map((each) => `NetworkPolicy ${nameOf(each)}`),
    ...budgets.filter(({ spec }) => needsHash(spec?.selector)).map((each) => `PodDisruptionBudget ${nameOf(each)}`),
  ];
  if (byHash.length > 0) return because("selected-by-hash", `${byHash[0]} selects it by ${HASH}`);

  const [budget, another] = budgetsSelecting(budgets, labels);
  if (another) return because("budget", "it has several PodDisruptionBudgets, so Kubernetes refuses to evict it");
  return budget && forbidsEveryDisruption(budget, replicas)
    ? because("budget", `PodDisruptionBudget ${nameOf(budget)} forbids every disruption`)
    : undefined;
}
