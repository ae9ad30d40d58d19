// What replace-first would do for a workload, so that advice about drains offers it only where it works.
import { namespaceOf } from "../kube/objects.ts";
import type { KubeObject, Workload } from "../kube/types.ts";
import type { Mode } from "../rules/choices.ts";
import { HASH, overlapObstacle, podsToKeep, quotaObstacle, replaceFirst } from "../rules/eviction/replace-first.ts";
import type { ReplaceFirstOutlook } from "../rules/rule.ts";
import type { ReviewContext } from "./finding.ts";
import { modelOfObject, patchTargetOf } from "./pods.ts";
import { describeException, exceptionFor } from "./settings/exceptions.ts";
import { modeOf, type Settings } from "./settings/settings.ts";

export interface RuleStatus {
  mode: Mode;
  /** The exception that turns the rule off, in words. */
  exception: string | undefined;
}

export const isEnforced = ({ mode, exception }: RuleStatus) => mode === "enforce" && !exception;

export function ruleStatusOf(settings: Settings, { policy }: ReviewContext): RuleStatus {
  const { honoured } = exceptionFor(replaceFirst.id, settings.exceptions, policy);
  return { mode: modeOf(replaceFirst.id, settings, policy), exception: honoured && describeException(honoured) };
}

export function settingsAtRest(object: KubeObject, context: ReviewContext): Settings {
  return patchTargetOf({ operation: "EXISTING", object }, context).settings;
}

/** Nothing if the rule is turned off for the workload, or would skip it. Budgets are left to the caller. */
export function replaceFirstOutlook(object: KubeObject, context: ReviewContext): ReplaceFirstOutlook | undefined {
  if (object.kind !== "Deployment") return undefined;
  const { spec } = object as Workload;
  const namespace = namespaceOf(object);
  const settings = settingsAtRest(object, context);
  const model = modelOfObject(object, context);
  const skipped =
    spec.paused ||
    overlapObstacle(model, settings) ||
    model.services.some((service) => HASH in (service.spec?.selector ?? {})) ||
    quotaObstacle(spec.template.spec, context.view.quotas(namespace));
  if (skipped || !isEnforced(ruleStatusOf(settings, context))) return undefined;
  return {
    installed: context.holdsEvictions?.(namespace),
    keeps: podsToKeep(context.policy.rules[replaceFirst.id].keepReady, model.replicas.least ?? 1),
  };
}
