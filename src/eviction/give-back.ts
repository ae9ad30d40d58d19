import type { Api } from "../client/api.ts";
import { pathOf } from "../client/resources.ts";
import { nameOf, namespaceOf } from "../kube/objects.ts";
import type { Pod } from "../kube/types.ts";
import { giveBackPatch, replicaSetOf } from "./hold.ts";

export function patchPod(api: Api, pod: Pod, body: object, signal?: AbortSignal): Promise<Pod> {
  const path = pathOf("Pod", namespaceOf(pod), nameOf(pod));
  return api.call(path, { method: "PATCH", body, contentType: "application/merge-patch+json", signal });
}

/**
 * Returns a detached Pod to its ReplicaSet, which then removes any surplus Pod. False if the Pod no longer names its
 * ReplicaSet. It fails with a 409 if the Pod has changed since it was read.
 */
export async function giveBack(api: Api, pod: Pod): Promise<boolean> {
  const replicaSet = replicaSetOf(pod);
  if (replicaSet) await patchPod(api, pod, giveBackPatch(pod, replicaSet));
  return replicaSet !== undefined;
}
