// What replace-first will do with an eviction, as its own state machine decides.
import { runningContainers } from "../../kube/containers.ts";
import { nameOf } from "../../kube/objects.ts";
import { fullQuota } from "../../kube/quota.ts";
import type { Pod, PodSpec, Workload } from "../../kube/types.ts";
import { isBeingDrained, nodeNameOf } from "../nodes.ts";
import { type HoldState, stateOf } from "../state.ts";
import { evictionSubject } from "../subject.ts";
import { neededPods, servicesToProtect } from "../successor.ts";
import type { DrainInput } from "./input.ts";
import type { Hold } from "./outcomes.ts";

interface Drain {
  /** The Pods of the evicted Pod's workload, where they will be by then. */
  siblings: readonly Pod[];
  deployment: Workload | undefined;
  /** The nodes that are cordoned for this step. */
  nodes: readonly string[];
  /** The Pods that other workloads create in this step, which may use up a quota first. */
  rivals(): PodSpec[];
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
export function holdOf(pod: Pod, { siblings, deployment, nodes, rivals }: Drain, input: DrainInput): Hold {
  const { context, budgets, replaceFirst: status } = input;
  const subject = status === "excluded" ? undefined : evictionSubject(pod, context);
  if (!subject) return { status, protects: false };
  const facts = {
    subject,
    context,
    deployment,
    pods: siblings,
    budgets,
    covered: true,
    node: input.nodes?.get(nodeNameOf(pod) ?? ""),
    isDraining: (name: string) =>
      nodes.includes(name) || (input.nodes !== undefined && isBeingDrained(input.nodes.get(name))),
  };
  const state = stateOf(facts);
  const fails = (obstacle: string | undefined): Hold => ({ status, protects: false, obstacle });
  if (!deployment || (state.name !== "needs-hold" && state.name !== "waiting")) return fails(obstacleIn(state));
  const start = leastStartTime(pod);
  if (start >= state.seconds) return fails(`its probe waits ${start} s, and a hold ends after ${state.seconds} s`);
  const quotas = context.view.quotas(input.namespace);
  const full = state.name === "needs-hold" && quotas.length > 0 && fullQuota(pod.spec, quotas, rivals());
  if (full) return fails(`the drain's other replacements may leave no room in ResourceQuota ${full.name}`);

  const joined = servicesToProtect({ ...facts, deployment });
  const leavesOut = subject.serving.filter((service) => !joined.includes(service)).map(nameOf);
  return { status, protects: true, keeps: neededPods({ ...facts, deployment }), leavesOut };
}
