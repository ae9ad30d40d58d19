// What unpatch does with each object. Nothing here calls the cluster.
import { ownerOf } from "../ecosystem/argo-rollouts.ts";
import { releaseOf } from "../ecosystem/releases.ts";
import { longestWait } from "../ecosystem/waits.ts";
import type { ReviewContext } from "../engine/finding.ts";
import { patchPodsOf } from "../engine/patch.ts";
import { modelOfObject } from "../engine/pods.ts";
import { kindOf } from "../engine/record/edit-kinds.ts";
import { recordOf, recordText } from "../engine/record/record.ts";
import { isDetached, replicaSetOf } from "../eviction/hold.ts";
import { runningContainers } from "../kube/containers.ts";
import { groupBy } from "../kube/json.ts";
import { isReady, nameOf, namespaceOf } from "../kube/objects.ts";
import type { KubeObject, Pod, Workload } from "../kube/types.ts";
import type { ClusterView } from "../kube/view.ts";
import { REPAIRED } from "../patrol/names.ts";
import { rolloutInPlaceOf } from "../workload/owner.ts";
import { type Restored, restore } from "./restore.ts";

/** A workload, or a Pod that has none. */
export interface Subject {
  kind: string;
  namespace: string;
  name: string;
}

/** What a rollout costs. The first two are outages. */
export type Risk = "recreate" | "all-unavailable" | "shared-volume" | "no-readiness-probe";

export interface RolloutStep extends Restored {
  action: "rollout";
  subject: Subject;
  /** The workload whose Pods the write replaces. */
  runner: Subject;
  /** As it was when the step was planned. */
  deployment: Workload;
  /** `none` and `paused` start no rollout now. `unavailable` has no available Pod, so there is nothing to pace. */
  pods: "available" | "unavailable" | "paused" | "none";
  risk?: Risk;
  /** Whether a running webhook would patch the new Pods. */
  stillEnforced: boolean;
  /** Whether the write has to restart the Deployment too, because the webhook keeps a template that is otherwise the same. */
  restart?: boolean;
}

export type SkipReason =
  | { reason: "sole-writer"; volume: string; runner: Subject; replicas: number; templatePatched: boolean }
  | { reason: "damaged-record" | "no-replica-set" | "webhook-patches" | "held" | "changed" }
  | { reason: "webhook-down" | "refused"; message: string };

export type SkipStep = { action: "skip"; subject: Subject } & SkipReason;

export type Step =
  | { action: "give-back"; subject: Subject; pod: Pod }
  /** The template is restored, but its rollout is not over. An interrupted run leaves this. */
  | { action: "wait"; subject: Subject }
  | RolloutStep
  | SkipStep
  /** Only the Pods are patched. Replacing them would mean changing the author's template, so that is left to the user. */
  | { action: "pods-only"; subject: Subject; pods: number; release?: string }
  | { action: "repaired"; subject: Subject; annotations: Record<string, string> };

export function subjectOf(object: KubeObject): Subject {
  return { kind: object.kind ?? "", namespace: namespaceOf(object), name: nameOf(object) };
}

export function workloadOf(pod: Pod): Subject {
  const { kind, name } = ownerOf(pod.metadata) ?? subjectOf(pod);
  return { kind, namespace: namespaceOf(pod), name };
}

/** What runs a workload's Pods: the workload itself, or the Argo Rollout that takes its template from it. */
export function runnerOf(workload: Workload, view: ClusterView): Subject {
  const { kind, namespace, name } = rolloutInPlaceOf(workload, view) ?? subjectOf(workload);
  return { kind, namespace, name };
}

export const keyOf = ({ kind, namespace, name }: Subject) => `${kind} ${namespace}/${name}`;

export const isOutage = (risk: Risk | undefined) => risk === "recreate" || risk === "all-unavailable";

function podsOf({ spec, status }: Workload): RolloutStep["pods"] {
  if (spec.replicas === 0) return "none";
  if (spec.paused) return "paused";
  return status?.availableReplicas ? "available" : "unavailable";
}

function riskOf(restored: Workload, { removed }: Restored, context: ReviewContext): Risk | undefined {
  const { takeover, overlap } = modelOfObject(restored, context);
  if (takeover.inRollout === "no") return takeover.reason === "recreate" ? "recreate" : "all-unavailable";
  if (overlap.answer === "unsafe" && overlap.reason === "sole-writer") return "shared-volume";
  return removed.some(({ set }) => set === "readinessProbe") ? "no-readiness-probe" : undefined;
}

/** The running Pods decide, since the webhook may have left a sleep in the template and taken it out of them. */
function skipSoleWriter(
  subject: Subject,
  pods: readonly Pod[],
  templatePatched: boolean,
  context: ReviewContext,
): SkipStep | undefined {
  for (const pod of pods) {
    const { soleWriterOf: volume, overlap, owner } = modelOfObject(pod, context);
    if (volume === undefined || overlap.answer !== "unsafe") continue;
    const ours = recordOf(pod)?.edits.some((edit) => kindOf(edit).delaysStop);
    if (!ours && longestWait(runningContainers(pod.spec)) === 0) continue;
    const [runner, replicas] = [workloadOf(pod), owner.replicas || 1];
    return { action: "skip", subject, reason: "sole-writer", volume, runner, replicas, templatePatched };
  }
  return undefined;
}

/** The step for a Deployment whose template has a record. `pods` are its unfinished Pods, terminating ones too. */
export function planRollout(
  deployment: Workload,
  pods: readonly Pod[],
  context: ReviewContext,
): RolloutStep | SkipStep {
  const subject = subjectOf(deployment);
  const restored = restore(deployment);
  if (!restored) return { action: "skip", subject, reason: "damaged-record" };
  const skipped = skipSoleWriter(subject, pods, true, context);
  if (skipped) return skipped;
  const after = { ...deployment, spec: restored.spec };
  const runner = runnerOf(deployment, context.view);
  const isRunElsewhere = runner.kind !== subject.kind && pods.length > 0;
  const state = isRunElsewhere ? (pods.some(isReady) ? "available" : "unavailable") : podsOf(deployment);
  return {
    action: "rollout",
    subject,
    runner,
    deployment,
    ...restored,
    pods: state,
    risk: state === "available" || state === "paused" ? riskOf(after, restored, context) : undefined,
    stillEnforced: recordText(patchPodsOf(after, context).object) !== undefined,
  };
}

function planPods(subject: Subject, workload: Workload | undefined, pods: Pod[], context: ReviewContext): Step[] {
  const patched = pods.filter((pod) => recordText(pod) !== undefined && !pod.metadata?.deletionTimestamp);
  if (patched.length === 0) return [];
  if (workload?.kind === "Deployment" && podsOf(workload) === "available" && isReplacingPods(workload))
    return [{ action: "wait", subject }];
  const release = releaseOf(workload?.metadata);
  return [
    skipSoleWriter(subject, patched, false, context) ?? { action: "pods-only", subject, pods: patched.length, release },
  ];
}

function isReplacingPods({ metadata, status }: Workload): boolean {
  const unseen = (status?.observedGeneration ?? 0) < (metadata?.generation ?? 0);
  return unseen || (status?.updatedReplicas ?? 0) < (status?.replicas ?? 0);
}

function planDetached(pod: Pod): Step {
  const subject = subjectOf(pod);
  return replicaSetOf(pod)
    ? { action: "give-back", subject, pod }
    : { action: "skip", subject, reason: "no-replica-set" };
}

/**
 * Detached Pods go back first, since a rollout does not replace them. Deployments that are already down follow, because
 * they may be the emergency. Outages come last, so that a user who interrupts has had none.
 */
function rank(step: Step): number {
  if (step.action === "give-back") return 0;
  if (step.action === "wait") return 2;
  if (step.action !== "rollout") return 5;
  if (step.pods !== "available") return 1;
  return isOutage(step.risk) ? 4 : 3;
}

/** The steps, in the order in which they are taken. */
export function planUnpatch(workloads: readonly Workload[], pods: readonly Pod[], context: ReviewContext): Step[] {
  const steps = pods.filter((pod) => isDetached(pod) && !pod.metadata?.deletionTimestamp).map(planDetached);
  const podsByWorkload = groupBy(pods, (pod) => keyOf(workloadOf(pod)));
  for (const workload of workloads) {
    if (workload.metadata?.deletionTimestamp) continue;
    const subject = subjectOf(workload);
    const isPatched = workload.kind === "Deployment" && recordText(workload.spec.template) !== undefined;
    const key = keyOf(isPatched ? runnerOf(workload, context.view) : subject);
    const own = podsByWorkload.get(key) ?? [];
    podsByWorkload.delete(key);
    if (isPatched) steps.push(planRollout(workload, own, context));
    else steps.push(...planPods(subject, workload, own, context));
    const annotations = workload.metadata?.annotations ?? {};
    if (annotations[REPAIRED] !== undefined) steps.push({ action: "repaired", subject, annotations });
  }
  for (const own of podsByWorkload.values())
    if (own[0]) steps.push(...planPods(workloadOf(own[0]), undefined, own, context));
  return steps.sort((a, b) => rank(a) - rank(b));
}
