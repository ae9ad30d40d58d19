import type { Finding, ReviewContext } from "../engine/finding.ts";
import { judge } from "../engine/judge.ts";
import { withoutInherited } from "../engine/settings/inherited.ts";
import { evictionFindings } from "../eviction/audit.ts";
import { controllerOf, makesPods } from "../kube/objects.ts";
import { ROUTE_KINDS } from "../kube/routes.ts";
import type { KubeObject, Pod } from "../kube/types.ts";
import { exceptionsInForce } from "./exceptions.ts";
import { idleSleep } from "./idle-sleep.ts";
import { missedPod } from "./missed.ts";
import { stalePatch } from "./stale.ts";
import { strandedPod } from "./stranded.ts";

const ALWAYS_JUDGED: readonly unknown[] = ["Namespace", "Service", ...ROUTE_KINDS];

/** Whether somebody wrote this object, and the rules speak of its kind. Others are only evidence. */
export function isJudged(object: KubeObject): boolean {
  return object.kind === "Pod"
    ? !controllerOf(object.metadata)
    : ALWAYS_JUDGED.includes(object.kind) || makesPods(object);
}

export interface Coverage {
  /** Whether the webhook is registered at all. */
  installed: boolean;
  /** Whether it is, or would be, called for the object's Namespace. */
  covered: boolean;
}

function ofPod(pod: Pod, context: ReviewContext, { installed, covered }: Coverage): Finding[] {
  const stale = stalePatch(pod, context);
  // A missed Pod is told to restart, which is just what one with a stale patch must not do.
  const missed = covered && stale.length === 0 ? missedPod(pod, context, installed) : [];
  return [...strandedPod(pod, context), ...stale, ...missed];
}

/** All that there is to say of an object in a cluster. `audit` asks once, and `patrol` whenever something changes. */
export function findingsAtRest(object: KubeObject, context: ReviewContext, coverage: Coverage): Finding[] {
  const own = isJudged(object)
    ? [
        ...withoutInherited(judge(object, context, "EXISTING"), object, context),
        ...idleSleep(object, context),
        ...exceptionsInForce(object, context),
      ]
    : [];
  const running = object.kind === "Pod" ? ofPod(object as Pod, context, coverage) : [];
  return [...own, ...running, ...evictionFindings(object, context)];
}
