import type { Finding } from "../engine/finding.ts";
import { nameOf, namespaceOf } from "../kube/objects.ts";
import type { KubeObject } from "../kube/types.ts";

export interface Reference {
  apiVersion?: string;
  kind: string;
  namespace: string;
  name: string;
  uid?: string;
}

/** A finding, reported once for a workload however many of its Pods have it. */
export interface Notice extends Pick<Finding, "rule" | "level" | "reason" | "message"> {
  on: Reference;
}

export function referenceTo(object: KubeObject): Reference {
  const { apiVersion, kind = "", metadata } = object;
  return { apiVersion, kind, namespace: namespaceOf(object), name: nameOf(object), uid: metadata?.uid };
}

/** A notice's identity, which doesn't depend on its message. */
export function keyOf({ on, rule, reason }: { on: Reference; rule: string; reason: string }): string {
  return `${on.kind}/${on.name}/${on.uid}/${rule}/${reason}`;
}

/** True for findings that block a rollout or put data at risk. These are reported first. */
export const isUrgent = ({ rule }: Notice) => rule === "stranded-pod" || rule === "stale-patch";
