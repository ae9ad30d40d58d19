import { cannotScale } from "../../eviction/forecast/words.ts";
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

function fixOf(model: WorkloadModel, usesNodePort: boolean): string {
  const { takeover, owner } = model;
  if (takeover.reason === undefined && owner.surges) return "Set maxUnavailable: 0.";
  if (cannotScale(model)) return `Plan for the outage: ${model.overlap.why}.`;
  if (takeover.reason === "recreate") return "If two of its Pods may run side by side, use the strategy RollingUpdate.";
  if (takeover.reason === "lone-stateful") return "Run 2 replicas if the app replicates its data.";
  if (owner.kind === "DaemonSet" && usesNodePort) return "Have its clients retry: two Pods can't share a node's port.";
  if (owner.kind === "StatefulSet" || usesNodePort) return "Run 2 replicas or more, with maxUnavailable: 1.";
  return "Set maxSurge: 1 and maxUnavailable: 0.";
}

/** The risk of a rollout in which no other Pod takes over. */
export function rolloutRisks(model: WorkloadModel, usesNodePort: boolean): Risk[] {
  const { takeover } = model;
  if (takeover.inRollout !== "no") return [];
  const advice = { why: whyOf(model), fix: fixOf(model, usesNodePort) };
  return [
    takeover.reason === "node-agent"
      ? { code: "node-by-node", rollout: "loses-some", drain: "safe", ...advice }
      : { code: "rollout-outage", rollout: "outage", drain: "safe", ...advice },
  ];
}
