import { cannotScale } from "../../eviction/forecast/words.ts";
import { usesHostPorts } from "../../kube/containers.ts";
import type { PodSpec } from "../../kube/types.ts";
import { howToKeepOneReady } from "../../rules/check/max-unavailable.ts";
import { surgeCanBePlaced } from "../../rules/patch/rollout-strategy.ts";
import type { WorkloadModel } from "../../workload/model.ts";
import type { Risk } from "./risk.ts";

function whyOf({ takeover, owner }: WorkloadModel): string {
  switch (takeover.reason) {
    case "recreate":
      return "Its strategy is Recreate.";
    case "lone-stateful":
      return "It has one replica.";
    case "stop-first":
      return "With maxSurge: 0, its only Pod stops first.";
    case "node-agent":
      return "Each node's Pod stops before its replacement starts.";
    default:
      return owner.maxUnavailable !== undefined && owner.surges
        ? `With maxUnavailable: ${owner.maxUnavailable}, all its Pods may stop at once.`
        : "A rollout may stop all its Pods at once.";
  }
}

function fixOf(model: WorkloadModel, spec: PodSpec): string {
  const { takeover, owner } = model;
  const usesNodePort = usesHostPorts(spec);
  const setting = takeover.reason === undefined && owner.surges && howToKeepOneReady(model, spec);
  if (setting) return setting;
  if (cannotScale(model)) return `Plan for the outage: ${model.overlap.why}.`;
  if (takeover.reason === "recreate") return "If two of its Pods may run side by side, use the strategy RollingUpdate.";
  if (takeover.reason === "lone-stateful") return "Run 2 replicas if the app replicates its data.";
  if (owner.kind === "DaemonSet" && usesNodePort) return "Have its clients retry: two Pods can't share a node's port.";
  if (owner.kind === "StatefulSet" || usesNodePort) return "Run 2 replicas or more, with maxUnavailable: 1.";
  return `${surgeCanBePlaced(spec) ? "Set" : "If a second Pod can start beside it, set"} maxSurge: 1 and maxUnavailable: 0.`;
}

/** The risk of a rollout in which no other Pod takes over. */
export function rolloutRisks(model: WorkloadModel, spec: PodSpec): Risk[] {
  const { takeover } = model;
  if (takeover.inRollout !== "no") return [];
  const advice = { why: whyOf(model), fix: fixOf(model, spec) };
  return [
    takeover.reason === "node-agent"
      ? { code: "node-by-node", rollout: "loses-some", drain: "safe", ...advice }
      : { code: "rollout-outage", rollout: "outage", drain: "safe", ...advice },
  ];
}
