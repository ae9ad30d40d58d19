import type { InferencePool } from "./inference-pools.ts";
import type { IngressClass } from "./ingress-classes.ts";
import type { Kind } from "./kinds.ts";
import type { Route } from "./routes.ts";
import type { WorkloadSummary } from "./summary.ts";
import type {
  Autoscaler,
  DisruptionBudget,
  KubeObject,
  LabelSelector,
  Labels,
  LimitRange,
  Metadata,
  NetworkPolicy,
  ResourceQuota,
  Service,
} from "./types.ts";

/** Kinds that only the advice rules read. */
export type AdviceKind = "Ingress" | "HTTPRoute" | "NetworkPolicy" | "PodDisruptionBudget" | "HorizontalPodAutoscaler";

/** What the rules can ask about the rest of the cluster. Every answer is immediate. */
export interface ClusterView {
  /** In a set of files, what is absent may well exist somewhere else. */
  readonly source: "cluster" | "files";
  /** True if this kind could be read, so that an object which is not in the view does not exist. */
  knows(kind: Kind): boolean;
  namespace(name: string): Metadata | undefined;
  workload(namespace: string, kind: string, name: string): WorkloadSummary | undefined;
  /** The Argo Rollout that takes its Pod template from this Deployment, through `workloadRef`. */
  rolloutUsing(namespace: string, deployment: string): WorkloadSummary | undefined;
  /** The Deployment that this Rollout takes its Pod template from. */
  deploymentUsedBy(namespace: string, rollout: string): WorkloadSummary | undefined;
  /** The workloads and Pods that a Service's selector picks. */
  selectedBy(namespace: string, selector: Labels): WorkloadSummary[];
  /** Whether a label selector also picks the Pods of a workload other than this one. */
  selectsAnother(workload: Pick<WorkloadSummary, "namespace" | "kind" | "name">, selector: LabelSelector): boolean;
  /** A bounded number of workloads that a selector may have meant. */
  near(namespace: string, selector: Labels, name: string): WorkloadSummary[];
  service(namespace: string, name: string): Service | undefined;
  servicesSelecting(workload: Pick<WorkloadSummary, "namespace" | "kind" | "name" | "labels">): Service[];
  /** Like `servicesSelecting`, but ignores the selector labels that name a version, a colour or the like. */
  servicesOfOtherRevisions(workload: Pick<WorkloadSummary, "namespace" | "kind" | "name" | "labels">): Service[];
  namespacesWithService(name: string): string[];
  /** Whether something other than Kubernetes' own controllers has written an object of this kind for a Service. */
  hasEndpoints(namespace: string, service: string, kind: "Endpoints" | "EndpointSlice"): boolean;
  /** Whether a Service stands before all its endpoints, in files that are applied in their order. */
  precedesEndpoints(namespace: string, service: string): boolean;
  routesTo(namespace: string, service: string): Route[];
  routesClaiming(key: string): Route[];
  /** The InferencePools, of either API, that select Pods with these labels. */
  poolsSelecting(namespace: string, labels: Labels): InferencePool[];
  /** The IngressClass of this name. With no name, the cluster's default class. */
  ingressClass(name: string | undefined): IngressClass | undefined;
  find(namespace: string, kind: "Gateway" | "BackendConfig", name: string): KubeObject | undefined;
  referenceGrants(namespace: string): KubeObject[];
  /** The policies of a kind that attach to a Service, or to one of its ports. */
  attachedPolicies(namespace: string, kind: "BackendTLSPolicy" | "HealthCheckPolicy", service: string): KubeObject[];
  networkPolicies(namespace: string, labels: Labels): NetworkPolicy[];
  /** The policies of every Namespace whose egress rules may name this port. */
  egressPolicies(port: number, name: string): NetworkPolicy[];
  budgets(namespace: string, labels: Labels): DisruptionBudget[];
  limitRanges(namespace: string): LimitRange[];
  quotas(namespace: string): ResourceQuota[];
  autoscaler(namespace: string, kind: string, name: string): Autoscaler | undefined;
}
