import type { ZodType } from "zod";
import type { HelperList } from "../ecosystem/sidecars.ts";
import type { ProxyEdit } from "../envoy/proxy/container.ts";
import type { Path } from "../kube/json.ts";
import type { ProbeField, ProbeRequest } from "../kube/probes.ts";
import type { WorkloadSummary } from "../kube/summary.ts";
import type {
  Container,
  Handler,
  IntOrString,
  KubeObject,
  Labels,
  PodTemplate,
  Probe,
  Service,
  WorkloadSpec,
} from "../kube/types.ts";
import type { AdviceKind, ClusterView } from "../kube/view.ts";
import type { WorkloadModel } from "../workload/model.ts";
import type { DrainHook, Mode, Profile } from "./choices.ts";
import type { SchemaKit } from "./option-schemas.ts";

export type ProbeEdit = { set: ProbeField; in: string; to: Probe };

/** One write to a Pod or Deployment. Containers go by name, since injectors move them. The record stores these. */
export type Edit =
  | { set: "preStop" | "postStart"; in: string; to: Handler }
  | ProbeEdit
  | { set: "env"; in: string; name: string; to: string }
  | { set: "first"; in: string; was: number }
  | { set: "sidecar"; to: Container }
  | ProxyEdit
  | { set: "annotation"; name: string; to: string; was?: string }
  | { set: "grace" | "minReadySeconds"; to: number; was?: number }
  | { set: "maxUnavailable"; to: number; was: IntOrString };

/** A finding as a rule returns it. The engine adds the level, from the rule's mode. */
export interface RuleFinding {
  /** A fixed code, safe for logs and metrics. */
  reason: string;
  /** It reaches audit logs and Events, so it never quotes a command, an argument, an env value or a request's path. */
  message: string;
  at?: Path;
  /** The highest level that it reaches, whatever the rule's mode. A rule that patches never denies. */
  atMost?: "warn" | "audit";
  /** Identifies the finding before and after an update. Defaults to the message. */
  key?: string;
  evidence?: Evidence[];
  /** Another object whose exceptions cover it. */
  sharedWith?: Service;
}

/** A finding with the edits that fix it. */
export interface Change extends RuleFinding {
  edits: Edit[];
  /** The longest that the added hooks can take. */
  wait?: number;
  /** The least grace period that the change needs. */
  minGrace?: number;
  /** The setting that decided it, where that is not the policy. */
  source?: string;
}

export interface Sourced<T> {
  value: T;
  /** Where it was set, in words. */
  source: string;
  /** Whether an annotation on the workload or Pod itself asks for it, and not a Namespace, profile or policy. */
  setOnWorkload?: boolean;
}

export interface PodSettings {
  drain: Sourced<number> & {
    /** True if this is the default value, which an inferred profile may override. */
    isDefault?: boolean;
    /** The evidence for one that was inferred, as a sentence. */
    because?: string;
  };
  hook: Sourced<DrainHook> & { fromPolicy?: boolean };
  profileName?: string;
  minGrace?: number;
  maxGrace?: number;
  /** Whether the workload's own annotations choose a load balancer's profile, or a hook that drains connections. */
  expectsTraffic: boolean;
  /** Whether Pods that take no requests sleep too. */
  sleepWithoutRequests: boolean;
  envoyAdminPort: number;
  readiness?: Sourced<ProbeRequest>;
  liveness?: Sourced<ProbeRequest>;
}

export interface PodContext<Options extends object = object> {
  /** The options of the rule that is running, from the policy. */
  options: Options;
  /** The author's Pod, with the edits of the rules that ran before. */
  pod: PodTemplate;
  model: WorkloadModel;
  /** What is being written: a Pod, a stored template, or a manifest that its author will keep. */
  stage: "pod" | "template" | "manifest";
  /** Set when the Pod is the template of a Deployment under review. */
  deployment: WorkloadSpec | undefined;
  namespace: string;
  namespaceLabels: Labels | undefined;
  settings: PodSettings;
  view: ClusterView;
  minor: number;
  /** The highest that the grace period can end up. */
  graceCeiling: number;
  /** Whether the grace period is the author's and can't be changed later, as in a Pod that is applied by itself. */
  graceFixed: boolean;
  /** The probes that an earlier pass gave this same Pod. Other webhooks may have changed the Pod since. */
  earlier: readonly ProbeEdit[];
  /** The longest readable wait that the author wrote, on any container. */
  authorWait: number;
  /** What the rules that ran before need of the grace period. */
  added: { wait: number; minGrace: number };
  /** How much later the app gets SIGTERM than its author wrote. */
  delay: number;
}

/** What a rule reads of other objects. The cache keeps only that, plus names, our settings and a Service's routing. */
export interface Reads {
  /** Labels and annotations, by name or pattern. */
  keys?: readonly (string | RegExp)[];
  /** Fields of a Service's spec. */
  serviceFields?: readonly (keyof NonNullable<Service["spec"]>)[];
}

export interface Rule<Id extends string, Options extends object> {
  id: Id;
  summary: string;
  /** Its mode where the policy names none. */
  mode: Mode;
  /** What a policy can set beside the mode. The schema is a function, so that only reading a policy loads zod. */
  options?: { defaults: Options; schema(kit: SchemaKit): Record<keyof Options, ZodType> };
  reads?: Reads;
}

export interface PatchRule<Id extends string, Options extends object = object> extends Rule<Id, Options> {
  patch(context: PodContext<Options>): (Change | RuleFinding)[];
  /** Runs after every rule's `patch`, for a change that no other rule should see. */
  finish?(context: PodContext<Options>): (Change | RuleFinding)[];
}

/** A live read that can confirm a finding: the workloads and Pods of a selector, or objects of a kind. */
export type Evidence = { namespace: string; selector: Labels } | { namespace: string; kind: string; name?: string };

/** What replace-first would do for a workload that it does not skip. */
export interface ReplaceFirstOutlook {
  /** Absent where that is not known, as in files. */
  installed: boolean | undefined;
  /** How many Pods it keeps Ready, at the least replica count. */
  keeps: number;
}

export interface Subject<T extends KubeObject = KubeObject, Options extends object = object> {
  /** The options of the rule that is running, from the policy. */
  options: Options;
  object: T;
  old: T | undefined;
  /** `EXISTING` is an object at rest in a cluster. */
  operation: "CREATE" | "UPDATE" | "EXISTING";
  /** Whether every object of a release is in view as it will be, which at admission it is not. */
  wholeSet: boolean;
  namespace: string;
  user: string | undefined;
  /** The helper containers that the policy names, and its profiles. */
  helpers: HelperList;
  profiles: Record<string, Profile>;
  view: ClusterView;
  minor: number;
  /** For a workload or Pod: its summary, its model, and its Pod as the rules that patch will leave it. */
  summary(): WorkloadSummary;
  model(): WorkloadModel;
  patchedPod(): PodTemplate;
  /** Nothing if replace-first would skip the workload, or is turned off for it. */
  replaceFirst(): ReplaceFirstOutlook | undefined;
}

export interface CheckRule<Id extends string, T extends KubeObject = KubeObject, Options extends object = object>
  extends Rule<Id, Options> {
  kinds: readonly string[];
  /** It stays silent where the cache lacks one of these. */
  needs?: readonly AdviceKind[];
  check(subject: Subject<T, Options>): RuleFinding[];
}
