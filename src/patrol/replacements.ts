import { ownerOf } from "../ecosystem/argo-rollouts.ts";
import { isReady } from "../kube/objects.ts";
import { formatLabels } from "../kube/selectors.ts";
import type { Labels, Pod, Workload } from "../kube/types.ts";
import type { Context } from "./context.ts";
import type { Reference } from "./notice.ts";

/** The last Pod that a repair deleted. */
export interface Deletion {
  at: number;
  /** The uids of the Pods that were there then. A restarted patrol no longer knows them. */
  before: ReadonlySet<string | undefined>;
}

/** A workload's Pods as they are now, less those that are stopping or have ended. */
export async function currentPods({ api, signal }: Context, on: Reference, { spec }: Workload): Promise<Pod[]> {
  const labels = on.kind === "ReplicationController" ? (spec.selector as Labels) : spec.selector?.matchLabels;
  const pods: Pod[] = [];
  const query = { labelSelector: formatLabels(labels ?? {}) };
  for await (const { items } of api.pages<Pod>("Pod", on.namespace, query, { signal })) pods.push(...items);
  return pods.filter(({ metadata, status }) => {
    const owner = ownerOf(metadata);
    const ended = status?.phase === "Succeeded" || status?.phase === "Failed";
    return owner?.kind === on.kind && owner.name === on.name && !metadata?.deletionTimestamp && !ended;
  });
}

/** True if the next Pod may be deleted: every Pod created since the repair began is Ready, and the last one was replaced. */
export function isReplaced(madeSince: readonly Pod[], last: Deletion | undefined): boolean {
  return madeSince.every(isReady) && (!last || madeSince.some(({ metadata }) => !last.before.has(metadata?.uid)));
}
