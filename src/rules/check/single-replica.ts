import { describe } from "../../kube/objects.ts";
import { lastingVolume } from "../../kube/storage.ts";
import type { Workload } from "../../kube/types.ts";
import { mayBeReplacedFirst } from "../eviction/replace-first.ts";
import type { CheckRule } from "../rule.ts";
import { absence, REPLICATED_KINDS, servedReplicas } from "./shared/subjects.ts";

export const singleReplica: CheckRule<"single-replica", Workload> = {
  id: "single-replica",
  summary: "A Service has more than one Pod behind it",
  mode: "audit",
  kinds: REPLICATED_KINDS,
  needs: ["HorizontalPodAutoscaler"],
  check(subject) {
    const served = servedReplicas(subject);
    if (served?.replicas !== 1) return [];
    const { kind = "", spec } = subject.object;
    // A second Pod on the same volume may corrupt it.
    if (subject.model().soleWriterOf !== undefined) return [];
    const { service, autoscaled, evidence } = served;
    const keepsData =
      kind === "StatefulSet" && (spec.volumeClaimTemplates?.length || lastingVolume(spec.template.spec));
    const message = `${describe(subject.object)} ${autoscaled ? "can scale down to" : "has"} one replica, so Service ${service} fails whenever that Pod is evicted. ${keepsData ? "If the app replicates its data, set" : "Set"} ${autoscaled ? "its autoscaler's minReplicas" : "replicas"} to 2 or more.${mayBeReplacedFirst(subject.object) ? " Or install the replace-first component, which starts a replacement before an eviction." : ""}`;
    const finding = { reason: "one-replica", message, at: ["spec", "replicas"], evidence };
    const leftToAutoscaler = !autoscaled && subject.object.spec.replicas === undefined;
    return [leftToAutoscaler ? absence(subject, finding, "An autoscaler") : finding];
  },
};
