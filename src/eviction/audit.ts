// What audit and patrol say about holds, and about workloads that a hold can't protect.
import { type Finding, leavesAlone, type ReviewContext } from "../engine/finding.ts";
import { modelOfObject } from "../engine/pods.ts";
import { replaceFirstOutlook, ruleStatusOf, settingsAtRest } from "../engine/replace-first.ts";
import { describe, nameOf, namespaceOf } from "../kube/objects.ts";
import { withDefaultResources } from "../kube/quota.ts";
import type { KubeObject, Workload } from "../kube/types.ts";
import { quotaObstacle } from "../rules/eviction/replace-first.ts";
import { heldSince, isDetached, isOverdue } from "./hold.ts";
import { RULE } from "./names.ts";

/** A detached Pod is always listed, since it is in no ReplicaSet and so in no Deployment's counts. */
function detachedPod(pod: KubeObject, { policy, now }: ReviewContext): Finding[] {
  if (!isDetached(pod) || pod.metadata?.deletionTimestamp) return [];
  const since = heldSince(pod, now);
  const start = `${describe(pod)} has been detached from its ReplicaSet${since > 0 ? ` since ${new Date(since).toISOString()}` : ""}`;
  if (!isOverdue(pod, policy.rules[RULE].timeout, now)) {
    const message = `${start}, while its eviction waits for a replacement. It will be evicted or given back.`;
    return [{ rule: RULE, level: "warn", reason: "detached", message }];
  }
  const message = `${start}, which is past the timeout, and no rollout will replace it. Unless its replacement is still starting, check the install with softlanding doctor. Once another Pod is Ready, run kubectl delete pod ${nameOf(pod)} -n ${namespaceOf(pod)}.`;
  return [{ rule: RULE, level: "warn", reason: "left-detached", message }];
}

/** This holds without replace-first too: a terminating Pod counts against the quota for as long as it sleeps. */
function fullQuotaFinding(deployment: Workload, context: ReviewContext): Finding[] {
  const { view } = context;
  const namespace = namespaceOf(deployment);
  const spec = withDefaultResources(deployment.spec.template.spec, view.limitRanges(namespace));
  const full = quotaObstacle(spec, view.quotas(namespace));
  if (!full) return [];
  const { requests, replicas } = modelOfObject(deployment, context);
  if (requests.answer !== "yes" || !replicas.least) return [];
  const { mode, exception } = ruleStatusOf(settingsAtRest(deployment, context), context);
  if (mode === "off") return [];
  const message = `${full.why} of ${describe(deployment)}. An evicted Pod's replacement can't start until the Pod has gone, so a preStop sleep makes the gap longer and replace-first can't close it. Raise the quota by one Pod's share.`;
  return [{ rule: RULE, level: exception ? "excepted" : "warn", reason: "quota-full", message, source: exception }];
}

function slowMinReady(deployment: Workload, context: ReviewContext): Finding[] {
  const { minReadySeconds = 0 } = deployment.spec;
  const { timeout } = context.policy.rules[RULE];
  if (minReadySeconds < timeout || !replaceFirstOutlook(deployment, context)?.installed) return [];
  if (modelOfObject(deployment, context).requests.answer !== "yes") return [];
  const message = `${describe(deployment)} has minReadySeconds: ${minReadySeconds}, which can't pass within the ${timeout} s for which an eviction is held, so every hold will time out. Raise rules.${RULE}.timeout, or lower minReadySeconds.`;
  return [{ rule: RULE, level: "warn", reason: "slow-min-ready", message }];
}

export function evictionFindings(object: KubeObject, context: ReviewContext): Finding[] {
  if (object.kind === "Pod") return detachedPod(object, context);
  if (object.kind !== "Deployment" || leavesAlone(context, namespaceOf(object))) return [];
  return [...fullQuotaFinding(object as Workload, context), ...slowMinReady(object as Workload, context)];
}
