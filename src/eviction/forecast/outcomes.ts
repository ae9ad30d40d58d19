// What a forecast can say. words.ts turns these codes into sentences.
import type { Pod } from "../../kube/types.ts";
import type { WorkloadModel } from "../../workload/model.ts";
import type { BudgetState } from "./budgets.ts";
import type { ReplaceFirstStatus } from "./input.ts";
import type { EarlyStop } from "./stopping.ts";

/** Worst first. */
export const OUTCOMES = ["down", "reduced", "held", "fine"] as const;
export type Outcome = (typeof OUTCOMES)[number];

export const OUTCOME_OF = {
  "no-controller": "down",
  "only-pod": "down",
  "selects-one-pod": "down",
  "only-ready-pod": "down",
  "all-pods-drained": "down",
  "few-pods-left": "reduced",
  "stops-early": "reduced",
  blocked: "held",
  "replace-first": "held",
  budget: "held",
  "ready-elsewhere": "fine",
  "not-evicted": "fine",
  "metrics-only": "fine",
  "no-ready-pod": "fine",
} as const satisfies Record<string, Outcome>;
export type ServiceReason = keyof typeof OUTCOME_OF;

export type BlockerReason =
  "no-disruptions-allowed" | "budget-unhealthy" | "budget-failing" | "several-budgets" | "no-controller";

/** What replace-first does with one eviction. */
export interface Hold {
  /** Whether it keeps the Pod serving until a replacement is Ready, or would if it were active. */
  protects: boolean;
  status: ReplaceFirstStatus;
  /** Why it can't protect this Pod, as the end of a sentence. */
  obstacle?: string;
  /** Where it protects: how many of the workload's Pods it keeps Ready, and the Services that no replacement joins. */
  keeps?: number;
  leavesOut?: string[];
}

/** One Pod that a drain asks to evict. */
export interface Eviction {
  pod: Pod;
  model: WorkloadModel;
  hold: Hold;
  budgets: BudgetState[];
  blocker?: BlockerReason;
}

export interface ServiceForecast {
  namespace: string;
  name: string;
  outcome: Outcome;
  reason: ServiceReason;
  /** The nodes of the step that is worst for it. */
  nodes: string[];
  /** Its Pods, those that are Ready now, and the fewest that are Ready during the drain. */
  pods: number;
  ready: number;
  leastReady: number;
  /** The evictions of its Ready Pods in that step. */
  evictions: Eviction[];
  earlyStop?: EarlyStop;
}

export interface Blocker {
  namespace: string;
  reason: BlockerReason;
  /** Those that it refuses, never none. They have the same budgets. */
  evictions: [Eviction, ...Eviction[]];
}

export interface Forecast {
  services: ServiceForecast[];
  blockers: Blocker[];
}
