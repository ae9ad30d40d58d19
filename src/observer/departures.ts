// Why a Pod has left its Services' Ready endpoints.
import type { Evidence } from "./evidence.ts";
import type { PodFacts } from "./facts.ts";
import { type ContainerState, conditionOf, containerStates, type ObservedPod, timeOf } from "./objects.ts";
import type { OutageCause } from "./reports.ts";
import type { Member } from "./roster.ts";

/** A container that exited this few milliseconds before its Pod turned unready is the reason for that. */
const RECENT_EXIT = 5000;

export interface Departure extends Member {
  pod: string;
  at: number;
  cause: OutageCause;
  container?: string;
  facts: PodFacts;
}

/** For a Pod that is not stopping, and not Ready. */
export function unreadyCause(pod: ObservedPod): Pick<Departure, "cause" | "container"> {
  const since = timeOf(conditionOf(pod, "Ready")?.lastTransitionTime) ?? 0;
  // The first restart comes at once, so the update that shows the exit may never be sent.
  const exited = ({ state, lastState }: ContainerState) =>
    state?.terminated || (timeOf(lastState?.terminated?.finishedAt) ?? 0) > since - RECENT_EXIT;
  const unready = containerStates(pod).filter(({ ready }) => !ready);
  const crashed = unready.find(exited);
  if (crashed) return { cause: "crash", container: crashed.name };
  if (unready[0]) return { cause: "readiness", container: unready[0].name };
  const gateFails = pod.spec.readinessGates?.some(
    ({ conditionType = "" }) => conditionOf(pod, conditionType)?.status !== "True",
  );
  // The node controller marks the Pods of a silent node unready, and can't touch their containers' statuses.
  return { cause: gateFails ? "readiness" : "node-lost" };
}

/** For a Pod that is stopping. */
export function stoppingCause({ trigger, facts }: Evidence, isRolling: boolean): OutageCause {
  if (trigger === "node-lost") return trigger;
  if (trigger !== "deletion") return "eviction";
  if (!isRolling) return "deletion";
  return facts.recreate ? "recreate" : "rollout";
}
