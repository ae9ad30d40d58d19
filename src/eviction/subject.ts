import { ownerOf } from "../ecosystem/argo-rollouts.ts";
import { modelFor } from "../engine/decide.ts";
import type { ReviewContext } from "../engine/finding.ts";
import { patchTargetOf } from "../engine/pods.ts";
import { describeException, exceptionFor } from "../engine/settings/exceptions.ts";
import { modeOf } from "../engine/settings/settings.ts";
import { hasLabels } from "../kube/selectors.ts";
import type { Pod, Service } from "../kube/types.ts";
import type { Mode } from "../rules/choices.ts";
import { type Obstacle, overlapObstacle } from "../rules/eviction/replace-first.ts";
import { servingServices } from "../workload/requests.ts";
import { RULE } from "./names.ts";

export interface RuleStatus {
  mode: Mode;
  /** The exception that turns the rule off, in words. */
  exception: string | undefined;
}

export interface EvictionSubject extends RuleStatus {
  pod: Pod;
  /** The name of its Deployment. */
  owner: string;
  /** The Deployment's replica count, if the cache has it. */
  replicas: number | undefined;
  serves: boolean;
  /** Every Service that selects it, and those of them that send it requests. */
  services: readonly Service[];
  serving: readonly Service[];
  /** Why it may not run beside a replacement. */
  noOverlap: Obstacle | undefined;
}

export const isEnforced = ({ mode, exception }: RuleStatus) => mode === "enforce" && !exception;

export function ruleStatusOf(object: Pod, context: ReviewContext): RuleStatus {
  const { settings } = patchTargetOf({ operation: "EXISTING", object }, context);
  const { honoured } = exceptionFor(RULE, settings.exceptions, context.policy);
  return { mode: modeOf(RULE, settings, context.policy), exception: honoured && describeException(honoured) };
}

/** What the cache and the policy say of a Pod, or nothing if it is not a Deployment's. */
export function evictionSubject(pod: Pod, context: ReviewContext): EvictionSubject | undefined {
  const owner = ownerOf(pod.metadata);
  if (owner?.kind !== "Deployment") return undefined;
  const target = patchTargetOf({ operation: "EXISTING", object: pod }, context);
  const model = modelFor(pod, target, context);
  // The model describes the workload, so it also lists a Service that selects another revision by its hash.
  const ofWorkload = servingServices(model);
  const serving = ofWorkload.filter(({ spec }) => hasLabels(pod.metadata?.labels, spec?.selector));
  return {
    ...ruleStatusOf(pod, context),
    pod,
    owner: owner.name,
    replicas: model.replicas.current,
    serves: model.requests.answer === "yes" && (serving.length > 0 || ofWorkload.length === 0),
    services: model.services,
    serving,
    noOverlap: overlapObstacle(model, target.settings),
  };
}
