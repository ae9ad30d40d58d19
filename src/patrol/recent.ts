// What patrol has seen happen lately, read back from its Events. Kubernetes keeps an Event for an hour.
import { type Api, unlessForbidden } from "../client/api.ts";
import { namespaceOf } from "../kube/objects.ts";
import { formatLabels } from "../kube/selectors.ts";
import type { KubeObject } from "../kube/types.ts";
import { count } from "../text/prose.ts";
import { MADE_BY_PATROL, PROBLEM_REASONS } from "./names.ts";
import type { Reference } from "./notice.ts";
import { HOUR, MINUTE } from "./pace.ts";

export interface RecentProblem {
  namespace: string;
  /** The workload, or for an outage the Service. */
  kind: string;
  name: string;
  outcome: keyof typeof PROBLEM_REASONS;
  count: number;
  /** In milliseconds since 1970. */
  lastSeen: number;
  /** Of the latest time that it happened, with the fix. It comes from the cluster, so it may hold any character. */
  message: string;
}

interface Event extends KubeObject {
  involvedObject?: Partial<Reference>;
  reason?: string;
  message?: string;
  count?: number;
  lastTimestamp?: string;
}

const OUTCOMES = Object.keys(PROBLEM_REASONS) as RecentProblem["outcome"][];

/** Worst first. There are none for a user who may not list Events. */
export async function recentProblems(api: Api, namespace: string | undefined, now: number): Promise<RecentProblem[]> {
  const query = { labelSelector: formatLabels(MADE_BY_PATROL) };
  const events = (await api.list<Event>("Event", namespace, query).catch(unlessForbidden)) ?? [];
  return OUTCOMES.flatMap((outcome) =>
    events
      .filter(({ reason }) => reason === PROBLEM_REASONS[outcome])
      .map((event) => ({
        namespace: namespaceOf(event),
        kind: event.involvedObject?.kind ?? "",
        name: event.involvedObject?.name ?? "",
        outcome,
        count: event.count || 1,
        lastSeen: Date.parse(event.lastTimestamp ?? ""),
        message: (event.message ?? "").replace(`[${outcome}] `, ""),
      }))
      .filter(({ lastSeen }) => now - lastSeen <= HOUR),
  );
}

/** "3 times, last 12 minutes ago" */
export function howOften({ count: times, lastSeen }: RecentProblem, now: number): string {
  const minutes = Math.round((now - lastSeen) / MINUTE);
  const ago = minutes < 1 ? "just now" : `${count(minutes, "minute")} ago`;
  return times > 1 ? `${times} times, last ${ago}` : ago;
}
