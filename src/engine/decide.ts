import { longestWait, readableWait } from "../ecosystem/waits.ts";
import { runningContainers } from "../kube/containers.ts";
import { graceOf } from "../kube/hooks.ts";
import type { Path } from "../kube/json.ts";
import type { PodTemplate } from "../kube/types.ts";
import type { RuleId } from "../policy/policy.ts";
import { PATCH_RULES } from "../rules/index.ts";
import type { Change, PodContext, ProbeEdit } from "../rules/rule.ts";
import { modelOf, type WorkloadModel } from "../workload/model.ts";
import type { Ownership } from "../workload/owner.ts";
import type { Finding, ReviewContext } from "./finding.ts";
import type { Draft } from "./record/draft.ts";
import type { Entry } from "./record/edit-kind.ts";
import { applyEdit, kindOf } from "./record/edit-kinds.ts";
import { describeException, exceptionFor } from "./settings/exceptions.ts";
import { modeOf, modeSource, type Settings, withInferredProfile } from "./settings/settings.ts";

export interface PatchTarget extends Ownership {
  namespace: string;
  graceFixed: boolean;
  settings: Settings;
  /** Where the Pod stands in the object under review. */
  base: Path;
}

export interface Decision {
  entries: Entry[];
  /** Each with the entries that it explains, if it patched. */
  findings: (Finding & { entries?: Entry[] })[];
  /** The longest wait among the hooks that were added. */
  longestSleep: number;
}

const STEPS = [
  ...PATCH_RULES.map(({ id, patch }) => ({ rule: id, patch, late: false })),
  ...PATCH_RULES.flatMap(({ id, finish }) => (finish ? { rule: id, patch: finish, late: true } : [])),
];

export function isEnforced(rule: RuleId, settings: Settings, { policy }: ReviewContext): boolean {
  return modeOf(rule, settings, policy) === "enforce" && !exceptionFor(rule, settings.exceptions, policy).honoured;
}

/** What an earlier pass left, as far as it bears on this one. */
export interface PreviousPatch {
  /** Edits to put in again as they were, in place of what their rules would write now. */
  retained: readonly Entry[];
  probes: readonly ProbeEdit[];
  /** The grace period that it had set, or 0. */
  grace: number;
}

export function modelFor(
  pod: PodTemplate,
  { namespace, owner, soleWriterOf, authored, settings }: PatchTarget,
  { view, policy }: ReviewContext,
  earlier: readonly ProbeEdit[] = [],
): WorkloadModel {
  return modelOf({
    pod,
    namespace,
    owner,
    soleWriterOf,
    authored,
    view,
    helpers: policy.rules["sidecar-drain"],
    expectsTraffic: settings.expectsTraffic,
    asksForSleep: settings.drain.setOnWorkload === true,
    sleepWithoutRequests: settings.sleepWithoutRequests,
    asksForProbe: Boolean(settings.readiness ?? settings.liveness),
    earlier,
  });
}

function contextOf(
  { pod, deployment }: Draft,
  target: PatchTarget,
  reviewContext: ReviewContext,
  previous: PreviousPatch,
  stage: PodContext["stage"],
): PodContext {
  const { namespace, graceFixed } = target;
  const model = modelFor(pod, target, reviewContext, previous.probes);
  // If no sleep is added, an inferred profile would only raise the grace period.
  const sleeps =
    isEnforced("prestop-drain", target.settings, reviewContext) ||
    !isEnforced("grace-period", target.settings, reviewContext);
  const settings = sleeps
    ? withInferredProfile(target.settings, pod.spec, model, reviewContext.policy)
    : target.settings;
  const { view, minor } = reviewContext;
  const grace = previous.retained.some(({ set }) => set === "grace") ? previous.grace : graceOf(pod.spec);
  // In warn and audit mode the findings show what enforcing would do, so the grace period counts as raisable.
  const raisable =
    !graceFixed &&
    (isEnforced("grace-period", settings, reviewContext) ||
      !(["prestop-drain", "sidecar-drain"] as const).some((rule) => isEnforced(rule, settings, reviewContext)));
  return {
    pod,
    deployment,
    stage,
    model,
    options: {},
    namespace,
    namespaceLabels: view.namespace(namespace)?.labels,
    settings,
    view,
    minor,
    graceCeiling: raisable ? Math.max(grace, settings.maxGrace ?? Number.POSITIVE_INFINITY) : grace,
    graceFixed,
    earlier: previous.probes,
    authorWait: longestWait(runningContainers(pod.spec)),
    added: { wait: 0, minGrace: 0 },
    delay: 0,
  };
}

/** Runs the rules that patch over a draft that holds only the author's fields, under their modes and exceptions. */
export function decide(
  draft: Draft,
  target: PatchTarget,
  reviewContext: ReviewContext,
  previous: PreviousPatch,
  stage: PodContext["stage"],
  skipped: readonly RuleId[],
): Decision {
  const { settings, base } = target;
  const { policy } = reviewContext;
  const context = contextOf(draft, target, reviewContext, previous, stage);
  const graceEnforced = isEnforced("grace-period", settings, reviewContext);
  const decision: Decision = { entries: [], findings: [], longestSleep: 0 };
  const budget = ({ wait = 0, minGrace = 0 }: Pick<Change, "wait" | "minGrace">) => {
    context.added = { wait: Math.max(context.added.wait, wait), minGrace: Math.max(context.added.minGrace, minGrace) };
  };
  const write = (entry: Entry) => {
    applyEdit(draft, entry);
    decision.entries.push(entry);
    if (entry.set === "preStop" && entry.rule === "prestop-drain")
      context.delay = readableWait(entry.to) ?? context.added.wait;
  };

  for (const { rule, patch, late } of STEPS) {
    const mode = modeOf(rule, settings, policy);
    const retained = previous.retained.filter((entry) => entry.rule === rule && Boolean(kindOf(entry).late) === late);
    context.options = policy.rules[rule];
    const outcomes = mode === "off" || skipped.includes(rule) ? [] : patch(context);
    for (const entry of retained) {
      if (entry.set === "preStop") budget({ wait: readableWait(entry.to), minGrace: previous.grace });
      write(entry);
    }
    const { honoured } = exceptionFor(rule, settings.exceptions, policy);
    for (const outcome of outcomes) {
      const { reason, message } = outcome;
      const at = outcome.at && (base.length > 0 ? [...base, ...outcome.at] : outcome.at);
      if (honoured) {
        const text = "edits" in outcome ? `Not applied: ${message}` : message;
        decision.findings.push({
          rule,
          level: "excepted",
          reason,
          message: text,
          at,
          source: describeException(honoured),
        });
      } else if (!("edits" in outcome)) {
        decision.findings.push({
          rule,
          level: mode === "audit" ? mode : (outcome.atMost ?? "warn"),
          reason,
          message,
          at,
          evidence: outcome.evidence,
        });
      } else if (mode === "enforce") {
        const entries = outcome.edits.map((edit): Entry => ({ rule, ...edit }));
        budget(outcome);
        for (const entry of entries) {
          write(entry);
          if (entry.set === "preStop")
            decision.longestSleep = Math.max(decision.longestSleep, readableWait(entry.to) ?? 0);
        }
        decision.findings.push({ rule, level: "patch", reason, message, at, source: outcome.source, entries });
      } else if (mode !== "off" && retained.length === 0) {
        if (!graceEnforced) budget(outcome);
        const source = modeSource(rule, settings, policy);
        decision.findings.push({
          rule,
          level: mode,
          reason,
          message: `Not applied in ${mode} mode: ${message}`,
          at,
          source,
          wouldPatch: true,
        });
      }
    }
  }
  return decision;
}
