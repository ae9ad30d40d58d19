import { allowsMinReady } from "../../kube/strategy.ts";
import type { PodSpec } from "../../kube/types.ts";
import type { Change, PatchRule } from "../rule.ts";

/** With maxUnavailable: 0, a rollout whose extra Pod can't be placed would never finish. */
export function surgeCanBePlaced(spec: PodSpec): boolean {
  return !(
    spec.affinity?.podAntiAffinity?.requiredDuringSchedulingIgnoredDuringExecution?.length ||
    spec.volumes?.some((volume) => volume.persistentVolumeClaim)
  );
}

export const rolloutStrategy: PatchRule<"rollout-strategy", { minReadySeconds: number }> = {
  id: "rollout-strategy",
  summary: "A rollout keeps its full capacity",
  mode: "audit",
  options: { defaults: { minReadySeconds: 5 }, schema: ({ seconds }) => ({ minReadySeconds: seconds(0, 300) }) },
  patch({ deployment, pod, options, model }) {
    if (!deployment || model.overlap.answer !== "yes" || !surgeCanBePlaced(pod.spec)) return [];
    const changes: Change[] = [];
    const was = deployment.strategy?.rollingUpdate?.maxUnavailable ?? "25%";
    if (was === "25%") {
      changes.push({
        reason: "max-unavailable",
        message: "With maxUnavailable: 0 in place of the default 25%, no Pod stops before its replacement is ready.",
        edits: [{ set: "maxUnavailable", to: 0, was }],
      });
    }
    const { minReadySeconds } = options;
    if (!deployment.minReadySeconds && minReadySeconds > 0 && allowsMinReady(deployment, minReadySeconds)) {
      changes.push({
        reason: "min-ready",
        message: `With minReadySeconds: ${minReadySeconds}, proxies learn of a new Pod before an old one stops.`,
        edits: [{ set: "minReadySeconds", to: minReadySeconds }],
      });
    }
    return changes;
  },
};
