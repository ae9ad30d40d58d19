// Whether a workload's rollout has ended, as `kubectl rollout status` reads it.
import { resumesByItself } from "../ecosystem/argo-rollouts.ts";
import type { Condition, KubeObject, RollingUpdate } from "../kube/types.ts";

export interface RollingWorkload extends KubeObject {
  spec?: {
    replicas?: number;
    paused?: boolean;
    updateStrategy?: { type?: string; rollingUpdate?: RollingUpdate & { partition?: number } };
  };
  status?: {
    /** An Argo Rollout has it as a string. */
    observedGeneration?: number | string;
    replicas?: number;
    updatedReplicas?: number;
    availableReplicas?: number;
    desiredNumberScheduled?: number;
    updatedNumberScheduled?: number;
    numberAvailable?: number;
    phase?: string;
    conditions?: Condition[];
  };
}

/** `paused` needs a person to go on, and `stuck` has passed its progress deadline. */
export type RolloutStatus = "done" | "progressing" | "paused" | "stuck";

export function rolloutStatus(object: RollingWorkload): RolloutStatus {
  const { kind, metadata, spec = {}, status = {} } = object;
  if (Number(status.observedGeneration ?? 0) < (metadata?.generation ?? 0)) return "progressing";
  if (spec.paused) return "paused";
  if (status.phase === "Paused") return resumesByItself(object) ? "progressing" : "paused";
  if (status.phase === "Degraded" || status.conditions?.some(({ reason }) => reason === "ProgressDeadlineExceeded"))
    return "stuck";
  // An Argo Rollout can still be analysing, and may yet abort, when all its Pods are new.
  if (status.phase === "Progressing") return "progressing";
  const [wanted, running, updated = 0, available = 0] =
    kind === "DaemonSet"
      ? [status.desiredNumberScheduled ?? 0, undefined, status.updatedNumberScheduled, status.numberAvailable]
      : [spec.replicas ?? 1, status.replicas ?? 0, status.updatedReplicas, status.availableReplicas];
  const { type, rollingUpdate } = spec.updateStrategy ?? {};
  const hasRevisions = kind !== "ReplicaSet" && kind !== "ReplicationController" && type !== "OnDelete";
  const toUpdate = hasRevisions ? wanted - (rollingUpdate?.partition ?? 0) : 0;
  return updated >= toUpdate && available >= wanted && (running ?? wanted) === wanted ? "done" : "progressing";
}
