import { isKnativeRevision } from "../ecosystem/knative.ts";
import { asksForGkeSpot, GKE_SPOT } from "../ecosystem/spot.ts";
import { authorDeclares } from "../kube/authorship.ts";
import { runsToCompletion } from "../kube/containers.ts";
import { DEFAULT_GRACE } from "../kube/hooks.ts";
import { controllerOf, isMirrorPod, namespaceOf, templateOf, templatePath } from "../kube/objects.ts";
import type { KubeObject, Pod, PodTemplate } from "../kube/types.ts";
import type { WorkloadModel } from "../workload/model.ts";
import { ownershipOf } from "../workload/owner.ts";
import { modelFor, type PatchTarget } from "./decide.ts";
import type { Request, ReviewContext } from "./finding.ts";
import type { Entry } from "./record/edit-kind.ts";
import { kindOf } from "./record/edit-kinds.ts";
import { recordOf } from "./record/record.ts";
import { layersOf } from "./settings/layers.ts";
import { resolveSettings } from "./settings/settings.ts";

const SERVER_CONTROLLERS = ["ReplicaSet", "ReplicationController", "StatefulSet", "DaemonSet"];

/** Whether a Pod is a long-running one whose shutdown nobody else manages. */
export function isPatchable({ metadata, spec }: Pod, { policy }: ReviewContext): boolean {
  if (runsToCompletion(spec)) return false;
  if (isMirrorPod(metadata) || isKnativeRevision(metadata)) return false;
  const kind = controllerOf(metadata)?.kind;
  return kind === undefined || SERVER_CONTROLLERS.includes(kind) || policy.ownerKinds.includes(kind);
}

/** A Pod's grace period is immutable, so a manifest that spells it out could not be applied again once it was raised. */
function isGraceFixed({ object, user }: Request): boolean {
  if (object.kind !== "Pod" || controllerOf(object.metadata)) return false;
  const raised = recordOf(object as Pod)?.edits.find((edit) => edit.set === "grace");
  const written = raised?.set === "grace" ? raised.was : (object as Pod).spec.terminationGracePeriodSeconds;
  if (written === undefined || written === null) return false;
  // The API server fills in 30. In a file, nobody but the author can have.
  const inFile = user === undefined && object.metadata?.uid === undefined;
  return written !== DEFAULT_GRACE || inFile || authorDeclares(object, ["spec", "terminationGracePeriodSeconds"]);
}

/** The owner, settings and limits that the patch rules need, besides the Pod itself. */
export function patchTargetOf(request: Request, context: ReviewContext): PatchTarget {
  const { object, user } = request;
  const { owner, soleWriterOf, authored } = ownershipOf(object, context.view);
  const spot = asksForGkeSpot((templateOf(object) as PodTemplate).spec);
  return {
    namespace: namespaceOf(object),
    owner,
    soleWriterOf,
    authored,
    settings: resolveSettings(layersOf(request, context), context, user, spot ? GKE_SPOT : undefined),
    graceFixed: isGraceFixed(request),
    base: templatePath(object) ?? [],
  };
}

/** The model of a workload or Pod. `pod` stands in for its template, to see that with or without our patches. */
export function modelOfObject(
  object: KubeObject,
  context: ReviewContext,
  pod = templateOf(object) as PodTemplate,
): WorkloadModel {
  return modelFor(pod, patchTargetOf({ operation: "EXISTING", object }, context), context);
}

/** The edits of a record that keep a sole writer's old Pod running beside the new one, and that nobody asked for. */
export function harmfulEdits(
  pod: PodTemplate,
  edits: readonly Entry[],
  { soleWriterOf, settings }: PatchTarget,
): Entry[] {
  if (soleWriterOf === undefined) return [];
  const ownProbes =
    pod.spec.containers.filter(({ readinessProbe }) => readinessProbe).length -
    edits.filter(({ set }) => set === "readinessProbe").length;
  return edits.filter((edit) => {
    const { set } = edit;
    if (kindOf(edit).delaysStop) return !settings.drain.setOnWorkload;
    return !settings.readiness && (set === "readinessProbe" || (set === "startupProbe" && ownProbes <= 0));
  });
}
