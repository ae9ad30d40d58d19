// The fields that record how a Pod ended, and the clock that each time is on.
import type { Condition, KubeObject, PodTemplate } from "../kube/types.ts";

export interface Exit {
  exitCode: number;
  reason?: string;
  /** On the node's clock. */
  finishedAt?: string;
}

export interface ContainerState {
  name: string;
  ready?: boolean;
  restartCount?: number;
  state?: { running?: { startedAt?: string }; terminated?: Exit & { startedAt?: string } };
  lastState?: { terminated?: Exit };
}

export interface ObservedPod extends KubeObject, PodTemplate {
  status?: {
    phase?: string;
    reason?: string;
    conditions?: Condition[];
    containerStatuses?: ContainerState[];
    initContainerStatuses?: ContainerState[];
  };
}

export interface ObservedSlice extends KubeObject {
  endpoints?: { conditions?: { ready?: boolean }; targetRef?: { uid?: string } }[];
}

/** The kubelet's only trace of a failed preStop hook. Its message is never read, as old kubelets quote the command. */
export const HOOK_FAILED = "FailedPreStopHook";

export interface HookEvent extends KubeObject {
  reason?: string;
  involvedObject?: { uid?: string; fieldPath?: string };
  /** On the node's clock. */
  lastTimestamp?: string;
}

/** Milliseconds since 1970, for a time that is set. */
export function timeOf(text: string | null | undefined): number | undefined {
  return Date.parse(text ?? "") || undefined;
}

/** The latest of some times. */
export function latest(texts: readonly (string | undefined)[]): number | undefined {
  return Math.max(0, ...texts.map((text) => timeOf(text) ?? 0)) || undefined;
}

/** When the object, or one subresource of it, was last written. This is on the API server's clock. */
export function writtenAt({ metadata }: KubeObject, subresource?: string): number | undefined {
  return latest(
    metadata?.managedFields?.flatMap((each) => (each.subresource === subresource ? [each.time] : [])) ?? [],
  );
}

export const conditionOf = (pod: ObservedPod, type: string) =>
  pod.status?.conditions?.find((condition) => condition.type === type);

export const containerStates = ({ status }: ObservedPod): ContainerState[] => [
  ...(status?.containerStatuses ?? []),
  ...(status?.initContainerStatuses ?? []),
];
