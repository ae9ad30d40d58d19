import { usesHostPorts } from "../../kube/containers.ts";
import { describe } from "../../kube/objects.ts";
import { lastingVolume } from "../../kube/storage.ts";
import type { Workload } from "../../kube/types.ts";
import { selectorObstacle } from "../eviction/replace-first.ts";
import type { CheckRule, ReplaceFirstOutlook, Subject } from "../rule.ts";
import { installReplaceFirst } from "./shared/offer-replace-first.ts";
import { absence, REPLICATED_KINDS, servedReplicas } from "./shared/subjects.ts";

function howToAddReplica(subject: Subject<Workload>, autoscaled: boolean): string {
  const { kind, spec } = subject.object;
  const keepsData = kind === "StatefulSet" && (spec.volumeClaimTemplates?.length || lastingVolume(spec.template.spec));
  const { reason } = subject.model().overlap;
  // Such a strategy is how an author keeps two Pods from running at once.
  const mayRunAlone = kind !== "StatefulSet" && (reason === "recreate" || reason === "no-surge");
  const set = keepsData
    ? "If the app replicates its data, set"
    : mayRunAlone
      ? "If two Pods may run at once, set"
      : "Set";
  const nodes = usesHostPorts(spec.template.spec)
    ? " Each replica needs a node of its own for its host port, and a rollout needs one more node or maxUnavailable: 1."
    : "";
  return `${set} ${autoscaled ? "its autoscaler's minReplicas" : "replicas"} to 2 or more.${nodes}`;
}

function outlookUnderBudgets(subject: Subject<Workload>): ReplaceFirstOutlook | undefined {
  const { view, namespace } = subject;
  const { labels } = subject.summary();
  const selectors = { services: [], networkPolicies: [], budgets: view.budgets(namespace, labels) };
  return selectorObstacle(labels, 1, selectors) ? undefined : subject.replaceFirst();
}

export const singleReplica: CheckRule<"single-replica", Workload> = {
  id: "single-replica",
  summary: "A Service has more than one Pod behind it",
  mode: "audit",
  kinds: REPLICATED_KINDS,
  needs: ["HorizontalPodAutoscaler"],
  check(subject) {
    const served = servedReplicas(subject);
    if (served?.replicas !== 1) return [];
    const { takeover, overlap } = subject.model();
    // A second Pod on the same volume may corrupt it, and a second in-memory store would split the data.
    if (takeover.inEviction !== "no" || overlap.answer === "unsafe" || overlap.reason === "sole-writer") return [];
    const { service, autoscaled, evidence } = served;
    const outlook = outlookUnderBudgets(subject);
    const when = outlook?.installed
      ? "that Pod or its node fails. replace-first covers only its evictions"
      : "that Pod is evicted";
    const offer = outlook && !outlook.installed ? ` Or ${installReplaceFirst(outlook)}.` : "";
    const message = `${describe(subject.object)} ${autoscaled ? "can scale down to" : "has"} one replica, so Service ${service} fails whenever ${when}. ${howToAddReplica(subject, autoscaled)}${offer}`;
    const finding = { reason: "one-replica", message, at: ["spec", "replicas"], evidence };
    const leftToAutoscaler = !autoscaled && subject.object.spec.replicas === undefined;
    return [leftToAutoscaler ? absence(subject, finding, "An autoscaler") : finding];
  },
};
