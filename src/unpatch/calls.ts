// The API calls that try and carry out the steps of a plan.
import { setTimeout as sleep } from "node:timers/promises";
import { type Api, ApiError, hasStatus, unlessForbidden } from "../client/api.ts";
import { pathOf, withQuery } from "../client/resources.ts";
import { ROLLOUT, templateSourceOf } from "../ecosystem/argo-rollouts.ts";
import type { ReviewContext } from "../engine/finding.ts";
import { draftOf, setAnnotation } from "../engine/record/draft.ts";
import { recordText } from "../engine/record/record.ts";
import { giveBack } from "../eviction/give-back.ts";
import { isDetached, isOverdue } from "../eviction/hold.ts";
import { RULE } from "../eviction/names.ts";
import { probeEvictions } from "../eviction/probe.ts";
import { UNFINISHED_PODS } from "../kube/kinds.ts";
import { formatLabels } from "../kube/selectors.ts";
import type { Pod, Workload } from "../kube/types.ts";
import { rolloutStatus } from "../workload/rollout-status.ts";
import {
  isOutage,
  keyOf,
  planRollout,
  type RolloutStep,
  runnerOf,
  type SkipStep,
  type Step,
  type Subject,
  workloadOf,
} from "./plan.ts";

/** The webhook goes on patching templates that this field manager has written, if it is turned on again. */
const FIELD_MANAGER = "softlanding";
const JSON_PATCH = "application/json-patch+json";
const RESTARTED_AT = "kubectl.kubernetes.io/restartedAt";
const POLL_INTERVAL = 500;
const TRIES = 8;
const DRY_RUNS_AT_ONCE = 8;

/** Repeats a read and its write while another writer, such as a controller, gets in between. */
async function retrying<T>(status: number, attempt: () => Promise<T>): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await attempt();
    } catch (error) {
      if (tries === TRIES || !hasStatus(error, status)) throw error;
      await sleep(50 * tries);
    }
  }
}

/** Turns the refusal of one object into a skip. A failure of the connection ends the whole run. */
function refusal(subject: Subject, error: unknown): SkipStep {
  if (!(error instanceof ApiError) || error.status === 0 || error.status === 401) throw error;
  const reason = /failed calling webhook "[\w.-]+\.softlanding\.dev"/.test(error.message) ? "webhook-down" : "refused";
  return { action: "skip", subject, reason, message: error.message };
}

function patchDeployment(api: Api, { namespace, name }: Subject, body: object[], dryRun = false): Promise<Workload> {
  const query = { fieldManager: FIELD_MANAGER, dryRun: dryRun ? "All" : undefined };
  return api.call(withQuery(pathOf("Deployment", namespace, name), query), {
    method: "PATCH",
    contentType: JSON_PATCH,
    body,
  });
}

/** Writes the restored spec, and returns whether it was stored without a record. */
async function writeSpec(api: Api, { subject, deployment, spec, restart }: RolloutStep, dryRun: boolean) {
  const draft = draftOf(spec.template, spec);
  if (restart) setAnnotation(draft, RESTARTED_AT, new Date().toISOString());
  const precondition = {
    op: "replace",
    path: "/metadata/resourceVersion",
    value: deployment.metadata?.resourceVersion,
  };
  const body = [...(dryRun ? [] : [precondition]), { op: "replace", path: "/spec", value: draft.deployment }];
  return recordText((await patchDeployment(api, subject, body, dryRun)).spec.template) === undefined;
}

/** A field that we own, such as a grace period that we lowered, would make the author's next server-side apply conflict. */
function releaseFields(api: Api, subject: Subject): Promise<void> {
  return retrying(422, async () => {
    const stored = await api.find("Deployment", subject.namespace, subject.name);
    const index = stored?.metadata?.managedFields?.findIndex(({ manager }) => manager === FIELD_MANAGER) ?? -1;
    if (index < 0) return;
    const path = `/metadata/managedFields/${index}`;
    await patchDeployment(api, subject, [
      { op: "test", path: `${path}/manager`, value: FIELD_MANAGER },
      { op: "remove", path },
    ]);
  });
}

async function tryRollout(api: Api, step: RolloutStep): Promise<Step> {
  try {
    if (await writeSpec(api, step, true)) return step;
    const restarting = { ...step, restart: true };
    if (!step.stillEnforced && (await writeSpec(api, restarting, true))) return restarting;
    return { action: "skip", subject: step.subject, reason: "webhook-patches" };
  } catch (error) {
    return refusal(step.subject, error);
  }
}

/** Giving back a Pod that a running webhook holds would delete its replacement, and let the eviction through. */
async function tryGiveBack(
  api: Api,
  step: Step & { action: "give-back" },
  { policy, now }: ReviewContext,
): Promise<Step> {
  if (isOverdue(step.pod, policy.rules[RULE].timeout, now)) return step;
  const probe = await probeEvictions(api, step.subject.namespace).catch(unlessForbidden);
  return probe?.mode === "enforce" ? { action: "skip", subject: step.subject, reason: "held" } : step;
}

function tryStep(api: Api, step: Step, context: ReviewContext): Step | Promise<Step> {
  if (step.action === "give-back") return tryGiveBack(api, step, context);
  return step.action === "rollout" ? tryRollout(api, step) : step;
}

/** Sends dry runs, and turns the steps that would fail, or that a running webhook would undo, into skips. */
export async function tryPlan(api: Api, steps: readonly Step[], context: ReviewContext): Promise<Step[]> {
  const tried: Step[] = [];
  // A webhook that is registered but gone can take its whole timeout for each one.
  for (let from = 0; from < steps.length; from += DRY_RUNS_AT_ONCE) {
    const batch = steps.slice(from, from + DRY_RUNS_AT_ONCE);
    tried.push(...(await Promise.all(batch.map((step) => tryStep(api, step, context)))));
  }
  return tried;
}

async function podsOf(api: Api, subject: Subject, { spec }: Workload): Promise<Pod[]> {
  const query = { labelSelector: formatLabels(spec.selector?.matchLabels ?? {}), fieldSelector: UNFINISHED_PODS };
  const pods = await api.list<Pod>("Pod", subject.namespace, query);
  return pods.filter((pod) => keyOf(workloadOf(pod)) === keyOf(subject));
}

/**
 * Restores one Deployment. Its turn may come long after the user agreed, so the step is planned again from a fresh
 * read. Returns the step that was taken or the reason for taking none, or nothing if the work is already done.
 */
export function startRollout(
  api: Api,
  agreed: RolloutStep,
  context: ReviewContext & { view: { take(object: Workload): void } },
): Promise<RolloutStep | SkipStep | undefined> {
  const { subject, restart } = agreed;
  return retrying(409, async (): Promise<RolloutStep | SkipStep | undefined> => {
    const deployment = await api.find<Workload>("Deployment", subject.namespace, subject.name);
    if (!deployment || recordText(deployment.spec.template) === undefined) return undefined;
    context.view.take(deployment);
    const step = planRollout(deployment, await podsOf(api, runnerOf(deployment, context.view), deployment), context);
    if (step.action === "skip") return step;
    if (isOutage(step.risk) && !isOutage(agreed.risk)) return { action: "skip", subject, reason: "changed" };
    if (!(await writeSpec(api, { ...step, restart }, false)))
      return { action: "skip", subject, reason: "webhook-patches" };
    await releaseFields(api, subject);
    return step;
  }).catch((error) => refusal(subject, error));
}

/** Returns a detached Pod to its ReplicaSet, unless it has gone or been returned meanwhile. */
export function returnPod(api: Api, subject: Subject): Promise<SkipStep | undefined> {
  return retrying(409, async (): Promise<SkipStep | undefined> => {
    const pod = await api.find<Pod>("Pod", subject.namespace, subject.name);
    if (!pod || !isDetached(pod) || (await giveBack(api, pod))) return undefined;
    return { action: "skip", subject, reason: "no-replica-set" };
  }).catch((error) => (hasStatus(error, 404) ? undefined : refusal(subject, error)));
}

async function hasRolledOut(api: Api, subject: Subject, runner: Subject): Promise<boolean> {
  const deployment = await api.find<Workload>("Deployment", subject.namespace, subject.name);
  if (!deployment || runner.kind !== ROLLOUT) return !deployment || rolloutStatus(deployment) === "done";
  const rollout = await api.find<Workload>(ROLLOUT, runner.namespace, runner.name);
  const source = rollout && templateSourceOf(rollout);
  return !source || (source.generation >= (deployment.metadata?.generation ?? 0) && rolloutStatus(rollout) === "done");
}

/** True once the rollout is over or the Deployment is gone, and false after `timeout` seconds. */
export async function waitForRollout(api: Api, step: { subject: Subject; runner?: Subject }, timeout: number) {
  for (const deadline = Date.now() + timeout * 1000; ; await sleep(POLL_INTERVAL)) {
    if (await hasRolledOut(api, step.subject, step.runner ?? step.subject)) return true;
    if (Date.now() >= deadline) return false;
  }
}
