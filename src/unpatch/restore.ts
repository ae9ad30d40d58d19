import { sleepsFit } from "../engine/pass.ts";
import { draftOf, setAnnotation } from "../engine/record/draft.ts";
import type { Entry } from "../engine/record/edit-kind.ts";
import { recordOf } from "../engine/record/record.ts";
import { takeBack } from "../engine/record/take-back.ts";
import { authorDeclares } from "../kube/authorship.ts";
import { graceOf } from "../kube/hooks.ts";
import { isObject } from "../kube/json.ts";
import { KEY } from "../kube/names.ts";
import { PROBE_FIELDS } from "../kube/probes.ts";
import type { Workload, WorkloadSpec } from "../kube/types.ts";

export interface Restored {
  /** The Deployment's spec without our edits and without the record. */
  spec: WorkloadSpec;
  removed: Entry[];
  /** Edits that stay, because another webhook has rewritten them or the author's own hook needs them. */
  kept: Entry[];
}

const POD_SPEC = ["spec", "template", "spec"];

/** The edits that the author has since written into the manifest, as `mutate --write` does. They are no longer ours. */
function adopted(deployment: Workload, edits: readonly Entry[]): Entry[] {
  // A manifest with the record in it was exported from the cluster, with everything that we had added.
  if (authorDeclares(deployment, ["spec", "template", "metadata", "annotations", KEY.applied])) return [];
  const handlers = edits.filter((entry) => {
    const isProbe = PROBE_FIELDS.some((field) => field === entry.set);
    if (!("in" in entry) || !("to" in entry) || !isObject(entry.to)) return false;
    const path = [...POD_SPEC, "containers", { name: entry.in }, ...(isProbe ? [] : ["lifecycle"]), entry.set];
    return Object.keys(entry.to).every((field) => authorDeclares(deployment, [...path, field]));
  });
  const hasGrace = authorDeclares(deployment, [...POD_SPEC, "terminationGracePeriodSeconds"]);
  const keepsGrace = hasGrace && handlers.some(({ set }) => set === "preStop");
  return [...handlers, ...edits.filter(({ set }) => keepsGrace && set === "grace")];
}

/** Undoes the edits in a Deployment's record. Returns nothing if it has no record, or a damaged one. */
export function restore(deployment: Workload): Restored | undefined {
  const { spec } = deployment;
  const record = recordOf(spec.template);
  if (!record) return undefined;
  const draft = draftOf(spec.template, spec);
  const authors = adopted(deployment, record.edits);
  const ours = record.edits.filter((entry) => !authors.includes(entry));
  const { removed, kept } = takeBack(draft, ours, { wanted: () => false });
  setAnnotation(draft, KEY.applied, undefined);
  const restored = draft.deployment ?? spec;
  if (sleepsFit(draft.pod.spec)) return { spec: restored, removed, kept };

  // The author's own sleep is longer than their grace period, which Kubernetes would refuse.
  draft.pod.spec.terminationGracePeriodSeconds = graceOf(spec.template.spec);
  const isGrace = ({ set }: Entry) => set === "grace";
  return {
    spec: restored,
    removed: removed.filter((entry) => !isGrace(entry)),
    kept: [...kept, ...removed.filter(isGrace)],
  };
}
