// What the evictor is told in each state.
import type { Finding } from "../engine/finding.ts";
import { nameOf, namespaceOf } from "../kube/objects.ts";
import type { HoldFacts } from "./facts.ts";
import { RULE } from "./names.ts";
import type { HoldState } from "./state.ts";
import { isOnDrainingNode, neededPods } from "./successor.ts";
import type { TimeLimit } from "./time-limit.ts";

/** client-go retries ten times. The pause stays below the 15 s after which the cleanup would evict the Pod itself. */
const CLIENT_RETRIES = 10;
const LONGEST_PAUSE = 10;

export interface Ruling {
  /** A fixed code, safe for logs and metrics. */
  reason: string;
  /** The level `deny` holds the eviction. */
  finding?: Finding;
  retryAfterSeconds?: number;
}

export const ruling = (level: Finding["level"], reason: string, message: string, source?: string): Ruling => ({
  reason,
  finding: { rule: RULE, level, reason, message, source },
});

function needed(facts: HoldFacts): number {
  const { deployment } = facts;
  return deployment ? neededPods({ ...facts, deployment }) : 1;
}

function riskOf(facts: HoldFacts): string {
  const { pod, owner } = facts.subject;
  const count = needed(facts);
  const left = count === 1 ? "no Ready Pod" : `fewer than ${count} Ready Pods`;
  return `Evicting Pod ${nameOf(pod)} could leave Deployment ${owner} with ${left}`;
}

/** Sentences, each with a space before it, on what limits this hold. */
export function limitNotes({ deployment }: HoldFacts, { seconds, shortenedBy }: TimeLimit): string {
  const minReady = deployment?.spec.minReadySeconds ?? 0;
  const shortened = shortenedBy ? ` The hold is shortened to ${seconds} s, because the node has ${shortenedBy}.` : "";
  return minReady > 0 && minReady >= seconds
    ? `${shortened} The Deployment's minReadySeconds of ${minReady} can't pass within the hold's ${seconds} s.`
    : shortened;
}

export function heldRuling(facts: HoldFacts, reason: "detached" | "waiting", limit: TimeLimit, left: number): Ruling {
  const { pod, owner } = facts.subject;
  const count = needed(facts);
  const goal = count === 1 ? "a Ready replacement on a node that is" : `${count} Ready Pods on nodes that are`;
  const message = `Pod ${nameOf(pod)} keeps serving until Deployment ${owner} has ${goal} not being drained. Retry: the eviction passes then, or in ${Math.ceil(left)} s at the latest.${limitNotes(facts, limit)}`;
  // The descheduler and VPA mark no node. This keeps them on the Pod until it is evicted, so that they count it.
  // kubectl drain would print nothing while it waits, so it does not get one.
  const pause = Math.min(LONGEST_PAUSE, Math.ceil(limit.seconds / (CLIENT_RETRIES - 1)));
  return { ...ruling("deny", reason, message), retryAfterSeconds: isOnDrainingNode(facts) ? undefined : pause };
}

export function timedOutMessage(facts: HoldFacts, limit: TimeLimit): string {
  const { pod, owner } = facts.subject;
  const advice = limit.shortenedBy ? "" : ` If the app needs longer to start, raise rules.${RULE}.timeout.`;
  return `Deployment ${owner} has no Ready replacement for Pod ${nameOf(pod)} after ${limit.seconds} s, so the eviction is no longer held and requests may fail.${limitNotes(facts, limit)} See why with kubectl describe pods -n ${namespaceOf(pod)}.${advice}`;
}

/** Why a detached Pod's hold is over with no replacement. It follows the word "because". */
export function whyEnded(state: HoldState): string | undefined {
  if (state.name === "cancelled") return state.why;
  if (state.name === "replica-failure") return "the ReplicaSet is failing to create a replacement";
  return state.name === "timed-out" ? `it had no Ready replacement after ${state.seconds} s` : undefined;
}

/** The answer to a review that changes nothing, or that gives the Pod back. */
export function rulingOf(facts: HoldFacts, state: HoldState, dryRun: boolean): Ruling {
  const { pod, owner, mode, exception } = facts.subject;
  const risk = riskOf(facts);
  switch (state.name) {
    case "skipped":
      // The others are the workload's design, which a drain's operator can do nothing about.
      return ruling(
        ["quota-full", "replica-failure", "no-time"].includes(state.reason) && mode !== "audit" && !exception
          ? "warn"
          : "audit",
        state.reason,
        `${risk}. It is not replaced first, because ${state.why}.`,
      );
    case "excepted":
      return ruling("excepted", "excepted", `${risk}.`, exception);
    case "would-hold":
      return ruling(
        mode === "warn" ? mode : "audit",
        state.name,
        `${risk}. In enforce mode, it would be replaced first.`,
      );
    case "held-before":
      return ruling("warn", state.name, `${risk}. It was already held in the last hour, so it is not held again.`);
    case "queued":
    case "needs-hold":
      // No replacement would ever come, so kubectl drain --dry-run=server would retry for ever.
      return dryRun
        ? ruling("warn", "dry-run", `${risk}. A real eviction would be held until a replacement is Ready.`)
        : ruling(
            "deny",
            "queued",
            `${risk}. On nodes that are not being drained, one Deployment is replaced at a time for each evictor, and another is still waiting. Retry, or cordon the node.`,
          );
    case "waiting":
      return dryRun
        ? ruling(
            "warn",
            "dry-run",
            `Pod ${nameOf(pod)} is waiting for its replacement, so a real eviction would be held.`,
          )
        : heldRuling(facts, "waiting", state, state.secondsLeft);
    case "timed-out":
      return ruling("warn", state.name, timedOutMessage(facts, state));
    case "replica-failure":
      return ruling(
        "warn",
        state.name,
        `The ReplicaSet of Pod ${nameOf(pod)} is failing to create a replacement, so the eviction is no longer held and requests may fail. See why with kubectl describe deployment ${owner} -n ${namespaceOf(pod)}.`,
      );
    case "cancelled":
      return { reason: state.reason };
    default:
      return { reason: state.name };
  }
}
