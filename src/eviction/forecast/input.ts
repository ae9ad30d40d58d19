import type { ReviewContext } from "../../engine/finding.ts";
import type { EndpointSlice, Pod, Workload } from "../../kube/types.ts";
import type { RecentProblem } from "../../patrol/recent.ts";
import type { Node } from "../nodes.ts";
import type { BudgetWithStatus } from "./budgets.ts";

/** Whether replace-first is asked about a Namespace's evictions, and if not, why. */
export type ReplaceFirstStatus = "active" | "not-installed" | "not-running" | "not-covered" | "excluded";

/** What a forecast is made from. All of it belongs to one Namespace, since Services and budgets select only there. */
export interface DrainInput {
  namespace: string;
  context: ReviewContext;
  /** Every unfinished Pod, on any node. */
  pods: readonly Pod[];
  /** Whole objects, where the context's view keeps only summaries. */
  workloads: readonly Workload[];
  budgets: readonly BudgetWithStatus[];
  /** These name the Pods of a Service that has no selector. */
  slices: readonly EndpointSlice[];
  replaceFirst: ReplaceFirstStatus;
  /** What patrol has seen in the last hour. */
  recent: readonly RecentProblem[];
  /** By name. Without them, no node but the drained ones counts as draining, and none has a notice running. */
  nodes?: ReadonlyMap<string, Node>;
}

export const onNode = (pod: Pod, nodeName: string | undefined): Pod =>
  ({ ...pod, spec: { ...pod.spec, nodeName } }) as Pod;
