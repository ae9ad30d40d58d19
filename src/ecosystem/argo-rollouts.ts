import { controllerOf, ownerByHash } from "../kube/objects.ts";
import type { KubeObject, Metadata } from "../kube/types.ts";
import { deploymentConfigOf } from "./deployment-configs.ts";

export const ROLLOUT = "Rollout";
/** A Rollout makes ReplicaSets as a Deployment does, and names them `<name>-<hash>`, with the hash in this label. */
export const REVISION_HASH = "rollouts-pod-template-hash";

/** The name of the Deployment that a Rollout takes its Pod template from, in place of having its own. */
export function referencedDeployment(object: KubeObject): string | undefined {
  const reference = (object as { spec?: { workloadRef?: { kind?: unknown; name?: unknown } } }).spec?.workloadRef;
  const isNamed = object.kind === ROLLOUT && reference?.kind === "Deployment";
  return isNamed && typeof reference.name === "string" ? reference.name : undefined;
}

/** The workload behind a Pod. */
export function ownerOf(metadata: Metadata | undefined): { kind: string; name: string } | undefined {
  return (
    ownerByHash(metadata, "Deployment", "pod-template-hash") ??
    ownerByHash(metadata, ROLLOUT, REVISION_HASH) ??
    deploymentConfigOf(metadata) ??
    controllerOf(metadata)
  );
}
