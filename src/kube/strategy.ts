import type { IntOrString, KubeObject, RollingUpdate, Workload, WorkloadSpec } from "./types.ts";

export function isRecreate(object: KubeObject): boolean {
  return (object as Workload).spec?.strategy?.type === "Recreate";
}

const isZero = (amount: IntOrString) => Number.parseInt(String(amount), 10) === 0;

/** Where each kind keeps maxSurge and maxUnavailable, and the path to it from the workload's spec. */
export function rollingUpdateOf(object: KubeObject): { at: string[]; limits: RollingUpdate | undefined } {
  const { strategy, updateStrategy } = (object as Workload).spec ?? {};
  if (object.kind === "DaemonSet" || object.kind === "StatefulSet")
    return { at: ["updateStrategy", "rollingUpdate"], limits: updateStrategy?.rollingUpdate };
  const field =
    object.kind === "Rollout" ? "canary" : object.kind === "DeploymentConfig" ? "rollingParams" : "rollingUpdate";
  return { at: ["strategy", field], limits: strategy?.[field] };
}

const isOnDelete = (object: KubeObject) => (object as Workload).spec?.updateStrategy?.type === "OnDelete";

/** Whether a workload's rollout may start a new Pod before it stops an old one. */
export function surges(object: KubeObject): boolean {
  if (object.kind === "StatefulSet" || isRecreate(object) || isOnDelete(object)) return false;
  const { limits } = rollingUpdateOf(object);
  // A canary with traffic routing ignores maxSurge.
  return Boolean(limits?.trafficRouting) || !isZero(limits?.maxSurge ?? (object.kind === "DaemonSet" ? 0 : "25%"));
}

/** The maxUnavailable of a rolling update, with its default. Absent where the workload has no rolling update. */
export function maxUnavailableOf(object: KubeObject): IntOrString | undefined {
  if (isRecreate(object) || isOnDelete(object)) return undefined;
  const { limits } = rollingUpdateOf(object);
  if (object.kind === "DaemonSet" || object.kind === "StatefulSet") return limits?.maxUnavailable ?? 1;
  if (object.kind === "Deployment" || object.kind === "DeploymentConfig") return limits?.maxUnavailable ?? "25%";
  // A canary with traffic routing keeps its stable Pods until it is promoted, as a blue-green update does.
  return object.kind === "Rollout" && limits && !limits.trafficRouting ? (limits.maxUnavailable ?? "25%") : undefined;
}

/** How many Pods a rolling update takes out at once. With no surge either, Kubernetes takes out one. */
export function unavailableOf(kind: string, maxUnavailable: IntOrString, surge: boolean, replicas: number): number {
  const round = kind === "DaemonSet" ? Math.ceil : Math.floor;
  const count =
    typeof maxUnavailable === "number" ? maxUnavailable : round((Number.parseInt(maxUnavailable, 10) * replicas) / 100);
  return surge ? count : Math.max(count, 1);
}

/** Kubernetes refuses a Deployment whose progress deadline is not above its minReadySeconds. */
export function allowsMinReady(deployment: WorkloadSpec, seconds: number): boolean {
  return seconds < (deployment.progressDeadlineSeconds ?? 600);
}
