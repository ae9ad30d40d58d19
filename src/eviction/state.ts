// The life of a hold, as a pure function of the objects and the time. The webhook, the cleanup and plan-drain call it.
//
//   in its ReplicaSet                  detached
//   needs-hold ──── detach ────► waiting ──► replaced | timed-out | replica-failure | cancelled
//   queued: refused for now                              │
//   any other: the eviction passes  ◄──── give-back ─────┴──► evicted

import { isEnforced } from "../engine/replace-first.ts";
import { nameOf } from "../kube/objects.ts";
import { because, type Obstacle, podsToKeep } from "../rules/eviction/replace-first.ts";
import type { DeploymentFacts, HoldFacts, SiblingFacts } from "./facts.ts";
import { heldSince, isDetached, isOverdue, patienceFor, wasHeldLately } from "./hold.ts";
import { RULE } from "./names.ts";
import { hasReplicaFailure, isGoingAway, obstacleTo } from "./obstacles.ts";
import type { EvictionSubject } from "./subject.ts";
import {
  countSiblings,
  findReplacement,
  hasStartingReplacement,
  isOnDrainingNode,
  isServing,
  lacksReplacement,
  neededPods,
  servicesToProtect,
  startingPods,
} from "./successor.ts";
import { type TimeLimit, timeLimitOf } from "./time-limit.ts";

/** Seconds. Kubernetes' default for a Deployment's progressDeadlineSeconds. */
const PROGRESS_DEADLINE = 600;

type AttachedState =
  /** There is nothing to protect, or nobody has asked for it. */
  | { name: "not-ready" | "not-enforced" | "not-serving" | "not-covered" | "no-deployment" }
  /** Enough other Pods take the requests. */
  | { name: "other-pod-ready" }
  /** Too few Pods would be left, but a hold would do harm or would not help. */
  | ({ name: "skipped" } & Obstacle)
  /** It would be held, but for an exception, the rule's mode, or a hold in the last hour. */
  | { name: "excepted" | "would-hold" | "held-before" }
  /** It has to be held, but its evictor has another hold to finish first. */
  | { name: "queued" }
  | ({ name: "needs-hold" } & TimeLimit);

type DetachedState =
  | ({ name: "waiting"; secondsLeft: number } & TimeLimit)
  | { name: "replaced"; by: string }
  | ({ name: "timed-out" } & TimeLimit)
  /** The ReplicaSet was refused when it tried to create the replacement. */
  | { name: "replica-failure" }
  /** The hold has lost its purpose, or is no longer safe. */
  | ({ name: "cancelled" } & Obstacle);

export type HoldState = AttachedState | DetachedState;

/** What a review does. */
export type ReviewStep = "allow" | "refuse" | "detach-and-refuse" | "give-back-and-allow";
/** What the cleanup does. `await-start` is a wait beyond the timeout, for a replacement that is still starting. */
export type CleanupStep = "wait" | "await-start" | "evict" | "give-back";

const hasDeployment = (facts: HoldFacts): facts is DeploymentFacts => facts.deployment !== undefined;
const minReadyOf = ({ deployment }: DeploymentFacts) => (deployment.spec.minReadySeconds ?? 0) * 1000;

/** The state of an attached Pod, where the Pod and the cache alone settle it. */
export function stateFromPod({ pod, mode, serves }: EvictionSubject): AttachedState | undefined {
  if (!isServing(pod)) return { name: "not-ready" };
  if (mode === "off") return { name: "not-enforced" };
  return serves ? undefined : { name: "not-serving" };
}

/** The state of an attached Pod, where any of its Deployment's Pods settle it. More Pods could not change that. */
export function stateFromSiblings(facts: SiblingFacts): AttachedState | undefined {
  const { replicas, serving } = facts.subject;
  if (replicas === undefined) return undefined;
  const needed = podsToKeep(facts.context.policy.rules[RULE].keepReady, replicas);
  return countSiblings(facts, serving) >= needed ? { name: "other-pod-ready" } : undefined;
}

function attachedState(facts: HoldFacts): AttachedState {
  const { subject, context } = facts;
  const early = stateFromPod(subject) ?? stateFromSiblings(facts);
  if (early) return early;
  if (!facts.covered) return { name: "not-covered" };
  if (!hasDeployment(facts)) return { name: "no-deployment" };
  const services = servicesToProtect(facts);
  if (countSiblings(facts, services.length > 0 ? services : subject.serving) >= neededPods(facts))
    return { name: "other-pod-ready" };

  const obstacle = obstacleTo(facts);
  if (obstacle) return { name: "skipped", ...obstacle };
  if (subject.exception) return { name: "excepted" };
  if (subject.mode !== "enforce") return { name: "would-hold" };
  if (wasHeldLately(subject.pod, context.now)) return { name: "held-before" };
  // The descheduler and VPA count no refusal against their limits, and would have every candidate detached.
  if (facts.evictorIsBusy && !isOnDrainingNode(facts)) return { name: "queued" };
  return { name: "needs-hold", ...timeLimitOf(facts, context.now) };
}

function cancellation(facts: DeploymentFacts): Obstacle | undefined {
  if (isGoingAway(facts)) return because("no-replicas", "the Deployment was scaled to 0 or is being deleted");
  if (!isEnforced(facts.subject)) return because("not-enforced", `${RULE} is no longer enforced for it`);
  if (!facts.covered) return because("not-covered", "its Namespace is no longer covered");
  return facts.subject.noOverlap;
}

function detachedState(facts: HoldFacts): DetachedState {
  if (!hasDeployment(facts)) return { name: "cancelled", ...because("no-replicas", "its Deployment is gone") };
  const cancelled = cancellation(facts);
  if (cancelled) return { name: "cancelled", ...cancelled };
  const replacement = findReplacement(facts, minReadyOf(facts));
  if (replacement) return { name: "replaced", by: nameOf(replacement) };
  // A quota may have had room for some of the replacements, and those are worth waiting for.
  if (hasReplicaFailure(facts) && lacksReplacement(facts) && startingPods(facts).length === 0)
    return { name: "replica-failure" };

  const { now } = facts.context;
  const since = heldSince(facts.subject.pod, now);
  const limit = timeLimitOf(facts, since);
  const secondsLeft = (since - now) / 1000 + limit.seconds;
  return secondsLeft > 0 ? { name: "waiting", secondsLeft, ...limit } : { name: "timed-out", ...limit };
}

export function stateOf(facts: HoldFacts): HoldState {
  return isDetached(facts.subject.pod) ? detachedState(facts) : attachedState(facts);
}

function reviewStep(facts: HoldFacts, { name }: HoldState): ReviewStep {
  const { pod } = facts.subject;
  if (name === "needs-hold") return "detach-and-refuse";
  if (name === "queued" || (name === "waiting" && isServing(pod))) return "refuse";
  // A ReplicaSet backs off after a refused create, and only the loss of a Pod that it owns wakes it.
  return isDetached(pod) && hasDeployment(facts) && lacksReplacement(facts) ? "give-back-and-allow" : "allow";
}

/** The cleanup's step for a Pod that can't be evicted yet, which includes one whose budget has just refused. */
export function overdueStep(facts: HoldFacts): CleanupStep {
  const { subject, context, deployment } = facts;
  if (!isOverdue(subject.pod, context.policy.rules[RULE].timeout, context.now)) return "wait";
  // Given the Pod back, the ReplicaSet would delete a slow replacement, and the next eviction would start it over.
  const limit = (deployment?.spec.progressDeadlineSeconds ?? PROGRESS_DEADLINE) * 1000;
  const isInTime = context.now < heldSince(subject.pod, context.now) + limit;
  return isInTime && hasStartingReplacement(facts) ? "await-start" : "give-back";
}

function cleanupStep(facts: HoldFacts, { name }: HoldState): CleanupStep {
  const { subject, context } = facts;
  if (!isDetached(subject.pod)) return "wait";
  if (name === "cancelled" || name === "replica-failure" || !hasDeployment(facts)) return "give-back";
  const { timeout } = context.policy.rules[RULE];
  const { spec, status } = facts.deployment;
  // An evictor that has given up needs no Pod gone, so the Deployment has to be at full strength first. One that is
  // still retrying goes first, since it counts its evictions, and may ask for a grace period of its own.
  const isFull = (status?.availableReplicas ?? 0) >= (spec.replicas ?? 1);
  const patience = isOverdue(subject.pod, timeout, context.now) ? 0 : patienceFor(timeout);
  return isFull && findReplacement(facts, minReadyOf(facts) + patience) ? "evict" : overdueStep(facts);
}

export interface Decision {
  state: HoldState;
  /** The next step if the Pod's eviction is being reviewed, and the next step if it is not. */
  onReview: ReviewStep;
  onCleanup: CleanupStep;
}

export function decide(facts: HoldFacts): Decision {
  const state = stateOf(facts);
  return { state, onReview: reviewStep(facts, state), onCleanup: cleanupStep(facts, state) };
}
