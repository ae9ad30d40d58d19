import type { Cluster } from "../cluster/cluster.ts";
import { isAboutServices } from "../cluster/confirm.ts";
import { overlaid } from "../cluster/overlaid.ts";
import { checkObject } from "../engine/check.ts";
import type { Finding, Request, ReviewContext } from "../engine/finding.ts";
import { withoutRepeats } from "../engine/judge.ts";
import { type Patched, patchObject } from "../engine/patch.ts";
import { canonical } from "../kube/json.ts";
import { controllerOf } from "../kube/objects.ts";
import type { ClusterView } from "../kube/view.ts";
import type { Evidence } from "../rules/rule.ts";
import { before, unread } from "./deadline.ts";
import { diff } from "./json-patch.ts";
import type { Decision, RecentDecisions } from "./recent-decisions.ts";
import type { Verdict } from "./response.ts";

function verdictOf(
  request: Request,
  context: ReviewContext,
  { object, findings: patching }: Patched,
  more: Finding[] = [],
): Verdict {
  // Pods are not sent for validation, so one made by hand gets its advice here.
  const byHand = object.kind === "Pod" && !controllerOf(object.metadata);
  const judged = byHand ? withoutRepeats([...patching, ...checkObject({ ...request, object }, context)]) : patching;
  const findings = more.length > 0 ? [...judged, ...more] : judged;
  const patch = object === request.object ? [] : diff(request.object, object);
  return patch.length > 0 ? { outcome: "patched", findings, patch } : { outcome: "allowed", findings };
}

/** What has to be read before the patches that these findings withhold are given up. */
function evidenceOf(findings: readonly Finding[]): Evidence[] {
  const wanted = new Map<string, Evidence>();
  for (const { evidence } of findings) for (const each of evidence ?? []) wanted.set(canonical(each), each);
  return [...wanted.values()];
}

/**
 * Patches from the cache. A release sends a Service moments before its Pods, so a patch that is withheld for want of
 * a Service is decided again from a live read, unless the workload has settled. If that fails, the Pod keeps its sleep.
 * A patch that is withheld for want of a replica always costs a read of the workload: any Pod may be a scale-up's first.
 */
export function mutate(
  request: Request,
  context: ReviewContext,
  cluster: Cluster,
  deadline: number,
  recent?: RecentDecisions,
): Verdict | Promise<Verdict> {
  const decide = (): Decision => {
    const patched = patchObject(request, context);
    return { verdict: verdictOf(request, context, patched), evidence: evidenceOf(patched.findings) };
  };
  const { verdict, evidence } = recent ? recent.get(request, context, cluster.view.version, decide) : decide();
  if (!cluster.refresh || evidence.length === 0) return verdict;
  const settled =
    request.object.kind === "Pod" && evidence.some(isAboutServices) && cluster.isSettled(request.object, context.now);
  const wanted = settled ? evidence.filter((each) => !isAboutServices(each)) : evidence;
  if (wanted.length === 0) return verdict;

  const again = (view: ClusterView, more?: Finding[]) => {
    const seen = { ...context, view };
    return verdictOf(request, seen, patchObject(request, seen), more);
  };
  return before(deadline, cluster.refresh(wanted)).then(again, (error) =>
    wanted.some(isAboutServices)
      ? again(overlaid(context.view, { knows: (kind) => kind !== "Service" && context.view.knows(kind) }), [
          unread("could not check for Services that were just created", error),
        ])
      : {
          ...verdict,
          findings: [...verdict.findings, unread("could not check whether the workload was just scaled", error)],
        },
  );
}
