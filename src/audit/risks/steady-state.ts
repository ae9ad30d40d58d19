// A drain can come at any time, so the risk table judges a workload as it will usually be, and not only as it is now.
import { type BudgetWithStatus, budgetState, coversPod } from "../../eviction/forecast/budgets.ts";
import { type DrainInput, onNode } from "../../eviction/forecast/input.ts";
import { keyOf, workloadKey } from "../../eviction/forecast/pod-index.ts";
import { isServing } from "../../eviction/successor.ts";
import { groupBy } from "../../kube/json.ts";
import { templateOf } from "../../kube/objects.ts";
import type { Pod, PodTemplate } from "../../kube/types.ts";
import { type Owner, ownershipOf } from "../../workload/owner.ts";

/** Enough for any budget to be counted correctly, and a bound on the work that a wrong `replicas` can cause. */
const MOST_PLACEHOLDERS = 10_000;
const READY = { phase: "Running", conditions: [{ type: "Ready", status: "True" }] };

/** Ready Pods for a workload that has none. Only the first has a node, as if they were spread well. */
function placeholders({ kind, name }: Owner, namespace: string, template: PodTemplate, replicas: number): Pod[] {
  const ownerReferences = [{ kind, name, controller: true }];
  return Array.from({ length: Math.min(replicas, MOST_PLACEHOLDERS) }, (_, index) => {
    const metadata = { ...template.metadata, namespace, name: `${name}-${index}`, ownerReferences };
    const pod = { kind: "Pod", metadata, spec: template.spec, status: READY };
    return onNode(pod, index === 0 ? `${kind}/${name}` : undefined);
  });
}

/** Whether scaling down to these Pods brings a risk of its own: a single replica, or a budget with no room. */
function isWorseAt(pods: readonly Pod[], { budgets }: DrainInput): boolean {
  const allowsNone = (budget: BudgetWithStatus) => budgetState({ ...budget, status: undefined }, pods).allowed === 0;
  return (
    pods.length === 1 || budgets.some((budget) => pods.some((pod) => coversPod(budget, pod)) && allowsNone(budget))
  );
}

export interface SteadyState extends DrainInput {
  /** The workloads that have no Ready Pod, and are judged by their templates. */
  notRunning: ReadonlySet<string>;
}

/** A workload with no Ready Pod gets placeholders, and an autoscaled one is cut to its minimum where that is worse. */
export function steadyState(input: DrainInput): SteadyState {
  const groups = groupBy(input.pods, workloadKey);
  const notRunning = new Set<string>();
  const changed: Pod[] = [];
  for (const workload of input.workloads) {
    const template = templateOf(workload);
    if (!template) continue;
    const { owner } = ownershipOf(workload, input.context.view);
    const { least = 1, autoscaler } = owner.scale;
    const key = keyOf(owner);
    const ready = groups.get(key)?.filter(isServing) ?? [];
    const fewest = ready.slice(0, least);
    if (ready.length > 0 && !(autoscaler && ready.length > least && isWorseAt(fewest, input))) continue;
    if (ready.length === 0) notRunning.add(key);
    const pods = ready.length > 0 ? fewest : placeholders(owner, input.namespace, template, least);
    groups.set(key, pods);
    changed.push(...pods.slice(0, 1));
  }
  // The status of these budgets counts other Pods.
  const budgets = input.budgets.map((budget) =>
    changed.some((pod) => coversPod(budget, pod)) ? { ...budget, status: undefined } : budget,
  );
  return { ...input, pods: [...groups.values()].flat(), budgets, notRunning };
}
