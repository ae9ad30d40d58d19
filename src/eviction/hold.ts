// A hold is stored on its Pod and nowhere else, so every replica sees the same one, also after a restart.
import { controllerOf } from "../kube/objects.ts";
import type { KubeObject, OwnerReference, Pod } from "../kube/types.ts";
import { HASH } from "../rules/eviction/replace-first.ts";

// The admission policy of deploy/components/replace-first names these keys too.
/** The label of a detached Pod. Its value is the pod-template-hash that the Pod had. */
export const DETACHED = "eviction.softlanding.dev/detached";
/** The annotation that names a detached Pod's ReplicaSet, as NAME/UID. */
export const REPLICA_SET = "eviction.softlanding.dev/replica-set";
/** The annotation with the time at which the hold began. It stays on a Pod that is given back. */
export const HELD_SINCE = "eviction.softlanding.dev/held-since";
/** The annotation with a hash of the evictor's user name, on a Pod that was detached on a node that is not draining. */
export const EVICTOR = "eviction.softlanding.dev/evictor";

/** For how long after its hold began a Pod is not detached again, in milliseconds. */
const COOLDOWN = 3_600_000;
/** How far our replicas' clocks may differ. A later time would let a hold last for ever. */
const CLOCK_SKEW = 60_000;
/** The longest that a drainer gets to retry before the cleanup acts in its place. kubectl retries every 5 s. */
const PATIENCE = 15_000;

/** A label that was copied into a template does not make that ReplicaSet's Pods detached. */
export function isDetached({ metadata }: KubeObject): boolean {
  return metadata?.labels?.[DETACHED] !== undefined && (controllerOf(metadata)?.kind ?? "Deployment") === "Deployment";
}

/** In milliseconds since 1970. Without a time that can be trusted, the hold counts as long over. */
export function heldSince({ metadata }: KubeObject, now: number): number {
  const since = Date.parse(metadata?.annotations?.[HELD_SINCE] ?? "");
  return since <= now + CLOCK_SKEW ? since : 0;
}

export function wasHeldLately(pod: Pod, now: number): boolean {
  return now - heldSince(pod, now) < COOLDOWN;
}

/** `timeout` is the policy's, in seconds. The result is in milliseconds. */
export const patienceFor = (timeout: number) => Math.min(PATIENCE, timeout * 1000);

/** Whether the timeout is over, and the drainer has had its chance to retry since. */
export function isOverdue(pod: KubeObject, timeout: number, now: number): boolean {
  return now >= heldSince(pod, now) + timeout * 1000 + patienceFor(timeout);
}

/** The ReplicaSet that a Pod belongs to, or was detached from. */
export function replicaSetOf({ metadata }: KubeObject): { name: string; uid: string } | undefined {
  const controller = controllerOf(metadata);
  const [name, uid] =
    controller?.kind === "ReplicaSet"
      ? [controller.name, controller.uid]
      : (metadata?.annotations?.[REPLICA_SET]?.split("/") ?? []);
  return name && uid ? { name, uid } : undefined;
}

/** A merge patch that moves the Pod to another controller. The API server refuses it if the Pod has changed. */
function handOver({ metadata }: Pod, to: Pick<OwnerReference, "kind" | "name" | "uid">, marks: object): object {
  const others = metadata?.ownerReferences?.filter(({ controller }) => !controller) ?? [];
  const owner = { ...controllerOf(metadata), apiVersion: "apps/v1", controller: true, ...to };
  return { metadata: { resourceVersion: metadata?.resourceVersion, ownerReferences: [...others, owner], ...marks } };
}

/** The Deployment becomes the owner, so budgets still count the Pod, and it is deleted with the Deployment. */
export function detachPatch(pod: Pod, { metadata: deployment }: KubeObject, now: number, evictor?: string): object {
  const replicaSet = controllerOf(pod.metadata);
  return handOver(
    pod,
    { kind: "Deployment", name: deployment?.name ?? "", uid: deployment?.uid },
    {
      labels: { [HASH]: null, [DETACHED]: pod.metadata?.labels?.[HASH] },
      annotations: {
        [REPLICA_SET]: `${replicaSet?.name}/${replicaSet?.uid}`,
        [HELD_SINCE]: new Date(now).toISOString(),
        [EVICTOR]: evictor,
      },
    },
  );
}

/** If the ReplicaSet has been deleted meanwhile, the garbage collector deletes the Pod, as it did the others. */
export function giveBackPatch(pod: Pod, replicaSet: { name: string; uid: string }): object {
  return handOver(
    pod,
    { kind: "ReplicaSet", ...replicaSet },
    {
      labels: { [HASH]: pod.metadata?.labels?.[DETACHED], [DETACHED]: null },
      annotations: { [REPLICA_SET]: null, [EVICTOR]: null },
    },
  );
}
