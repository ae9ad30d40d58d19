// Whether a repair is safe and allowed, and what it writes. Nothing here reads the cluster.

import { strandings } from "../audit/stranded.ts";
import type { Request, ReviewContext } from "../engine/finding.ts";
import { patchTargetOf } from "../engine/pods.ts";
import { exceptionFor } from "../engine/settings/exceptions.ts";
import { layersOf } from "../engine/settings/layers.ts";
import { modeOf, resolveSettings } from "../engine/settings/settings.ts";
import { KEY } from "../kube/names.ts";
import { controllerOf } from "../kube/objects.ts";
import type { KubeObject, Pod } from "../kube/types.ts";
import { REPAIRED } from "./names.ts";
import { HOUR } from "./pace.ts";

export const RULE = "readiness-probe";
/** The workloads whose Pods can get a guessed probe, and which replace a Pod that is deleted. */
export const REPAIRABLE = ["Deployment", "DaemonSet", "ReplicaSet", "ReplicationController"] as const;
const REASON = "softlanding patrol: a Pod never passed the readiness probe that softlanding added";

export type Annotations = Record<string, string | null>;

/** Why nothing is done, as the end of a sentence. */
export interface Declined {
  why: string;
}

function settingsOf(object: KubeObject, context: ReviewContext, update?: Pick<Request, "old" | "user">) {
  const request: Request = { operation: update ? "UPDATE" : "EXISTING", object, ...update };
  return resolveSettings(layersOf(request, context), context, update?.user);
}

export function isExcepted(workload: KubeObject, context: ReviewContext): boolean {
  return exceptionFor(RULE, settingsOf(workload, context).exceptions, context.policy).honoured !== undefined;
}

/** Whether deleting this Pod is safe, and would end its being stranded. "later" means that it isn't stranded now. */
export function judgePod(pod: Pod, seenAt: number, context: ReviewContext): "delete" | "later" | Declined {
  const stuck = strandings(pod, context);
  if (stuck.length === 0 || stuck.some(({ due }) => due > context.now)) return "later";
  if (stuck.some(({ rule }) => rule !== RULE))
    return { why: "the Pod fails a copy of its own liveness check, so it would be restarted without softlanding too" };
  const isStuck = (name: string) => stuck.some(({ container }) => container === name);
  // Kubernetes does not say when a startup probe passed, so a slow starter gets its full time from when patrol saw that.
  const hadToStart = pod.spec.containers.some(({ name, startupProbe }) => startupProbe && isStuck(name));
  if (hadToStart && context.now - seenAt < context.policy.patrol.strandedAfter * 1000) return "later";
  const other = pod.status?.containerStatuses?.find(({ name, ready }) => !ready && !isStuck(name));
  if (other) return { why: `container ${other.name} is not Ready either, and no probe of softlanding's is the cause` };
  const { soleWriterOf } = patchTargetOf({ operation: "EXISTING", object: pod }, context);
  if (soleWriterOf !== undefined)
    return { why: `the Pod would go on writing to the volume ${soleWriterOf} beside its replacement` };
  return "delete";
}

/** The reason why a workload must not be changed at all, even to finish a repair. */
export function objectionTo(workload: KubeObject, context: ReviewContext): Declined | undefined {
  const settings = settingsOf(workload, context);
  const mode = modeOf(RULE, settings, context.policy);
  if (workload.metadata?.deletionTimestamp) return { why: "it is being deleted" };
  if (settings.readiness) return { why: `${settings.readiness.source} asks for a readiness probe` };
  if (mode !== "enforce") return { why: `${RULE} is in ${mode} mode here, in which softlanding changes nothing` };
  const controller = controllerOf(workload.metadata);
  return controller && { why: `it is written by ${controller.kind} ${controller.name}, which would undo the change` };
}

/** The annotations of a repair, as a merge patch. `user` is patrol's own account, as the webhook will see it. */
export function planRepair(
  workload: KubeObject,
  context: ReviewContext,
  user: Request["user"],
): { annotations: Annotations } | Declined {
  const mark = { [REPAIRED]: new Date(context.now).toISOString() };
  if (isExcepted(workload, context)) return { annotations: mark };

  const present = workload.metadata?.annotations ?? {};
  const [rules, reason] = [present[KEY.except]?.trim(), present[KEY.exceptReason]?.trim()];
  const { maxDays } = context.policy.exceptions;
  // All rules in an exception share one end date and one reason, and the author's end date is never changed.
  const exception: Annotations = rules
    ? { [KEY.except]: `${rules},${RULE}`, ...(reason && { [KEY.exceptReason]: `${reason}; ${REASON}` }) }
    : {
        [KEY.except]: RULE,
        [KEY.exceptReason]: REASON,
        [KEY.exceptUntil]: maxDays === undefined ? null : new Date(context.now + maxDays * 24 * HOUR).toISOString(),
      };
  // Adding our reason must not activate an exception that the policy refuses because it has no reason.
  if (rules && !reason && !context.policy.exceptions.requireReason) exception[KEY.exceptReason] = REASON;

  const merged = Object.entries({ ...present, ...exception }).filter(
    (pair): pair is [string, string] => pair[1] !== null,
  );
  const after = { ...workload, metadata: { ...workload.metadata, annotations: Object.fromEntries(merged) } };
  const { exceptions } = settingsOf(after, context, { old: workload, user });
  const { honoured, whyNot = "" } = exceptionFor(RULE, exceptions, context.policy);
  if (!honoured) return { why: `an exception would not be honoured: ${whyNot.replace(/^.*?honoured: |\.$/g, "")}` };
  return { annotations: { ...exception, ...mark } };
}
