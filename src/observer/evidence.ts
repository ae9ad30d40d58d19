// The evidence of one Pod's ending, gathered from its updates.
import { isReady } from "../kube/objects.ts";
import type { PodFacts } from "./facts.ts";
import {
  type ContainerState,
  conditionOf,
  containerStates,
  latest,
  type ObservedPod,
  timeOf,
  writtenAt,
} from "./objects.ts";

/** The kubelet gives this reason, with exit status 137, to a container that it has lost track of. */
const MADE_UP = "ContainerStatusUnknown";
/** Milliseconds between the node's clock and the API server's that a slow status update can explain. */
export const CLOCK_TOLERANCE = 3000;

export type Trigger = "deletion" | "eviction" | "kubelet" | "node-lost";

/** The reasons of the condition DisruptionTarget. */
const TRIGGERS: Record<string, Trigger> = {
  EvictionByEvictionAPI: "eviction",
  PreemptionByScheduler: "eviction",
  TerminationByKubelet: "kubelet",
  DeletionByTaintManager: "node-lost",
  DeletionByPodGC: "node-lost",
};

export interface ContainerEvidence {
  name: string;
  /** For a container that was restarted: when this run began, on the node's clock. */
  restartedAt: number | undefined;
  /** `seconds` are whole, from the deletion, and absent where the time of the deletion is not known. */
  exit?: { code: number; outOfMemory: boolean; finishedAt: number | undefined; seconds: number | undefined };
}

export interface Evidence {
  /** When the observer first saw the Pod stopping. */
  seenAt: number;
  /** True if that was in a list, so that the Pod's earlier updates were missed. */
  listed: boolean;
  trigger: Trigger;
  /** When it was deleted, on the API server's clock. */
  deletedAt: number | undefined;
  grace: number | undefined;
  /** What its status before the deletion showed of the node's clock. */
  earlierClock: number | undefined;
  forced: boolean;
  /** Absent if the Pod was first seen too late to tell. */
  wasReady: boolean | undefined;
  /** Those that were running when the Pod began to stop. */
  containers: ContainerEvidence[];
  facts: PodFacts;
}

export const hasFinished = ({ status }: ObservedPod) => status?.phase === "Succeeded" || status?.phase === "Failed";

function triggerOf(pod: ObservedPod): Trigger {
  const condition = conditionOf(pod, "DisruptionTarget");
  const named = condition?.status === "True" ? TRIGGERS[condition.reason ?? ""] : undefined;
  return named ?? (pod.metadata?.deletionTimestamp ? "deletion" : "kubelet");
}

export function beginEvidence(pod: ObservedPod, facts: PodFacts, listed: boolean, now: number): Evidence {
  const { deletionTimestamp, deletionGracePeriodSeconds: grace } = pod.metadata ?? {};
  // The timestamp is the deadline. The kubelet's final delete rewrites it and sets the grace period to 0.
  const deadline = grace ? timeOf(deletionTimestamp) : undefined;
  const deletedAt = deadline && grace ? deadline - grace * 1000 : undefined;
  const isFirstUpdate = !listed && !hasFinished(pod);
  const wasRunning = ({ state }: ContainerState) => {
    if (state?.running) return true;
    if (isFirstUpdate || !state?.terminated) return false;
    return (timeOf(state.terminated.finishedAt) ?? Number.POSITIVE_INFINITY) >= (deletedAt ?? 0) - CLOCK_TOLERANCE;
  };
  const longRunning = new Set(pod.spec.initContainers?.flatMap((each) => (each.restartPolicy ? each.name : [])));
  for (const { name } of pod.spec.containers) longRunning.add(name);
  return {
    seenAt: now,
    listed,
    trigger: triggerOf(pod),
    deletedAt,
    grace: grace || undefined,
    earlierClock: clockSample(pod),
    forced: isFirstUpdate && grace === 0,
    wasReady: isReady(pod) || (isFirstUpdate ? false : undefined),
    containers: containerStates(pod)
      .filter((each) => longRunning.has(each.name) && wasRunning(each))
      .map(({ name, restartCount, state }) => ({
        name,
        restartedAt: restartCount ? timeOf((state?.running ?? state?.terminated)?.startedAt) : undefined,
      })),
    facts,
  };
}

/**
 * The least by which the node's clock is ahead of the API server's. The newest time in a status is about when the
 * kubelet made it, and managedFields says when the API server stored it.
 */
function clockSample(pod: ObservedPod, fallback?: number): number | undefined {
  const made = latest([
    ...containerStates(pod).map(({ state }) => state?.terminated?.finishedAt),
    ...(pod.status?.conditions ?? []).map((each) => (each.type === "DisruptionTarget" ? "" : each.lastTransitionTime)),
  ]);
  const stored = writtenAt(pod, "status") ?? fallback;
  return made === undefined || stored === undefined ? undefined : made - stored;
}

/** How far the node's clock is ahead of the API server's, or 0 if they agree. */
function nodeClockOffset(pod: ObservedPod, evidence: Evidence, interrupted: boolean, now: number): number {
  const { listed, deletedAt = 0, seenAt, earlierClock } = evidence;
  const sample = clockSample(pod, listed ? undefined : deletedAt + now - seenAt) ?? 0;
  // A status that waited for the API server to come back looks like one from a node whose clock is behind.
  const offset = interrupted ? Math.max(sample, earlierClock ?? sample) : sample;
  return offset < -CLOCK_TOLERANCE || offset > 1000 ? offset : 0;
}

/** Takes in an update of a Pod that is stopping. `interrupted` says that the watches have failed since it began to. */
export function addEvidence(evidence: Evidence, pod: ObservedPod, interrupted: boolean, now: number): void {
  const { deletedAt, grace } = evidence;
  const shorter = pod.metadata?.deletionGracePeriodSeconds;
  if (shorter && grace) evidence.grace = Math.min(grace, shorter);
  const states = containerStates(pod);
  // The kubelet sets the grace period to 0 only after the last exit, so anyone who does so sooner has forced it.
  if (shorter === 0 && !hasFinished(pod) && states.some(({ state }) => state?.running)) evidence.forced = true;

  for (const container of evidence.containers) {
    const exit = states.find(({ name }) => name === container.name)?.state?.terminated;
    if (container.exit || !exit || exit.reason === MADE_UP) continue;
    const finishedAt = timeOf(exit.finishedAt);
    const elapsed =
      deletedAt && finishedAt && finishedAt - nodeClockOffset(pod, evidence, interrupted, now) - deletedAt;
    container.exit = {
      code: exit.exitCode,
      outOfMemory: exit.reason === "OOMKilled",
      finishedAt,
      seconds: elapsed === undefined ? undefined : Math.max(0, Math.floor(elapsed / 1000)),
    };
  }
}
