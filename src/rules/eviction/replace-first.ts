import { scaled } from "../../kube/budgets.ts";
import { usesHostPorts } from "../../kube/containers.ts";
import { without } from "../../kube/json.ts";
import { KEY } from "../../kube/names.ts";
import { nameOf } from "../../kube/objects.ts";
import { matchesSelector } from "../../kube/selectors.ts";
import { isRecreate, surges } from "../../kube/strategy.ts";
import type {
  DisruptionBudget,
  LabelSelector,
  Labels,
  NetworkPolicy,
  Pod,
  Service,
  Workload,
} from "../../kube/types.ts";
import type { PodSettings, Rule, RuleFinding } from "../rule.ts";

export const HASH = "pod-template-hash";

/** It judges evictions, not manifests, so src/eviction/ runs it and the engine does not. */
export const replaceFirst: Rule<"replace-first", { timeout: number }> = {
  id: "replace-first",
  summary: "An eviction waits until another Pod can take the requests",
  mode: "enforce",
  options: { defaults: { timeout: 90 }, schema: ({ seconds }) => ({ timeout: seconds(1, 1800) }) },
};

/** Whether advice about drains should offer this rule for a workload. */
export function mayBeReplacedFirst(workload: Workload): boolean {
  return workload.kind === "Deployment" && surges(workload);
}

export type Budget = DisruptionBudget & { status?: { expectedPods?: number } };

export interface Candidate {
  pod: Pod;
  deployment: Workload;
  settings: PodSettings;
  /** The volume that only one Pod may hold, if there is one. */
  soleWriterOf: string | undefined;
  /** The objects that select the Pod as it is labelled now. */
  services: readonly Service[];
  networkPolicies: readonly NetworkPolicy[];
  /** Every budget of the Namespace. */
  budgets: readonly Budget[];
}

const because = (reason: string, message: string): RuleFinding => ({ reason, message });

/** Why this Deployment's Pods may not run side by side at all. It also ends a hold that has begun. */
export function overlapObstacle({
  pod,
  deployment,
  settings,
  soleWriterOf,
}: Pick<Candidate, "pod" | "deployment" | "settings" | "soleWriterOf">): RuleFinding | undefined {
  if (soleWriterOf !== undefined) return because("sole-writer", `it is the only writer of the volume ${soleWriterOf}`);
  if (isRecreate(deployment)) return because("recreate", "its Deployment has the strategy Recreate");
  if (!surges(deployment)) return because("no-surge", "its Deployment has maxSurge: 0");
  if (usesHostPorts(pod.spec)) return because("host-port", "it uses a port of its node");
  if (settings.drain.value === 0) return because("no-drain", `${KEY.drain} is 0 (from ${settings.drain.source})`);
  return undefined;
}

function rolloutObstacle({ metadata, spec, status }: Workload): RuleFinding | undefined {
  if (spec.paused) return because("paused", "its Deployment is paused");
  if (spec.replicas === 0 || metadata?.deletionTimestamp) return because("no-replicas", "its Deployment is going away");
  const unseen = (status?.observedGeneration ?? 0) < (metadata?.generation ?? 0);
  return unseen || (status?.updatedReplicas ?? 0) < (status?.replicas ?? 0)
    ? because("rollout", "its Deployment is in the middle of a rollout")
    : undefined;
}

/** An extra Pod would satisfy such a budget, and so let through the eviction that its author ruled out. */
function forbidsEveryDisruption({ spec, status }: Budget, replicas: number): boolean {
  const { maxUnavailable, minAvailable } = spec ?? {};
  const expected = Math.max(replicas, status?.expectedPods ?? 0);
  if (maxUnavailable !== undefined) return scaled(maxUnavailable, expected) === 0;
  if (minAvailable === undefined) return false;
  // "Keep one Pod up" is a wish that replacing the only Pod first grants.
  return minAvailable === "100%" || (scaled(minAvailable, expected) > 1 && scaled(minAvailable, expected) >= expected);
}

/** Why the Pod must not be detached from its ReplicaSet, as the end of a sentence. */
export function obstacleTo(candidate: Candidate): RuleFinding | undefined {
  const { pod, deployment, services, networkPolicies, budgets } = candidate;
  const own = overlapObstacle(candidate) ?? rolloutObstacle(deployment);
  if (own) return own;

  const labels: Labels = pod.metadata?.labels ?? {};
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

  const [budget, another] = budgets.filter(({ spec }) => spec?.selector && matchesSelector(spec.selector, labels));
  if (another) return because("budget", "it has several PodDisruptionBudgets, so Kubernetes refuses to evict it");
  return budget && forbidsEveryDisruption(budget, deployment.spec.replicas ?? 1)
    ? because("budget", `PodDisruptionBudget ${nameOf(budget)} forbids every disruption`)
    : undefined;
}
