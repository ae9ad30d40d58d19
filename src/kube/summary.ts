import type { ContainerPort, IntOrString, Labels, Metadata } from "./types.ts";

export interface ContainerSummary {
  name: string;
  /** Without its tag, and only beside other containers, where it helps to tell their roles. */
  image?: string;
  /** A native sidecar, or a container that a webhook adds to the template's. */
  joins?: "native" | "injected";
  ports: readonly ContainerPort[];
  probed: readonly { port: number; speaks?: "HTTPS" | "gRPC" }[];
  mentioned: readonly number[];
  /** Whether it runs something other than its image's own program. */
  ownCommand?: boolean;
}

export interface Origin {
  /** Its Helm release, Argo CD application or Flux Kustomization, in words. */
  release: string | undefined;
  /** The label that Argo CD tracks by default before 3.0. Many manifests have it for other reasons. */
  instance: string | undefined;
  /** Its field managers, except kubectl's. */
  managers: readonly string[];
}

/** When a workload's release tool creates its Services. Argo CD does so first, unless a sync wave delays one. */
export type ServiceOrder = "first" | "usually-first" | "unknown";

/** What the rules need to know of a workload or Pod other than the one under review. */
export interface WorkloadSummary {
  kind: string;
  namespace: string;
  name: string;
  /** The labels of its Pods. */
  labels: Labels;
  /** Its own labels and annotations under our prefix. */
  settings: Metadata | undefined;
  containers: readonly ContainerSummary[];
  mentioned: readonly number[];
  hostNetwork: boolean;
  /** The template's annotations that ask for a sidecar, or refuse one. */
  announcements: Labels | undefined;
  recreate: boolean;
  surges: boolean;
  maxUnavailable: IntOrString | undefined;
  replicas: number;
  serviceOrder: ServiceOrder;
  /** The release and the tools that apply it. Absent for plain kubectl. */
  origin: Origin | undefined;
  /** For a Pod, the workload behind it. */
  owner: { kind: string; name: string } | undefined;
}

export function declaredPorts(workload: WorkloadSummary): ContainerPort[] {
  return workload.containers.flatMap((container) => container.ports);
}
