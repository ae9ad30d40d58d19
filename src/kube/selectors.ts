import { own } from "./json.ts";
import type { LabelSelector, Labels } from "./types.ts";

const POD_NAME = "statefulset.kubernetes.io/pod-name";
const JOB_LABELS = ["job-name", "controller-uid", "batch.kubernetes.io/job-name", "batch.kubernetes.io/controller-uid"];

/** Labels that a Pod gets from its controller, and that its template therefore lacks. */
const CONTROLLER_LABELS: Record<string, readonly string[]> = {
  Deployment: ["pod-template-hash"],
  Rollout: ["rollouts-pod-template-hash"],
  StatefulSet: [POD_NAME, "apps.kubernetes.io/pod-index", "controller-revision-hash"],
  DaemonSet: ["controller-revision-hash", "pod-template-generation"],
  Job: JOB_LABELS,
  CronJob: JOB_LABELS,
};
const ANY_CONTROLLER_LABEL = new Set(Object.values(CONTROLLER_LABELS).flat());

export function isControllerLabel(key: string): boolean {
  return ANY_CONTROLLER_LABEL.has(key);
}

/** Whether a label tells one revision of an app from the next, as in a blue-green or canary release. */
export function isRevisionLabel(key: string): boolean {
  return /(?:^|[/._-])(?:template-hash|version|revision|slot|colou?r|track|blue-?green)$/i.test(key);
}

/** The StatefulSet whose Pod a selector picks by name. */
export function statefulSetPicked(selector: Labels): string | undefined {
  return selector[POD_NAME]?.replace(/-\d+$/, "");
}

export function hasLabels(labels: Labels | undefined, wanted: Labels | undefined): boolean {
  for (const key in wanted) if (own(labels, key) !== wanted[key]) return false;
  return true;
}

/** Whether a Service's selector picks the Pods of a workload, counting the labels that its controller adds. */
export function selects(selector: Labels, workload: { kind: string; name: string; labels: Labels }): boolean {
  let anchored = false;
  for (const key in selector) {
    if (own(workload.labels, key) === selector[key]) anchored = true;
    else if (!own(CONTROLLER_LABELS, workload.kind)?.includes(key)) return false;
    else if (key === POD_NAME) {
      if (statefulSetPicked(selector) !== workload.name) return false;
      anchored = true;
    }
  }
  return anchored;
}

export function matchesSelector(selector: LabelSelector, labels: Labels | undefined): boolean {
  if (!hasLabels(labels, selector.matchLabels)) return false;
  return (selector.matchExpressions ?? []).every(({ key, operator, values }) => {
    const value = own(labels, key);
    if (operator === "Exists") return value !== undefined;
    if (operator === "DoesNotExist") return value === undefined;
    return (value !== undefined && Boolean(values?.includes(value))) === (operator === "In");
  });
}

/** "app=web,tier=front", as kubectl and the API take it. */
export function formatLabels(labels: Labels): string {
  return Object.entries(labels)
    .map(([key, value]) => `${key}=${value}`)
    .sort()
    .join(",");
}

/** The label by which an EndpointSlice names its Service. */
export const SERVICE_NAME = "kubernetes.io/service-name";
