// The findings for a Pod that gets no preStop sleep.
import { KEY } from "../../../kube/names.ts";
import { lastingVolume } from "../../../kube/storage.ts";
import { REPLICATED_KINDS } from "../../check/shared/subjects.ts";
import type { Evidence, PodContext, RuleFinding } from "../../rule.ts";
import { withholdWait } from "./sole-writer.ts";

export function noSleep(reason: string, why: string, evidence?: Evidence[]): RuleFinding {
  return { atMost: "audit", reason, message: `No preStop sleep was added, because ${why}.`, evidence };
}

export const ASK_FOR_SLEEP = `To get one, annotate the workload with ${KEY.drain}=15`;

/** The live read that confirms a patch withheld for want of a Service, which the cache may not have yet. */
export function servicesOfNamespace({ namespace }: PodContext): Evidence[] {
  return [{ namespace, kind: "Service" }];
}

/** The live read that confirms a patch withheld for a replica count: a Pod may be the first of a scale-up. */
export function replicaCount({ model: { owner }, namespace, stage }: PodContext): Evidence[] {
  const { kind, name, replicas } = owner;
  return stage === "pod" && replicas !== undefined && REPLICATED_KINDS.includes(kind)
    ? [{ namespace, kind, name }]
    : [];
}

/** The model's reason against a sleep, with what the author can do about it. */
export function noWait(context: PodContext): RuleFinding | undefined {
  const { reason, why } = context.model.sleep;
  switch (reason) {
    case undefined:
      return undefined;
    case "sole-writer":
      return { ...withholdWait(context), evidence: replicaCount(context) };
    case "in-memory":
      return noSleep(reason, `${why}. ${ASK_FOR_SLEEP}`, replicaCount(context));
    case "grace-zero":
      return noSleep(reason, `${why}. Raise terminationGracePeriodSeconds to get one`);
    case "recreate":
      return noSleep(reason, lastingVolume(context.pod.spec) ? why : `${why}. Use strategy RollingUpdate to get one`);
    case "lone-stateful":
    case "stop-first":
      return noSleep(reason, `${why}. ${ASK_FOR_SLEEP}`, [...servicesOfNamespace(context), ...replicaCount(context)]);
    case "node-agent":
    case "no-requests":
      return noSleep(reason, `${why}. ${ASK_FOR_SLEEP}`, servicesOfNamespace(context));
  }
}

/** The finding for a drain hook that was asked for and can't be used. */
export function fallBack(hook: string, why: string): RuleFinding {
  const message = `${KEY.drainHook}=${hook} can't be used, so it is ignored: ${why}.`;
  return { atMost: "warn", reason: "hook-unavailable", message };
}
