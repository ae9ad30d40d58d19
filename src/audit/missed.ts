import { ownerOf } from "../ecosystem/argo-rollouts.ts";
import { lastingFlag } from "../ecosystem/releases.ts";
import { addedSleep } from "../engine/added-sleep.ts";
import type { Finding, ReviewContext } from "../engine/finding.ts";
import { patchObject } from "../engine/patch.ts";
import { recordOf } from "../engine/record/record.ts";
import { proxyIn } from "../envoy/proxy/container.ts";
import { controllerOf, describe, namespaceOf } from "../kube/objects.ts";
import type { Pod } from "../kube/types.ts";
import { list } from "../text/prose.ts";
import { outdatedProxy } from "./outdated-proxy.ts";

/** As the end of a sentence. */
export function howToReplace(pod: Pod, context: ReviewContext): string {
  const owner = ownerOf(pod.metadata);
  const restartable = owner && ["Deployment", "StatefulSet", "DaemonSet"].includes(owner.kind);
  const release = owner && context.view.workload(namespaceOf(pod), owner.kind, owner.name)?.origin?.release;
  return restartable
    ? `run kubectl rollout restart ${owner.kind.toLowerCase()}/${owner.name} -n ${namespaceOf(pod)}${lastingFlag(release)}`
    : controllerOf(pod.metadata)
      ? "delete it, so that it is replaced"
      : "create it again";
}

/** Helm creates Ingresses and routes after the Deployment, so a release's first Pods have the default sleep. */
function otherSleep(pod: Pod, patched: Pod, fix: string): Finding[] {
  const [has, due] = [addedSleep(pod), addedSleep(patched)];
  if (has === undefined || due === undefined || has === due) return [];
  const message = `${describe(pod)} sleeps ${has} s before it stops, and a new Pod would sleep ${due} s. It may be older than the Ingress, route or setting that calls for that. The next rollout corrects it. To do so now, ${fix}.`;
  return [{ rule: "missed-pod", level: "audit", reason: "other-sleep", message }];
}

/** A running Pod that lacks what a rule would give it. One patched under an older policy was not missed. */
export function missedPod(pod: Pod, context: ReviewContext, installed: boolean): Finding[] {
  if (pod.status?.phase !== "Running") return [];
  const had = new Set<string>(recordOf(pod)?.edits.map(({ rule }) => rule));
  const { object: patched, findings } = patchObject({ operation: "EXISTING", object: pod }, context);
  const lacking = [
    ...new Set(
      findings.flatMap(({ rule, level, reason }) => {
        if (level !== "patch") return [];
        if (!had.has(rule)) return rule;
        return reason === "proxy" && !proxyIn(pod.spec) ? "the proxy" : [];
      }),
    ),
  ];
  const fix = howToReplace(pod, context);
  const ofProxy = outdatedProxy(pod, context, fix);
  if (lacking.length === 0) return [...otherSleep(pod, patched as Pod, fix), ...ofProxy];
  const cause =
    had.size > 0
      ? "It has softlanding's other patches, so it may be older than the Service, autoscaler or setting that calls for this:"
      : "The webhook missed it, or it is older than the webhook or than the Service or autoscaler that calls for this:";
  const message = `${describe(pod)} runs without ${list(lacking)}. ${installed ? cause : "Once the webhook is installed,"} ${fix}.`;
  return [
    {
      rule: "missed-pod",
      level: installed ? "warn" : "audit",
      reason: installed ? "missed" : "not-installed",
      message,
    },
    ...ofProxy,
  ];
}
