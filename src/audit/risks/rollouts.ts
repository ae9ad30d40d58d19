import { cannotScale } from "../../eviction/forecast/words.ts";
import type { WorkloadModel } from "../../workload/model.ts";
import type { Risk } from "./risk.ts";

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
  const advice = {
    why: `${takeover.why.replace(/^./, (first) => first.toUpperCase())}.`,
    fix: fixOf(model, usesNodePort),
  };
  return [
    takeover.reason === "node-agent"
      ? { code: "node-by-node", rollout: "loses-some", drain: "safe", ...advice }
      : { code: "rollout-outage", rollout: "outage", drain: "safe", ...advice },
  ];
}
