import { graceOf } from "../../kube/hooks.ts";
import type { RuleId } from "../../rules/index.ts";
import type { PatchTarget } from "../decide.ts";
import type { ReviewContext } from "../finding.ts";
import { exceptionFor } from "../settings/exceptions.ts";
import type { Settings } from "../settings/settings.ts";
import { modeOf } from "../settings/settings.ts";
import type { Draft } from "./draft.ts";
import type { Entry } from "./edit-kind.ts";
import { kindOf } from "./edit-kinds.ts";
// `warn` and `audit` change nothing, so what a rule wrote while it was enforced stays as it is.

/** Whether a rule is neither off nor excepted. Only those two take its patches back. */
export function isWanted(rule: RuleId, settings: Settings, { policy }: ReviewContext): boolean {
  return modeOf(rule, settings, policy) !== "off" && !exceptionFor(rule, settings.exceptions, policy).honoured;
}

/** The removed entries that have to be applied again unchanged. */
export function retainedEdits(
  removed: readonly Entry[],
  harmful: readonly Entry[],
  draft: Draft,
  { settings }: PatchTarget,
  context: ReviewContext,
): Entry[] {
  const paused = removed.filter(
    ({ rule }) => modeOf(rule, settings, context.policy) !== "enforce" && isWanted(rule, settings, context),
  );
  if (paused.length === 0) return paused;
  const raised = removed.find((entry) => entry.set === "grace" && isWanted(entry.rule, settings, context));
  const grace = raised?.set === "grace" ? raised.to : graceOf(draft.pod.spec);
  const asked = (entry: Entry) =>
    entry.set === "livenessProbe" || (entry.set === "readinessProbe" && settings.readiness);
  // The grace period was raised for the sleep, and goes with it.
  const losesWait = harmful.some(({ set }) => set === "preStop");
  return paused.filter(
    (entry) =>
      !harmful.includes(entry) &&
      !(losesWait && entry === raised) &&
      (asked(entry) || !kindOf(entry).clashes?.(entry, { draft, grace, removed })),
  );
}
