import { sleepsFit } from "../engine/pass.ts";
import { draftOf, setAnnotation } from "../engine/record/draft.ts";
import type { Entry } from "../engine/record/edit-kind.ts";
import { recordOf } from "../engine/record/record.ts";
import { takeBack } from "../engine/record/take-back.ts";
import { graceOf } from "../kube/hooks.ts";
import { KEY } from "../kube/names.ts";
import type { Workload, WorkloadSpec } from "../kube/types.ts";

export interface Restored {
  /** The Deployment's spec without our edits and without the record. */
  spec: WorkloadSpec;
  removed: Entry[];
  /** Edits that stay, because another webhook has rewritten them or the author's own hook needs them. */
  kept: Entry[];
}

/** Undoes the edits in a Deployment's record. Returns nothing if it has no record, or a damaged one. */
export function restore({ spec }: Workload): Restored | undefined {
  const record = recordOf(spec.template);
  if (!record) return undefined;
  const draft = draftOf(spec.template, spec);
  const { removed, kept } = takeBack(draft, record.edits, { wanted: () => false });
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
