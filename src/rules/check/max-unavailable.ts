import { describe, WORKLOAD_KINDS } from "../../kube/objects.ts";
import { rollingUpdateOf } from "../../kube/strategy.ts";
import type { PodSpec, Workload } from "../../kube/types.ts";
import type { WorkloadModel } from "../../workload/model.ts";
import { stopsAllAtOnce } from "../../workload/takeover.ts";
import { surgeCanBePlaced } from "../patch/rollout-strategy.ts";
import type { CheckRule } from "../rule.ts";

/** Returns nothing for a single Pod whose replacement can't start beside it, since no setting helps there. */
export function howToKeepOneReady({ owner, replicas, overlap }: WorkloadModel, spec: PodSpec): string | undefined {
  if (owner.kind === "DaemonSet" || (replicas.least ?? 0) > 1)
    return "Unless the old and new versions can't run together, set maxUnavailable: 1.";
  return overlap.answer === "yes" && surgeCanBePlaced(spec)
    ? "Set maxUnavailable: 0, so that the new Pod is Ready before the old one stops."
    : undefined;
}

export const maxUnavailable: CheckRule<"max-unavailable", Workload> = {
  id: "max-unavailable",
  summary: "A rolling update leaves some Pod Ready",
  mode: "warn",
  kinds: WORKLOAD_KINDS,
  check(subject) {
    const { object, namespace } = subject;
    const { at, limits } = rollingUpdateOf(object);
    if (limits?.maxUnavailable === undefined) return [];
    const model = subject.model();
    const { owner, requests, takeover, replicas } = model;
    if (!stopsAllAtOnce(owner) || takeover.inRollout !== "no" || takeover.reason === "node-agent") return [];
    const fix = howToKeepOneReady(model, object.spec.template.spec);
    if (!fix || (requests.answer !== "yes" && requests.answer !== "likely")) return [];
    const count = replicas.least === undefined ? "" : ` at a replica count of ${replicas.least}`;
    return [
      {
        reason: "all-at-once",
        message: `${describe(object)} has maxUnavailable: ${owner.maxUnavailable}, so${count} a rollout stops every Pod at once, and requests fail until a new one is Ready. ${fix}`,
        at: ["spec", ...at, "maxUnavailable"],
        evidence: [{ namespace, kind: "HorizontalPodAutoscaler" }],
      },
    ];
  },
};
