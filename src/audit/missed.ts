import { ownerOf } from "../ecosystem/argo-rollouts.ts";
import { lastingFlag } from "../ecosystem/releases.ts";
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

/** A running Pod that lacks what a rule would give it. One patched under an older policy was not missed. */
export function missedPod(pod: Pod, context: ReviewContext, installed: boolean): Finding[] {
  if (pod.status?.phase !== "Running") return [];
  const had = new Set<string>(recordOf(pod)?.edits.map(({ rule }) => rule));
  const { findings } = patchObject({ operation: "EXISTING", object: pod }, context);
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
  if (lacking.length === 0) return ofProxy;
  const cause =
    had.size > 0
      ? "It has softlanding's other patches, so it may be older than the Service or setting that calls for this:"
      : "The webhook missed it, or it is older than the webhook:";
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
