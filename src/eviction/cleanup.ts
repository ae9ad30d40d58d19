// Finishes the holds whose evictor has stopped retrying.
import { hasStatus } from "../client/api.ts";
import { nameOf } from "../kube/objects.ts";
import type { Pod } from "../kube/types.ts";
import type { EvictionContext } from "./context.ts";
import { giveBackPatch, isDetached, isOverdue, replicaSetOf } from "./hold.ts";
import { RULE } from "./names.ts";
import { FactReader, readContext } from "./read.ts";
import { whyEnded } from "./rulings.ts";
import { type CleanupStep, decide, overdueStep } from "./state.ts";
import { evictionSubject } from "./subject.ts";

/** Evicts as a drainer would, so that the budget is checked. False if a budget or a webhook says to try later. */
async function evict({ client, call, steps }: EvictionContext, pod: Pod, why: string): Promise<boolean> {
  try {
    await call("create Eviction", () => client.evict(pod));
  } catch (error) {
    if (hasStatus(error, 429)) return false;
    throw error;
  }
  steps.report(pod, "DetachedPodEvicted", `softlanding evicted the detached Pod ${nameOf(pod)}, because ${why}.`);
  return true;
}

/** Gives a Pod back to its ReplicaSet. One that no longer names it can only be evicted. */
export async function returnPod(context: EvictionContext, pod: Pod, why: string): Promise<void> {
  const replicaSet = replicaSetOf(pod);
  if (!replicaSet) {
    await evict(context, pod, `${why}, and the Pod no longer names its ReplicaSet`);
    return;
  }
  await context.call("patch Pod", () => context.client.patch(pod, giveBackPatch(pod, replicaSet)));
  const message = `Pod ${nameOf(pod)} is back in ReplicaSet ${replicaSet.name}, because ${why}.`;
  context.steps.report(pod, "PodGivenBack", message);
}

/** Takes the step, unless it is to give the Pod back. */
async function tryStep(context: EvictionContext, pod: Pod): Promise<{ step: CleanupStep; why?: string }> {
  const reviewContext = await readContext(context, pod);
  const subject = evictionSubject(pod, reviewContext);
  if (!subject) return { step: "give-back", why: "its Deployment is gone" };
  const facts = await new FactReader(context, subject, reviewContext).all();
  const { state, onCleanup } = decide(facts);
  const why = whyEnded(state);
  if (onCleanup !== "evict" || state.name !== "replaced") return { step: onCleanup, why };
  const evicted = await evict(context, pod, `Pod ${state.by} has replaced it and its eviction was not retried`);
  return { step: evicted ? "evict" : overdueStep(facts), why };
}

/** Takes the next step for one detached Pod, if one is due. Any replica may do so at any time, also two at once. */
export async function cleanUp(context: EvictionContext, namespace: string, name: string): Promise<CleanupStep> {
  const pod = await context.call("get Pod", () => context.client.find<Pod>("Pod", namespace, name));
  if (!pod || !isDetached(pod) || pod.metadata?.deletionTimestamp) return "wait";
  const { timeout } = context.state.policy.rules[RULE];
  const { step, why } = await tryStep(context, pod).catch((error) => {
    // By then the Pod goes back even if nothing else can be read, or its eviction fails.
    if (!isOverdue(pod, timeout, Date.now())) throw error;
    return { step: "give-back" as const, why: undefined };
  });
  if (step === "give-back")
    await returnPod(context, pod, why ?? `it could not be replaced and evicted within ${timeout} s`);
  return step;
}
