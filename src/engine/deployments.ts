import { toleratesPatches } from "../ecosystem/releases.ts";
import { authorDeclares, isRolloutUndo, showsManifest } from "../kube/authorship.ts";
import { graceOf } from "../kube/hooks.ts";
import { equal } from "../kube/json.ts";
import type { ProbeField } from "../kube/probes.ts";
import type { Workload } from "../kube/types.ts";
import { isEnforced, type PatchTarget } from "./decide.ts";
import type { Request, ReviewContext } from "./finding.ts";
import type { Original } from "./pass.ts";
import { authorsTemplate, originalOf, type PassOptions, type PassResult, runPass } from "./pass.ts";
import { containerIn, draftOf } from "./record/draft.ts";
import type { TakeBackOptions } from "./record/edit-kind.ts";
import { isProbeEdit } from "./record/edit-kind.ts";
import { applyEdit, isOutsideTemplate, kindOf } from "./record/edit-kinds.ts";
import { type AppliedRecord, recordOf, recordText } from "./record/record.ts";
import { takeBack } from "./record/take-back.ts";

const UNCHANGED: PassResult = { findings: [] };

function writeScopeOf({ object, user }: Request, { policy }: ReviewContext): PassOptions["write"] {
  if (policy.templates !== "auto") return policy.templates === "always" ? "all" : "nothing";
  return toleratesPatches(object, user?.username) ? "fitting" : "nothing";
}

/** Detects a probe that the author has just written over ours. `kubectl apply` merges the two. */
function mergedInto(deployment: Workload, old: Workload): TakeBackOptions["merged"] {
  const probeIn = ({ spec }: Workload, container: string, probe: ProbeField) =>
    containerIn({ pod: spec.template }, container)?.[probe];
  // A timing that equals ours may be the author's, so it is kept. The exception is our 2 s period beside the author's
  // failureThreshold: with a threshold of 30, the app would get 60 s to start instead of 300 s.
  const mayBeTheirs = (name: string, probe: ProbeField, field: string) =>
    probe !== "startupProbe" ||
    field !== "periodSeconds" ||
    probeIn(deployment, name, probe)?.failureThreshold === probeIn(old, name, probe)?.failureThreshold;
  return {
    changes: (name, probe) => !equal(probeIn(deployment, name, probe), probeIn(old, name, probe)),
    declares: (name, probe, field) =>
      showsManifest(deployment, old)
        ? authorDeclares(deployment, ["spec", "template", "spec", "containers", { name }, probe, field])
        : mayBeTheirs(name, probe, field),
  };
}

/** The stored template, byte for byte, so that no rollout starts. A strategy that `replace` reset is set again. */
function keepStored(deployment: Workload, old: Workload, target: PatchTarget, context: ReviewContext): PassResult {
  const draft = draftOf(old.spec.template, deployment.spec);
  for (const entry of recordOf(old.spec.template)?.edits.filter(isOutsideTemplate) ?? []) {
    const { clashes, wasReset } = kindOf(entry);
    if (clashes?.(entry, { draft, grace: graceOf(draft.pod.spec), removed: [] })) takeBack(draft, [entry]);
    else if (wasReset?.(deployment.spec, old.spec) && isEnforced(entry.rule, target.settings, context))
      applyEdit(draft, entry);
  }
  return equal(draft.deployment, deployment.spec) ? UNCHANGED : { draft, findings: [] };
}

/**
 * The action for an update. Rows are what the author did to the template. Columns are the record in the request: the
 * stored one, none, or another revision's. `keep` returns the stored template, and `leave` the request's.
 *
 * A rollback has to match an older ReplicaSet's template exactly, or it creates a new one. It carries that
 * revision's record, or none if that revision was never patched.
 */
const ON_UPDATE = {
  same: { stored: "keep", none: "keep", another: "leave" },
  changed: { stored: "patch", none: "leave", another: "leave" },
  // If neither template has a record, only the field manager shows that the update is a rollback.
  rolledBack: { stored: "leave", none: "leave", another: "leave" },
} as const;

/** Patches a Deployment's template when, and only when, its author is writing a new one. */
export function patchDeployment(request: Request, target: PatchTarget, context: ReviewContext): PassResult {
  const deployment = request.object as Workload;
  const old = request.old as Workload | undefined;
  const takeOut = ({ spec }: Workload, record: AppliedRecord | undefined, merged?: TakeBackOptions["merged"]) =>
    originalOf({ pod: spec.template, deployment: spec }, record, target, context, merged);
  const pass = (original: Original) =>
    runPass(original, target, context, { write: writeScopeOf(request, context), recorded: true });
  const { template } = deployment.spec;
  if (!old) return pass(takeOut(deployment, recordOf(template)));

  const [brought, stored] = [recordText(template), recordText(old.spec.template)];
  const storedRecord = recordOf(old.spec.template);
  const merged = mergedInto(deployment, old);
  let original = takeOut(
    deployment,
    brought === undefined || brought === stored ? storedRecord : recordOf(template),
    merged,
  );
  // When a manifest drops its last annotation, `kubectl apply` deletes the whole map, but leaves our fields.
  const stripped =
    brought === undefined &&
    (original.partly || original.removed.some((entry) => entry.set === "preStop" || isProbeEdit(entry)));
  if (brought === undefined && !stripped) original = takeOut(deployment, undefined, merged);

  const record = stripped || brought === stored ? "stored" : brought === undefined ? "none" : "another";
  const same = authorsTemplate(original.draft) === authorsTemplate(takeOut(old, storedRecord).draft);
  const change = same ? "same" : stored === undefined && isRolloutUndo(deployment, old) ? "rolledBack" : "changed";
  const action = ON_UPDATE[change][record];
  if (action === "patch") return pass(original);
  return action === "keep" ? keepStored(deployment, old, target, context) : UNCHANGED;
}
