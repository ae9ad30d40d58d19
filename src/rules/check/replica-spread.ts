import { usesHostPorts } from "../../kube/containers.ts";
import { describe } from "../../kube/objects.ts";
import type { Workload } from "../../kube/types.ts";
import type { CheckRule } from "../rule.ts";
import { REPLICATED_KINDS, servedReplicas } from "./shared/subjects.ts";

const HOSTNAME = "kubernetes.io/hostname";

export const replicaSpread: CheckRule<"replica-spread", Workload> = {
  id: "replica-spread",
  summary: "Replicas are kept off one node",
  mode: "audit",
  kinds: REPLICATED_KINDS,
  needs: ["HorizontalPodAutoscaler"],
  check(subject) {
    const { spec } = subject.object.spec.template;
    const { topologySpreadConstraints, affinity, nodeSelector } = spec;
    const apart = affinity?.podAntiAffinity;
    const spread =
      topologySpreadConstraints?.length ||
      apart?.requiredDuringSchedulingIgnoredDuringExecution?.length ||
      apart?.preferredDuringSchedulingIgnoredDuringExecution?.length ||
      usesHostPorts(spec);
    const isPinned = nodeSelector?.[HOSTNAME] !== undefined;
    const served = spread || isPinned ? undefined : servedReplicas(subject);
    if (!served || served.replicas < 2) return [];
    const message = `The replicas of ${describe(subject.object)} may all land on one node, and go down with it. Add topologySpreadConstraints with topologyKey: ${HOSTNAME} and whenUnsatisfiable: ScheduleAnyway.`;
    return [{ reason: "no-spread", message, at: ["spec", "template", "spec"], evidence: served.evidence }];
  },
};
