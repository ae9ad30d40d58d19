// The input of the state machine in state.ts: plain objects, and the time in `context.now`.
import type { ReviewContext } from "../engine/finding.ts";
import type { Pod, Workload } from "../kube/types.ts";
import type { Budget } from "../rules/eviction/replace-first.ts";
import type { Node } from "./nodes.ts";
import type { EvictionSubject } from "./subject.ts";

/** What it takes to see that most evictions need no hold. */
export interface SiblingFacts {
  subject: EvictionSubject;
  context: ReviewContext;
  /** Pods of the Namespace. Those of other workloads are ignored. */
  pods: readonly Pod[];
  isDraining(nodeName: string): boolean;
}

/** Here `pods` has to hold all the Deployment's Pods: every revision, and the detached ones. */
export interface HoldFacts extends SiblingFacts {
  /** Absent if it is gone, or if the Pod belongs to an earlier Deployment of the same name. */
  deployment: Workload | undefined;
  /** The Pod's own. Without it, the Deployment's template, replica count and conditions are used. */
  replicaSet?: Workload;
  /** Every budget of the Namespace. */
  budgets: readonly Budget[];
  /** Whether the API server sends this Namespace's evictions to the webhook. */
  covered: boolean;
  /** The Pod's node. */
  node: Node | undefined;
  /** Whether the evictor has another Deployment's Pod detached, on a node that is not draining. */
  evictorIsBusy?: boolean;
}

export type DeploymentFacts = HoldFacts & { deployment: Workload };
