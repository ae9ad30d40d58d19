import type { Path } from "./json.ts";
import { KINDS, kindOfObject, kindsWhere } from "./kinds.ts";
import type { KubeObject, Metadata, OwnerReference, Pod, PodTemplate, Workload } from "./types.ts";

/** The workloads that people write to run servers, and that the server watches. */
export const WORKLOAD_KINDS = ["Deployment", "StatefulSet", "DaemonSet", "Rollout", "DeploymentConfig"] as const;

const TEMPLATE_PATHS = new Map<string | undefined, Path | undefined>(
  kindsWhere(({ template }) => template).map((kind) => [kind, KINDS[kind].template]),
);

/** Whether the rules judge objects of this kind, or read them as evidence. */
export function isKnown(object: KubeObject): boolean {
  const kind = kindOfObject(object);
  return kind !== undefined && KINDS[kind].snapshot !== undefined;
}

/** Whether it is of one of these kinds, and has a Pod template of its own. */
export function isWorkload(object: KubeObject): object is Workload {
  return (WORKLOAD_KINDS as readonly unknown[]).includes(object.kind) && templatePath(object) !== undefined;
}

/** Whether an object makes long-running Pods from a template of its author's own. */
export function makesPods(object: KubeObject): object is Workload {
  const bare = object.kind === "ReplicationController" || object.kind === "ReplicaSet";
  return bare ? !controllerOf(object.metadata) : isWorkload(object);
}

/** There is none for an Argo Rollout with a `workloadRef`: the object that it refers to holds the template. */
export function templatePath(object: KubeObject): Path | undefined {
  if (object.kind === "Rollout" && (object as { spec?: { workloadRef?: unknown } }).spec?.workloadRef) return undefined;
  return TEMPLATE_PATHS.get(object.kind);
}

export function templateOf(object: KubeObject): PodTemplate | undefined {
  const path = templatePath(object);
  return path?.reduce<unknown>((at, key) => (at as Record<string, unknown> | undefined)?.[key], object) as
    | PodTemplate
    | undefined;
}

export function nameOf(object: KubeObject): string {
  return object.metadata?.name || object.metadata?.generateName || "";
}

export function namespaceOf(object: KubeObject): string {
  return object.kind === "Namespace" ? nameOf(object) : object.metadata?.namespace || "default";
}

/** "Service shop/web" */
export function describe(object: KubeObject): string {
  return object.kind === "Namespace"
    ? `Namespace ${nameOf(object)}`
    : `${object.kind} ${namespaceOf(object)}/${nameOf(object)}`;
}

export function controllerOf(metadata: Metadata | undefined): OwnerReference | undefined {
  return metadata?.ownerReferences?.find((owner) => owner.controller);
}

/** The workload behind a Pod's ReplicaSet, where that is named `<name>-<hash>` and the Pod has the hash in a label. */
export function ownerByHash(
  metadata: Metadata | undefined,
  kind: string,
  label: string,
): { kind: string; name: string } | undefined {
  const controller = controllerOf(metadata);
  const hash = metadata?.labels?.[label];
  return controller?.kind === "ReplicaSet" && hash && controller.name.endsWith(`-${hash}`)
    ? { kind, name: controller.name.slice(0, -hash.length - 1) }
    : undefined;
}

/** The minor version of "1.37", "v1.37.2" or "v1.29.4-eks-036c24b". */
export function minorVersion(version: string): number | undefined {
  const minor = /^v?1\.(\d{1,3})(?:$|[.+-])/.exec(version.trim())?.[1];
  return minor === undefined ? undefined : Number(minor);
}

/** What softlanding assumes where no cluster says otherwise. */
export const DEFAULT_MINOR = 37;

/** The API server's copy of a Pod that a kubelet runs from a file. Nothing done to it reaches the real one. */
export function isMirrorPod(metadata: Metadata | undefined): boolean {
  return metadata?.annotations?.["kubernetes.io/config.mirror"] !== undefined;
}

export function isReady(pod: Pod): boolean {
  return Boolean(pod.status?.conditions?.some(({ type, status }) => type === "Ready" && status === "True"));
}
