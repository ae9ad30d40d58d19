import { looksMistyped } from "../text/suggest.ts";
import type { KubeObject } from "./types.ts";

/** The kinds that rules read, and the versions that serve them, the usual one first. */
const SERVED: [apiVersions: string[], kinds: string[]][] = [
  [["v1"], ["Pod", "Service", "Namespace", "Endpoints", "ReplicationController"]],
  [["apps/v1"], ["Deployment", "StatefulSet", "DaemonSet", "ReplicaSet"]],
  [["batch/v1"], ["Job", "CronJob"]],
  [["networking.k8s.io/v1"], ["Ingress", "NetworkPolicy"]],
  [["gateway.networking.k8s.io/v1", "gateway.networking.k8s.io/v1beta1"], ["HTTPRoute"]],
  [["gateway.networking.k8s.io/v1", "gateway.networking.k8s.io/v1alpha2"], ["GRPCRoute"]],
  [["discovery.k8s.io/v1"], ["EndpointSlice"]],
  [["policy/v1"], ["PodDisruptionBudget"]],
  [["autoscaling/v2", "autoscaling/v1"], ["HorizontalPodAutoscaler"]],
];
const VERSIONS = new Map(SERVED.flatMap(([versions, kinds]) => kinds.map((kind) => [kind, versions] as const)));
/** Real kinds whose names look like a typo of one of those. */
const LOOKALIKES = ["TCPRoute", "UDPRoute", "TLSRoute"];

const groupOf = (apiVersion: string) => (/^v\d[a-z\d]*$/i.test(apiVersion) ? "" : (apiVersion.split("/")[0] ?? ""));

/** What an object's type was meant to be, where it is nearly one of ours. `certain` says that no cluster serves it. */
export function meantType(object: KubeObject): { kind: string; apiVersion: string; certain: boolean } | undefined {
  const { kind: given = "", apiVersion: written } = object;
  if (typeof written !== "string" || LOOKALIKES.includes(given)) return undefined;
  const kind = VERSIONS.has(given)
    ? given
    : [...VERSIONS.keys()].find((known) => looksMistyped(given.normalize("NFKC").trim(), known));
  const versions = VERSIONS.get(kind ?? "") ?? [];
  const [usual] = versions;
  if (!kind || !usual) return undefined;
  if (versions.includes(written)) return kind === given ? undefined : { kind, apiVersion: written, certain: true };

  const group = groupOf(written);
  const meant = { kind, apiVersion: usual };
  // A later release may add a version, so only one that is malformed is surely wrong.
  if (group === groupOf(usual))
    return { ...meant, certain: kind !== given || !/^(?:[^/]+\/)?v[1-9]\d*(?:(?:alpha|beta)\d+)?$/.test(written) };
  // The group of a custom resource has a dot, and is never one of Kubernetes' own.
  const isBuiltIn = SERVED.some(([[version = ""]]) => groupOf(version) === group);
  if (!group.includes(".") || isBuiltIn) return { ...meant, certain: true };
  const stem = (name: string) => name.replace(/\.(?:k8s?|kubernetes)(?:\.\w+)?$/, "");
  const isNear = looksMistyped(group, groupOf(usual)) || stem(group) === stem(groupOf(usual) || "core");
  return isNear && !group.endsWith(".x-k8s.io") ? { ...meant, certain: false } : undefined;
}
