import { scaled } from "../../kube/budgets.ts";
import { describe, nameOf } from "../../kube/objects.ts";
import { isHeadless } from "../../kube/ports.ts";
import type { DisruptionBudget, Workload } from "../../kube/types.ts";
import { servingServices } from "../../workload/requests.ts";
import { forbidsEveryDisruption } from "../eviction/replace-first.ts";
import type { CheckRule, Subject } from "../rule.ts";
import { installReplaceFirst } from "./shared/offer-replace-first.ts";
import { absence, REPLICATED_KINDS, servedReplicas } from "./shared/subjects.ts";

function allowsNoEviction({ spec }: DisruptionBudget, replicas: number, { view, summary }: Subject): boolean {
  const { maxUnavailable, minAvailable, selector } = spec ?? {};
  if (maxUnavailable !== undefined && maxUnavailable !== null) return scaled(maxUnavailable, replicas) === 0;
  if (minAvailable === undefined || minAvailable === null) return false;
  if (minAvailable === "100%") return true;
  // Where the budget covers other workloads too, their Pods count towards it.
  const shared = view.selectsAnother(summary(), selector ?? {});
  return !shared && scaled(minAvailable, replicas) >= replicas;
}

/** What to say of a workload with no budget. Nothing, if replace-first already keeps as many Pods as a budget would. */
function noBudgetMessage(subject: Subject<Workload>, replicas: number): string | undefined {
  // A headless Service often lists peers that need a quorum, and a Pod that is Ready may not have joined them yet.
  const outlook = servingServices(subject.model()).some(isHeadless) ? undefined : subject.replaceFirst();
  const isEnough = outlook !== undefined && outlook.keeps >= replicas - 1;
  if (isEnough && outlook.installed) return undefined;
  const risk = outlook?.installed
    ? `can leave only the ${outlook.keeps} of its ${replicas} Pods that replace-first keeps Ready`
    : "can evict all its Pods at once";
  return `${describe(subject.object)} has no PodDisruptionBudget, so a node drain ${risk}. Add one with maxUnavailable: 1${isEnough ? `, or ${installReplaceFirst(outlook)}` : ""}.`;
}

function noEvictionMessage(subject: Subject<Workload>, budget: DisruptionBudget, replicas: number): string {
  const start = `PodDisruptionBudget ${nameOf(budget)} allows no eviction of ${describe(subject.object)} at a replica count of ${replicas}`;
  const outlook = replicas === 1 && servedReplicas(subject) ? subject.replaceFirst() : undefined;
  if (!outlook?.installed)
    return `${start}, so node drains hang until they are forced. Use maxUnavailable: 1.${outlook ? ` To keep serving during a drain, also ${installReplaceFirst(outlook)}.` : ""}`;
  // These two read the budget's status and send no eviction, so replace-first never gets to start a second Pod.
  const harm = forbidsEveryDisruption(budget, replicas)
    ? "node drains hang until they are forced"
    : "Cluster Autoscaler and Karpenter won't scale down its node, although kubectl drain gets through";
  return `${start}, so ${harm}. Use maxUnavailable: 1, and replace-first will still start a replacement before an eviction.`;
}

export const disruptionBudget: CheckRule<"disruption-budget", Workload> = {
  id: "disruption-budget",
  summary: "A node drain takes some replicas at a time: not all, and not none",
  mode: "audit",
  kinds: REPLICATED_KINDS,
  needs: ["PodDisruptionBudget", "HorizontalPodAutoscaler"],
  check(subject) {
    const { view, namespace } = subject;
    const served = servedReplicas(subject);
    const replicas = subject.model().replicas.least ?? 0;
    const budgets = view.budgets(namespace, subject.summary().labels);
    const evidence = [...(served?.evidence ?? []), { namespace, kind: "PodDisruptionBudget" }];
    const at = ["spec", "replicas"];
    if (budgets.length === 0 && served && replicas > 1) {
      const message = noBudgetMessage(subject, replicas);
      return message ? [absence(subject, { reason: "no-budget", message, at, evidence }, "One")] : [];
    }
    return budgets
      .filter((budget) => replicas > 0 && allowsNoEviction(budget, replicas, subject))
      .map((budget) => ({
        reason: "no-eviction",
        message: noEvictionMessage(subject, budget, replicas),
        at,
        evidence: [
          ...evidence,
          { namespace, selector: budget.spec?.selector?.matchLabels ?? subject.summary().labels },
        ],
      }));
  },
};
