// A successor is a Pod that takes the requests when the evicted one stops, and that no other eviction can take away.
import { ownerOf } from "../ecosystem/argo-rollouts.ts";
import { controllerOf, isReady, nameOf } from "../kube/objects.ts";
import { hasLabels } from "../kube/selectors.ts";
import type { Condition, Pod, Service } from "../kube/types.ts";
import { budgetsSelecting, HASH, podsToKeep } from "../rules/eviction/replace-first.ts";
import type { DeploymentFacts, SiblingFacts } from "./facts.ts";
import { heldSince, isDetached, replicaSetOf, wasHeldLately } from "./hold.ts";
import { RULE } from "./names.ts";
import { nodeNameOf } from "./nodes.ts";

/** Milliseconds after which an eviction that passed the webhook has deleted its Pod, or has been refused. */
const IN_FLIGHT = 15_000;

export function conditionOf({ status }: { status?: { conditions?: Condition[] } }, wanted: string) {
  return status?.conditions?.find(({ type }) => type === wanted);
}

export const isServing = (pod: Pod) => isReady(pod) && !pod.metadata?.deletionTimestamp;
export const createdAt = ({ metadata }: Pod) => Date.parse(metadata?.creationTimestamp ?? "");
/** Creation times are cut to the second. */
const isFromHold = (pod: Pod, since: number) => !(createdAt(pod) + 1000 <= since);

/** Whether a container has crashed, or can't be started until someone mends the manifest or the image. */
export function isFailing({ status }: Pod): boolean {
  const statuses = status?.containerStatuses ?? [];
  return statuses.some(
    ({ restartCount, state }) => restartCount || /BackOff|Err|Invalid/.test(state?.waiting?.reason ?? ""),
  );
}

/** The Deployment's Pods that have not ended and are not being deleted, as a ReplicaSet counts them. */
function activePods({ pods, subject }: SiblingFacts): Pod[] {
  return pods.filter(({ metadata, status }) => {
    const owner = ownerOf(metadata);
    const ended = metadata?.deletionTimestamp || status?.phase === "Failed" || status?.phase === "Succeeded";
    return owner?.kind === "Deployment" && owner.name === subject.owner && !ended;
  });
}

export const attachedPods = (facts: SiblingFacts) => activePods(facts).filter((pod) => !isDetached(pod));

/** The Pods that are in the subject's ReplicaSet now. */
export function replicaSetPods(facts: SiblingFacts): Pod[] {
  const uid = replicaSetOf(facts.subject.pod)?.uid;
  return attachedPods(facts).filter(({ metadata }) => controllerOf(metadata)?.uid === uid);
}

/** The other Ready Pods that all these Services select, on nodes that are not draining. */
function stayingPods(facts: SiblingFacts, services: readonly Service[]): Pod[] {
  return attachedPods(facts).filter((other) => {
    const node = nodeNameOf(other);
    return (
      nameOf(other) !== nameOf(facts.subject.pod) &&
      isReady(other) &&
      conditionOf(other, "DisruptionTarget")?.status !== "True" &&
      // A Pod that was held lately would not be held again, so nothing may rest on it.
      !wasHeldLately(other, facts.context.now) &&
      services.every(({ spec }) => hasLabels(other.metadata?.labels, spec?.selector)) &&
      !(node && facts.isDraining(node))
    );
  });
}

export function isOnDrainingNode({ subject, isDraining }: SiblingFacts): boolean {
  const node = nodeNameOf(subject.pod);
  return node !== undefined && isDraining(node);
}

/**
 * The successors of a Pod that is still in its ReplicaSet. On a node that is not draining, only the Pods before it by
 * name count. So the first Pods are held however many evictions arrive at once, and replicas agree without a lock.
 */
export function countSiblings(facts: SiblingFacts, services: readonly Service[]): number {
  const staying = stayingPods(facts, services);
  const name = nameOf(facts.subject.pod);
  return isOnDrainingNode(facts) ? staying.length : staying.filter((other) => nameOf(other) < name).length;
}

/** The Services that send the Pod requests, and that would select its replacement too. */
export function servicesToProtect({ subject, deployment, replicaSet }: DeploymentFacts): Service[] {
  const hash = subject.pod.metadata?.labels?.[HASH];
  const labels = { ...(replicaSet ?? deployment).spec.template.metadata?.labels, ...(hash && { [HASH]: hash }) };
  return subject.serving.filter(({ spec }) => hasLabels(labels, spec?.selector));
}

/** Where the author wrote a budget, that says how many Pods may go, and only the last one is kept. */
export function neededPods({ subject, context, deployment, budgets }: DeploymentFacts): number {
  if (budgetsSelecting(budgets, subject.pod.metadata?.labels).length > 0) return 1;
  return podsToKeep(context.policy.rules[RULE].keepReady, deployment.spec.replicas ?? 1);
}

/**
 * For a detached Pod: a successor, once there are enough of them. Each has to have been Ready for `readyFor` ms.
 * One new Pod for each detached one is enough too, since a Deployment that was short of Pods may never have more.
 */
export function findReplacement(facts: DeploymentFacts, readyFor: number): Pod | undefined {
  const { now } = facts.context;
  const since = heldSince(facts.subject.pod, now);
  const isNew = (other: Pod) => isFromHold(other, since);
  const readySince = (other: Pod) => Date.parse(conditionOf(other, "Ready")?.lastTransitionTime ?? "");
  const successors = stayingPods(facts, servicesToProtect(facts))
    .filter((other) => readyFor === 0 || !(now < readySince(other) + readyFor))
    // An older Pod's own eviction may have passed just before this hold began.
    .filter((other) => isNew(other) || now >= since + IN_FLIGHT);
  const fresh = successors.filter(isNew);
  const detached = Math.max(1, activePods(facts).filter(isDetached).length);
  return successors.length >= neededPods(facts) || fresh.length >= detached ? (fresh[0] ?? successors[0]) : undefined;
}

/**
 * Whether the ReplicaSet has made no Pod in place of this detached one. If it is two Pods short, that is true of the
 * first two by name. Giving back any other would make it delete a replacement that is starting.
 */
export function lacksReplacement(facts: DeploymentFacts): boolean {
  const { subject, replicaSet, deployment } = facts;
  const uid = replicaSetOf(subject.pod)?.uid;
  const missing = ((replicaSet ?? deployment).spec.replicas ?? 1) - replicaSetPods(facts).length;
  const ahead = activePods(facts).filter(
    (other) => isDetached(other) && replicaSetOf(other)?.uid === uid && nameOf(other) < nameOf(subject.pod),
  );
  return uid !== undefined && ahead.length < missing;
}

/** The ReplicaSet's Pods that are not Ready yet, and show no sign that they never will be. */
export const startingPods = (facts: SiblingFacts) =>
  replicaSetPods(facts).filter((pod) => !isReady(pod) && !isFailing(pod));

/**
 * Whether a Pod from this hold has a node, and is starting or has started. One that has just turned Ready counts,
 * since it may still be within minReadySeconds, or its Deployment and budget may have yet to count it.
 */
export function hasStartingReplacement(facts: SiblingFacts): boolean {
  const since = heldSince(facts.subject.pod, facts.context.now);
  return replicaSetPods(facts).some((pod) => isFromHold(pod, since) && nodeNameOf(pod) && !isFailing(pod));
}
