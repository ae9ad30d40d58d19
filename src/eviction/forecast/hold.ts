// What replace-first will do with an eviction, as its own state machine decides.
import { runningContainers } from "../../kube/containers.ts";
import type { Pod, Workload } from "../../kube/types.ts";
import { isBeingDrained, nodeNameOf } from "../nodes.ts";
import { type HoldState, stateOf } from "../state.ts";
import { evictionSubject } from "../subject.ts";
import type { DrainInput } from "./input.ts";
import type { Hold } from "./outcomes.ts";

interface Drain {
  /** The Pods of the evicted Pod's workload, where they will be by then. */
  siblings: readonly Pod[];
  deployment: Workload | undefined;
  /** The nodes that are cordoned for this step. */
  nodes: readonly string[];
}

/** The soonest that a replacement can be Ready, in seconds. */
function leastStartTime({ spec }: Pod): number {
  const probes = runningContainers(spec).flatMap(({ readinessProbe, startupProbe }) => [readinessProbe, startupProbe]);
  return Math.max(0, ...probes.map((probe) => probe?.initialDelaySeconds ?? 0));
}

function obstacleIn(state: HoldState): string | undefined {
  switch (state.name) {
    case "skipped":
    case "cancelled":
      return state.why;
    case "excepted":
      return "an exception turns it off";
    case "would-hold":
    case "not-enforced":
      return "it is not in enforce mode";
    case "held-before":
      return "it held this Pod within the last hour";
    case "timed-out":
      return "its hold has timed out";
    case "replica-failure":
      return "the ReplicaSet is failing to create Pods";
    default:
      return undefined;
  }
}

/** It is asked as if the Namespace were covered, so that advice can say whether turning it on would help. */
export function holdOf(pod: Pod, { siblings, deployment, nodes }: Drain, input: DrainInput): Hold {
  const { context, budgets, replaceFirst: status } = input;
  const subject = status === "excluded" ? undefined : evictionSubject(pod, context);
  if (!subject) return { status, protects: false };
  const state = stateOf({
    subject,
    context,
    deployment,
    pods: siblings,
    budgets,
    covered: true,
    node: input.nodes?.get(nodeNameOf(pod) ?? ""),
    isDraining: (name) => nodes.includes(name) || (input.nodes !== undefined && isBeingDrained(input.nodes.get(name))),
  });
  if (state.name !== "needs-hold" && state.name !== "waiting")
    return { status, protects: false, obstacle: obstacleIn(state) };
  const start = leastStartTime(pod);
  if (start < state.seconds) return { status, protects: true };
  return { status, protects: false, obstacle: `its probe waits ${start} s, and a hold ends after ${state.seconds} s` };
}
