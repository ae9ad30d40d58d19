// Why detaching a Pod would do harm, or would bring no replacement.
import { isReady, nameOf, namespaceOf } from "../kube/objects.ts";
import { because, type Obstacle, quotaObstacle, selectorObstacle } from "../rules/eviction/replace-first.ts";
import type { DeploymentFacts } from "./facts.ts";
import { attachedPods, conditionOf, createdAt, isFailing, servicesToProtect } from "./successor.ts";
import { timeLimitOf } from "./time-limit.ts";

/** Milliseconds for which a rollout's new Pod may stay unready before the rollout counts as stuck. */
const STUCK_AFTER = 60_000;

export function isGoingAway({ deployment }: DeploymentFacts): boolean {
  return deployment.spec.replicas === 0 || deployment.metadata?.deletionTimestamp !== undefined;
}

/** Whether the ReplicaSet has tried to create a Pod, and has been refused. */
export function hasReplicaFailure({ replicaSet, deployment }: DeploymentFacts): boolean {
  const failure = conditionOf(replicaSet ?? deployment, "ReplicaFailure");
  return failure?.status === "True" && failure.reason !== "FailedDelete";
}

/** While a rollout is stuck, its controller leaves each ReplicaSet's size alone, so the old one replaces its Pods. */
function isStuck(facts: DeploymentFacts): boolean {
  if (conditionOf(facts.deployment, "Progressing")?.reason === "ProgressDeadlineExceeded") return true;
  const { now } = facts.context;
  return attachedPods(facts).some((pod) => !isReady(pod) && (isFailing(pod) || now >= createdAt(pod) + STUCK_AFTER));
}

function rolloutObstacle(facts: DeploymentFacts): Obstacle | undefined {
  const { metadata, spec, status } = facts.deployment;
  if (spec.paused) return because("paused", "its Deployment is paused");
  if (isGoingAway(facts)) return because("no-replicas", "its Deployment is going away");
  const unseen = (status?.observedGeneration ?? 0) < (metadata?.generation ?? 0);
  const unfinished = (status?.updatedReplicas ?? 0) < (status?.replicas ?? 0);
  return unseen || facts.replicaSet?.spec.replicas === 0 || (unfinished && !isStuck(facts))
    ? because("rollout", "a rollout is under way, which may scale its ReplicaSet down and start no replacement")
    : undefined;
}

function labelObstacle(facts: DeploymentFacts): Obstacle | undefined {
  const [service] = facts.subject.serving;
  if (!service || servicesToProtect(facts).length > 0) return undefined;
  const why = `Service ${nameOf(service)} selects it by a label that its template lacks, so a replacement would get no requests`;
  return because("label-not-in-template", why);
}

function noticeObstacle(facts: DeploymentFacts): Obstacle | undefined {
  const { seconds, shortenedBy } = timeLimitOf(facts, facts.context.now);
  if (seconds > 0) return undefined;
  return because("no-time", `its node has ${shortenedBy}, and the Pod needs the time that is left to shut down`);
}

export function obstacleTo(facts: DeploymentFacts): Obstacle | undefined {
  const { subject, context, deployment, budgets } = facts;
  const { pod, services } = subject;
  const [namespace, labels] = [namespaceOf(pod), pod.metadata?.labels ?? {}];
  const networkPolicies = context.view.networkPolicies(namespace, labels);
  return (
    subject.noOverlap ??
    rolloutObstacle(facts) ??
    selectorObstacle(labels, deployment.spec.replicas ?? 1, { services, networkPolicies, budgets }) ??
    labelObstacle(facts) ??
    quotaObstacle(pod.spec, context.view.quotas(namespace)) ??
    (hasReplicaFailure(facts) ? because("replica-failure", "its ReplicaSet is failing to create Pods") : undefined) ??
    noticeObstacle(facts)
  );
}
