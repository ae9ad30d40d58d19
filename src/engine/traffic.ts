import { USUAL_TRAFFIC } from "../kube/hooks.ts";
import type { KubeObject } from "../kube/types.ts";
import { slowestBalancer } from "../workload/arrival.ts";
import type { WorkloadModel } from "../workload/model.ts";
import type { ReviewContext } from "./finding.ts";
import { patchTargetOf } from "./pods.ts";

/** For how long requests are assumed to arrive after a Pod is deleted, and through what, in words. */
export function trafficAfterDeletion(
  model: WorkloadModel,
  object: KubeObject,
  context: ReviewContext,
): { seconds: number; way: string } {
  const { profile, profileName } = patchTargetOf({ operation: "CREATE", object }, context).settings;
  // A profile that lengthens the drain stands for a load balancer that sends for that long.
  if (profile?.drain !== undefined && profile.maxGrace === undefined)
    return { seconds: profile.drain, way: `the load balancer of profile ${profileName}` };
  const balancer = slowestBalancer(model.arrival, context.policy.profiles);
  return balancer
    ? { seconds: balancer.seconds, way: `a cloud load balancer (${balancer.why})` }
    : { seconds: USUAL_TRAFFIC, way: "kube-proxy or an Ingress controller in the cluster" };
}
