import { leavesAlone, type ReviewContext } from "../engine/finding.ts";
import type { Exception } from "../engine/settings/exceptions.ts";
import type { RecentProblem } from "../patrol/recent.ts";
import type { WorkloadRisks } from "./risks/risk.ts";

/** Why a Namespace gets no patches. The first two are not audited either. */
export type NamespaceStatus = "system" | "opted-out" | "not-covered";

/** What `audit` knows of a cluster beyond its findings. */
export interface Overview {
  /** Absent where the user may not list the webhook configurations. */
  installed: boolean | undefined;
  workloads: WorkloadRisks[];
  /** What patrol has seen in the hour before `now`, worst first. */
  recent: RecentProblem[];
  now: number;
  exceptions: { on: { namespace: string; kind: string; name: string }; exception: Exception }[];
  namespaces: Map<string, NamespaceStatus>;
  /** The resources that the risks depend on, and that the user may not list. */
  unread: string[];
}

export function unpatchedNamespaces(
  names: Iterable<string>,
  context: ReviewContext,
  isCovered: (name: string) => boolean,
): Overview["namespaces"] {
  const statuses = new Map<string, NamespaceStatus>();
  for (const name of names) {
    if (leavesAlone(context, name)) statuses.set(name, context.excluded.includes(name) ? "system" : "opted-out");
    else if (!isCovered(name)) statuses.set(name, "not-covered");
  }
  return statuses;
}
