// Why a Pod gets no preStop sleep: it would do harm, or it would gain nothing.
import { graceOf } from "../../../kube/hooks.ts";
import { KEY } from "../../../kube/names.ts";
import { lastingVolume } from "../../../kube/storage.ts";
import type { Evidence, PodContext, RuleFinding } from "../../rule.ts";
import { withholdWait } from "./sole-writer.ts";

export function noSleep(reason: string, why: string, evidence?: Evidence[]): RuleFinding {
  return { atMost: "audit", reason, message: `No preStop sleep was added, because ${why}.`, evidence };
}

export const ASK_FOR_SLEEP = `To get one, annotate the workload with ${KEY.drain}=15`;

/** What has to be read live before a patch is withheld, since the cache may lack a Service that was just created. */
export function servicesOfNamespace({ namespace }: PodContext): Evidence[] {
  return [{ namespace, kind: "Service" }];
}

/** Why no container of this Pod should sleep, not even a helper. */
export function sleepHarms(context: PodContext): RuleFinding | undefined {
  const { pod, model, settings } = context;
  if (model.soleWriterOf !== undefined && !settings.drain.setOnWorkload) return withholdWait(context);
  if (graceOf(pod.spec) <= 0)
    return noSleep("grace-zero", "a grace period of 0 skips hooks. Raise terminationGracePeriodSeconds to get one");
  if (!model.owner.recreate || model.soleWriterOf !== undefined) return undefined;
  const advice = lastingVolume(pod.spec) === undefined ? ". Use strategy RollingUpdate to get one" : "";
  return noSleep("recreate", `it would only lengthen the outage of a Recreate rollout${advice}`);
}

function sleepGainsNothing(context: PodContext): RuleFinding | undefined {
  const { model, settings, view, namespace, stage } = context;
  const { takeover, requests, owner } = model;
  if (settings.drain.setOnWorkload) return undefined;
  if (takeover.answer === "no" && takeover.reason !== "node-agent") {
    const why = `${takeover.why}, so no other Pod can take over and a sleep would only lengthen the outage`;
    // A Pod may be the first of a scale-up that the cache has not seen.
    const readable = stage === "pod" && (owner.kind === "StatefulSet" || owner.kind === "Deployment");
    const scale = readable ? [{ namespace, kind: owner.kind, name: owner.name }] : [];
    return noSleep(takeover.reason, `${why}. ${ASK_FOR_SLEEP}`, [...servicesOfNamespace(context), ...scale]);
  }
  // The rest rests on there being no Service and no load balancer that sends to the Pod.
  if (settings.expectsTraffic || !view.knows("Service")) return undefined;
  if (takeover.answer === "no") {
    const why = `${takeover.why}, so a sleep would only slow its rollout, once for each node`;
    return noSleep(takeover.reason, `${why}. ${ASK_FOR_SLEEP}`, servicesOfNamespace(context));
  }
  if (requests.answer !== "no" || settings.sleepWithoutRequests) return undefined;
  const why = `${owner.kind} ${owner.name} takes no requests: ${requests.why}`;
  return noSleep("no-requests", `${why}. ${ASK_FOR_SLEEP}`, servicesOfNamespace(context));
}

/** Why the app should not sleep. */
export function noWait(context: PodContext): RuleFinding | undefined {
  return sleepHarms(context) ?? sleepGainsNothing(context);
}
