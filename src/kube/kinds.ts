// Every Kubernetes kind that softlanding reads or writes. The API client, the file reader and the three caches (the
// webhook's, the commands' snapshot and patrol's) all take what they know of a kind from this table.
import type { Path } from "./json.ts";
import type { KubeObject } from "./types.ts";

export interface KindInfo {
  apiVersion: string;
  plural: string;
  /** Its name in manifests, where two APIs share that name and so need different keys here. */
  writtenAs?: string;
  /** An API group that served it in old releases of Kubernetes. */
  formerGroup?: string;
  clusterScoped?: true;
  /** A cluster may not serve it, so a 404 means that there are no such objects. */
  custom?: true;
  /** Where its Pod template is. */
  template?: Path;
  /**
   * How the webhook reads it.
   * - `required`: watched, and the webhook is not Ready until it has been listed.
   * - `expected`: watched. A failure is logged, and the webhook runs without it.
   * - `permitted`: watched where RBAC allows it. A refusal is no failure.
   * - `advice`: watched only while a rule that needs it warns or denies.
   * - `owner`: not watched, but read by name when it owns a Pod.
   */
  webhook?: "required" | "expected" | "permitted" | "advice" | "owner";
  /** The commands and patrol list it. They report a refusal to list an `expected` kind, but not a `permitted` one. */
  snapshot?: "expected" | "permitted";
  /** Selectors that leave out the objects which the snapshot would drop anyway. */
  selectors?: { labelSelector?: string; fieldSelector?: string };
}

export const UNFINISHED_PODS = "status.phase!=Succeeded,status.phase!=Failed";

const TEMPLATE = ["spec", "template"];
const APPS = { apiVersion: "apps/v1", formerGroup: "extensions", template: TEMPLATE, snapshot: "expected" } as const;
const NETWORKING = { apiVersion: "networking.k8s.io/v1", formerGroup: "extensions", snapshot: "expected" } as const;
// Kubernetes answers 403 before it looks for the CRD, so a refusal is no sign that the cluster has such objects.
const ADD_ON = { custom: true, webhook: "permitted", snapshot: "permitted" } as const;
const GATEWAY_API = { ...ADD_ON, apiVersion: "gateway.networking.k8s.io/v1" } as const;
const ADMISSION = { apiVersion: "admissionregistration.k8s.io/v1", clusterScoped: true } as const;
const AUTHORIZATION = { apiVersion: "authorization.k8s.io/v1", clusterScoped: true } as const;

/** A snapshot is read in this order. Pods come last, so that each can be judged against the rest and then dropped. */
const TABLE = {
  Namespace: { apiVersion: "v1", plural: "namespaces", clusterScoped: true, webhook: "required", snapshot: "expected" },
  Deployment: { ...APPS, plural: "deployments", webhook: "required" },
  StatefulSet: { ...APPS, plural: "statefulsets", webhook: "required" },
  DaemonSet: { ...APPS, plural: "daemonsets", webhook: "required" },
  ReplicaSet: { ...APPS, plural: "replicasets", webhook: "owner", selectors: { labelSelector: "!pod-template-hash" } },
  ReplicationController: {
    apiVersion: "v1",
    plural: "replicationcontrollers",
    template: TEMPLATE,
    webhook: "owner",
    snapshot: "expected",
  },
  Rollout: { ...ADD_ON, apiVersion: "argoproj.io/v1alpha1", plural: "rollouts", template: TEMPLATE },
  DeploymentConfig: { ...ADD_ON, apiVersion: "apps.openshift.io/v1", plural: "deploymentconfigs", template: TEMPLATE },
  CronJob: {
    apiVersion: "batch/v1",
    plural: "cronjobs",
    template: ["spec", "jobTemplate", ...TEMPLATE],
    snapshot: "expected",
  },
  Job: { apiVersion: "batch/v1", plural: "jobs", template: TEMPLATE, snapshot: "expected" },
  Service: { apiVersion: "v1", plural: "services", webhook: "required", snapshot: "expected" },
  Endpoints: {
    apiVersion: "v1",
    plural: "endpoints",
    snapshot: "expected",
    selectors: { labelSelector: "endpoints.kubernetes.io/managed-by!=endpoint-controller" },
  },
  EndpointSlice: {
    apiVersion: "discovery.k8s.io/v1",
    plural: "endpointslices",
    snapshot: "expected",
    selectors: { labelSelector: "endpointslice.kubernetes.io/managed-by!=endpointslice-controller.k8s.io" },
  },
  Ingress: { ...NETWORKING, plural: "ingresses", webhook: "permitted" },
  IngressClass: {
    apiVersion: "networking.k8s.io/v1",
    plural: "ingressclasses",
    clusterScoped: true,
    webhook: "permitted",
    snapshot: "permitted",
  },
  HTTPRoute: { ...GATEWAY_API, plural: "httproutes", snapshot: "expected" },
  GRPCRoute: { ...GATEWAY_API, plural: "grpcroutes" },
  Gateway: { ...GATEWAY_API, plural: "gateways" },
  // Older releases of the Gateway API have no v1 of it, and newer ones still serve v1beta1.
  ReferenceGrant: { ...ADD_ON, apiVersion: "gateway.networking.k8s.io/v1beta1", plural: "referencegrants" },
  BackendTLSPolicy: { ...GATEWAY_API, plural: "backendtlspolicies" },
  HealthCheckPolicy: { ...ADD_ON, apiVersion: "networking.gke.io/v1", plural: "healthcheckpolicies" },
  BackendConfig: { ...ADD_ON, apiVersion: "cloud.google.com/v1", plural: "backendconfigs" },
  InferencePool: { ...ADD_ON, apiVersion: "inference.networking.k8s.io/v1", plural: "inferencepools" },
  AlphaInferencePool: {
    ...ADD_ON,
    apiVersion: "inference.networking.x-k8s.io/v1alpha2",
    plural: "inferencepools",
    writtenAs: "InferencePool",
  },
  NetworkPolicy: { ...NETWORKING, plural: "networkpolicies", webhook: "expected" },
  PodDisruptionBudget: {
    apiVersion: "policy/v1",
    plural: "poddisruptionbudgets",
    webhook: "advice",
    snapshot: "expected",
  },
  HorizontalPodAutoscaler: {
    apiVersion: "autoscaling/v2",
    plural: "horizontalpodautoscalers",
    webhook: "permitted",
    snapshot: "expected",
  },
  LimitRange: { apiVersion: "v1", plural: "limitranges", webhook: "expected", snapshot: "expected" },
  ResourceQuota: { apiVersion: "v1", plural: "resourcequotas", webhook: "expected", snapshot: "expected" },
  Pod: {
    apiVersion: "v1",
    plural: "pods",
    template: [],
    snapshot: "expected",
    selectors: { fieldSelector: UNFINISHED_PODS },
  },

  // No cache holds these.
  Node: { apiVersion: "v1", plural: "nodes", clusterScoped: true },
  Secret: { apiVersion: "v1", plural: "secrets" },
  Event: { apiVersion: "v1", plural: "events" },
  MutatingWebhookConfiguration: { ...ADMISSION, plural: "mutatingwebhookconfigurations" },
  ValidatingWebhookConfiguration: { ...ADMISSION, plural: "validatingwebhookconfigurations" },
  SelfSubjectAccessReview: { ...AUTHORIZATION, plural: "selfsubjectaccessreviews" },
  SubjectAccessReview: { ...AUTHORIZATION, plural: "subjectaccessreviews" },
  SelfSubjectReview: { apiVersion: "authentication.k8s.io/v1", plural: "selfsubjectreviews", clusterScoped: true },
  ClusterRole: { apiVersion: "rbac.authorization.k8s.io/v1", plural: "clusterroles", clusterScoped: true },
  ClusterRoleBinding: {
    apiVersion: "rbac.authorization.k8s.io/v1",
    plural: "clusterrolebindings",
    clusterScoped: true,
  },
  Report: { apiVersion: "openreports.io/v1alpha1", plural: "reports", custom: true },
} as const satisfies Record<string, KindInfo>;

export type Kind = keyof typeof TABLE;
export const KINDS: Readonly<Record<Kind, KindInfo>> = TABLE;

export function isKind(kind: string): kind is Kind {
  return Object.hasOwn(KINDS, kind);
}

export function kindsWhere(test: (info: KindInfo) => unknown): Kind[] {
  return (Object.keys(KINDS) as Kind[]).filter((kind) => test(KINDS[kind]));
}

/** "apps" for "apps/v1", and "" for "v1". */
export function groupOf(apiVersion: string): string {
  return apiVersion.slice(0, Math.max(0, apiVersion.indexOf("/")));
}

const BY_NAME = new Map<string | undefined, { kind: Kind; groups: (string | undefined)[] }[]>();
for (const kind of kindsWhere(() => true)) {
  const { apiVersion, formerGroup, writtenAs = kind } = KINDS[kind];
  const entry = { kind, groups: [groupOf(apiVersion), formerGroup] };
  for (const name of new Set([kind, writtenAs])) BY_NAME.set(name, [...(BY_NAME.get(name) ?? []), entry]);
}

/** An object's key in the table. The API group counts: Knative has a Service too, and Calico a NetworkPolicy. */
export function kindOfObject({ kind, apiVersion }: KubeObject): Kind | undefined {
  const entries = BY_NAME.get(kind);
  if (typeof apiVersion !== "string") return entries?.[0]?.kind;
  const group = groupOf(apiVersion);
  return entries?.find(({ groups }) => groups.includes(group))?.kind;
}
