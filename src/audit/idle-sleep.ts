import type { Finding, ReviewContext } from "../engine/finding.ts";
import { patchPodsOf, unpatched } from "../engine/patch.ts";
import { modelOfObject } from "../engine/pods.ts";
import { recordOf } from "../engine/record/record.ts";
import { KEY } from "../kube/names.ts";
import { describe, makesPods } from "../kube/objects.ts";
import type { KubeObject } from "../kube/types.ts";

/** After this long, a Service that has not come is unlikely to. */
const SETTLED_MS = 3_600_000;

/** A single Pod that sleeps only because a Service might follow, although none has. */
export function idleSleep(object: KubeObject, context: ReviewContext): Finding[] {
  const age = context.now - Date.parse(object.metadata?.creationTimestamp ?? "");
  if (!makesPods(object) || !(age >= SETTLED_MS) || !context.view.knows("Service")) return [];
  const { owner, replicas, requests, sleep } = modelOfObject(object, context, unpatched(object.spec.template));
  if (replicas.current !== 1 || requests.answer !== "unlikely" || sleep.answer !== "helps" || sleep.asked) return [];
  const edits = recordOf(patchPodsOf(object, context).object)?.edits ?? [];
  if (!edits.some(({ rule, set }) => rule === "prestop-drain" && set === "preStop")) return [];
  const message = `${describe(object)} has had no Service for over an hour and shows no port that it serves, so its preStop sleep may only keep the old Pod working beside the new one. If it takes no requests, annotate the ${owner.kind} with ${KEY.drain}: "0".`;
  return [{ rule: "prestop-drain", level: "audit", reason: "idle-sleep", message }];
}
