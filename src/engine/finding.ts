import type { Path } from "../kube/json.ts";
import { KEY } from "../kube/names.ts";
import type { KubeObject } from "../kube/types.ts";
import type { ClusterView } from "../kube/view.ts";
import type { Policy, RuleId } from "../policy/policy.ts";
import type { Evidence } from "../rules/rule.ts";

export const LEVELS = ["deny", "warn", "audit", "patch", "excepted"] as const;
export type Level = (typeof LEVELS)[number];

/** Findings that belong to no rule: about our annotations, exceptions, input that can't be judged, and running Pods. */
export type Topic =
  | "annotations"
  | "exceptions"
  | "api-version"
  | "object-name"
  | "internal"
  | "installed-webhook"
  | "missed-pod"
  | "stale-patch"
  | "stranded-pod";

export interface Finding {
  rule: RuleId | Topic;
  level: Level;
  /** A fixed code, safe for logs and metrics. */
  reason: string;
  message: string;
  at?: Path;
  /** The setting or exception that decided it, where that is not the policy. */
  source?: string;
  evidence?: Evidence[];
  /** True for a patch that was not applied only because its rule is in warn or audit mode. */
  wouldPatch?: boolean;
}

/** Everything beside the object that a verdict depends on. */
export interface ReviewContext {
  policy: Policy;
  view: ClusterView;
  /** The minor version of Kubernetes. */
  minor: number;
  now: number;
  /** Namespaces that are left alone. */
  excluded: readonly string[];
  /** Whether every object of a release is in view as it will be, which at admission it is not. */
  wholeSet?: boolean;
  /** Whether replace-first is installed for a Namespace. Absent where that is not known. */
  holdsEvictions?(namespace: string): boolean;
}

export interface Request {
  operation: "CREATE" | "UPDATE" | "EXISTING";
  object: KubeObject;
  old?: KubeObject;
  /** Absent outside admission. */
  user?: { username?: string; groups?: string[] };
}

/** Whether a Namespace is left alone. At admission the API server reads its label, which the cache may know late. */
export function leavesAlone({ excluded, view, wholeSet }: ReviewContext, namespace: string): boolean {
  return (
    excluded.includes(namespace) || (wholeSet === true && view.namespace(namespace)?.labels?.[KEY.enabled] === "false")
  );
}

/** The `source` of a setting that no annotation or profile overrides. */
export const POLICY_SOURCE = "the policy";
