import { runningContainers } from "../kube/containers.ts";
import { DEFAULT_GRACE, graceOf } from "../kube/hooks.ts";
import { canonical, equal } from "../kube/json.ts";
import { KEY } from "../kube/names.ts";
import { PROBE_FIELDS, withProbeDefaults } from "../kube/probes.ts";
import type { PodSpec, PodTemplate } from "../kube/types.ts";
import { RULE_IDS, type RuleId } from "../policy/policy.ts";
import type { PreviousPatch } from "./decide.ts";
import { decide, type PatchTarget } from "./decide.ts";
import type { Finding, ReviewContext } from "./finding.ts";
import { harmfulEdits } from "./pods.ts";
import { type Draft, draftOf, put, setAnnotation } from "./record/draft.ts";
import type { Entry } from "./record/edit-kind.ts";
import { isProbeEdit, type TakeBackOptions } from "./record/edit-kind.ts";
import { type AppliedRecord, digest, recordText, writeRecord } from "./record/record.ts";
import { isWanted, retainedEdits } from "./record/retained.ts";
import type { TakenBack } from "./record/take-back.ts";
import { takeBack } from "./record/take-back.ts";

/** The API server's limit on an object's annotations, in bytes. */
const ANNOTATIONS_LIMIT = 256 * 1024;
const TIMING_RULES: readonly RuleId[] = ["prestop-drain", "sidecar-drain", "grace-period"];

export interface PassOptions {
  /** `fitting` leaves out a sleep that the author's own grace period could not hold. `nothing` only takes back. */
  write: "all" | "fitting" | "nothing";
  /** Whether the result gets a record. */
  recorded: boolean;
}

export interface PassResult {
  /** Absent when nothing changes. */
  draft?: Draft;
  findings: Finding[];
}

/** A template without our record, as text that is equal for templates that Kubernetes treats as equal. */
export function authorsTemplate(draft: Draft): string {
  const copy = draftOf(draft.pod);
  const { metadata, spec } = copy.pod;
  setAnnotation(copy, KEY.applied, undefined);
  if (metadata) put(metadata, "annotations", metadata.annotations ?? undefined);
  put(spec, "initContainers", spec.initContainers ?? undefined);
  spec.terminationGracePeriodSeconds ??= DEFAULT_GRACE;
  for (const container of spec.containers) {
    put(container, "lifecycle", container.lifecycle ?? undefined);
    put(container, "env", container.env ?? undefined);
    for (const field of PROBE_FIELDS)
      put(container, field, container[field] ? withProbeDefaults(container[field]) : undefined);
  }
  return canonical(copy.pod);
}

/** Kubernetes refuses a native sleep that is longer than the grace period. */
export function sleepsFit(spec: PodSpec): boolean {
  const grace = graceOf(spec);
  return runningContainers(spec).every(
    ({ lifecycle }) =>
      Math.max(lifecycle?.preStop?.sleep?.seconds ?? 0, lifecycle?.postStart?.sleep?.seconds ?? 0) <= grace,
  );
}

function annotationsFit({ metadata }: PodTemplate): boolean {
  let characters = 0;
  for (const key in metadata?.annotations) characters += key.length + (metadata.annotations[key]?.length ?? 0);
  if (characters * 3 <= ANNOTATIONS_LIMIT) return true;
  return (
    Buffer.byteLength(
      Object.entries(metadata?.annotations ?? {})
        .flat()
        .join(""),
    ) <= ANNOTATIONS_LIMIT
  );
}

function warning(reason: string, message: string): Finding {
  return { rule: "annotations", level: "warn", reason, message };
}

/** A Pod or template as its author wrote it, and what was taken out to get there. */
export interface Original extends TakenBack {
  /** As it came. */
  pod: PodTemplate;
  record: AppliedRecord | undefined;
  draft: Draft;
  harmful: Entry[];
  /** Whether the author has just changed it, so that nothing decided before still holds. */
  edited: boolean;
}

export function originalOf(
  { pod, deployment }: Draft,
  record: AppliedRecord | undefined,
  target: PatchTarget,
  context: ReviewContext,
  merged?: TakeBackOptions["merged"],
): Original {
  const draft = draftOf(pod, deployment);
  const edits = record?.edits ?? [];
  const harmful = harmfulEdits(pod, edits, target);
  const wanted = ({ rule }: Entry) => isWanted(rule, target.settings, context);
  const { kept, removed, partly } = takeBack(draft, edits, { merged, wanted, harmful });
  return { kept, removed, partly, pod, record, draft, harmful, edited: merged !== undefined };
}

/** One pass over a Pod or template from which our earlier edits have been taken back: the rules decide afresh. */
export function runPass(
  original: Original,
  target: PatchTarget,
  context: ReviewContext,
  { write, recorded }: PassOptions,
): PassResult {
  const { pod, record, kept, removed, harmful, edited } = original;
  const of = original.draft.deployment && recorded ? digest(authorsTemplate(original.draft)) : record?.of;
  const previous: PreviousPatch = {
    retained: retainedEdits(removed, harmful, original.draft, target, context),
    probes: edited ? [] : removed.filter(isProbeEdit),
    grace: removed.reduce((grace, entry) => (entry.set === "grace" ? entry.to : grace), 0),
  };
  const stage = !recorded ? "manifest" : original.draft.deployment ? "template" : "pod";
  // Only `fitting` may need a second attempt, which needs an unchanged copy of the original.
  let draft = write === "fitting" ? draftOf(original.draft.pod, original.draft.deployment) : original.draft;
  let decision = decide(draft, target, context, previous, stage, write === "nothing" ? RULE_IDS : []);
  if (write === "fitting" && decision.longestSleep > graceOf(original.draft.pod.spec)) {
    draft = original.draft;
    decision = decide(draft, target, context, previous, stage, TIMING_RULES);
  }

  // What an earlier pass wrote was reported then.
  const isNew = (entry: Entry) => !removed.some((old) => equal(old, entry));
  const findings: Finding[] = decision.findings.filter(({ entries }) => !entries || entries.some(isNew));
  const text = recordText(pod);
  if (text !== undefined && !record) {
    findings.push(
      warning(
        "damaged-record",
        `The annotation ${KEY.applied} is damaged, so every field counts as the author's. Leave it out of manifests.`,
      ),
    );
  }

  // A second pass must answer with no patch. That takes two things. The edits are the same: each one in the record was
  // found in place, and the rules have written again just those that were taken out, in the same order.
  const same = kept.length + removed.length === (record?.edits.length ?? 0) && equal(removed, decision.entries);
  // And the annotation needs no change: it is there, for this very template, or is absent where none is due.
  const recordStands =
    recorded && record
      ? text !== undefined && of === record.of && !record.exposesSecrets
      : text === undefined && !record;
  if (same && recordStands) return { findings };

  // An author's own sleep may have been counting on the grace period that we have just taken back.
  if (!sleepsFit(draft.pod.spec) && sleepsFit(pod.spec))
    draft.pod.spec.terminationGracePeriodSeconds = graceOf(pod.spec);
  const edits = [...kept, ...decision.entries];
  setAnnotation(draft, KEY.applied, recorded && edits.length > 0 ? writeRecord({ of, edits }) : undefined);
  if (annotationsFit(draft.pod)) return { draft, findings };
  return {
    findings: [
      warning(
        "no-room",
        `Nothing was patched, because the annotations have no room left for ${KEY.applied}. Shorten them.`,
      ),
    ],
  };
}
