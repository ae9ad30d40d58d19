import { ownerOf } from "../ecosystem/argo-rollouts.ts";
import { modelFor } from "../engine/decide.ts";
import type { ReviewContext } from "../engine/finding.ts";
import { patchTargetOf } from "../engine/pods.ts";
import { type RuleStatus, ruleStatusOf } from "../engine/replace-first.ts";
import { hasLabels } from "../kube/selectors.ts";
import type { Pod, Service } from "../kube/types.ts";
import { type Obstacle, overlapObstacle } from "../rules/eviction/replace-first.ts";
import { servingServices } from "../workload/requests.ts";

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
    ...ruleStatusOf(target.settings, context),
    pod,
    owner: owner.name,
    replicas: model.replicas.current,
    serves: model.requests.answer === "yes" && (serving.length > 0 || ofWorkload.length === 0),
    services: model.services,
    serving,
    noOverlap: overlapObstacle(model, target.settings),
  };
}
