import { DEFAULT_GRACE } from "../kube/hooks.ts";
import type { HoldFacts } from "./facts.ts";
import { RULE } from "./names.ts";
import { deadlinesOf } from "./nodes.ts";

/** Seconds left for the evictor's next retry and its answer. Cluster Autoscaler retries every 10 s. */
const RETRY_MARGIN = 15;

export interface TimeLimit {
  /** How long the hold may last, from its start. */
  seconds: number;
  /** The taint or condition that made it shorter than the policy's timeout. */
  shortenedBy?: string;
}

/** For a hold that began at `since`. Under a notice of 120 s, with a grace period of 45 s, it is 120 - 45 - 15 = 60 s. */
export function timeLimitOf({ subject, context, node }: HoldFacts, since: number): TimeLimit {
  const grace = subject.pod.spec.terminationGracePeriodSeconds ?? DEFAULT_GRACE;
  let limit: TimeLimit = { seconds: context.policy.rules[RULE].timeout };
  for (const { sign, seconds, includesShutdown, from = since } of deadlinesOf(node)) {
    const left = Math.floor((from - since) / 1000) + seconds - (includesShutdown ? grace : 0) - RETRY_MARGIN;
    if (left < limit.seconds) limit = { seconds: Math.max(0, left), shortenedBy: sign };
  }
  return limit;
}
