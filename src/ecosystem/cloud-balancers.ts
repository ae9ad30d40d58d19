// How a manifest shows a cloud load balancer, and whether that sends to Pods or to nodes. From the AWS Load Balancer
// Controller's pkg/service/model_build_target_group.go, and ingress-gce's pkg/negannotation.

import { isObject, tryParse } from "../kube/json.ts";
import { nameOf } from "../kube/objects.ts";
import type { RouteBackend } from "../kube/route-backends.ts";
import type { KubeObject, PodSpec, Service } from "../kube/types.ts";
import { ALB_TARGET, IMPLEMENTATION_KEYS, type Implementation, implementationOf } from "./implementations.ts";
import { ACTION_KEYS } from "./ingress-controllers.ts";

const NLB_TARGET = "service.beta.kubernetes.io/aws-load-balancer-nlb-target-type";
const AWS_TYPE = "service.beta.kubernetes.io/aws-load-balancer-type";
export const NEG = "cloud.google.com/neg";
const NEG_STATUS = "cloud.google.com/neg-status";
const AWS_CHECK_INTERVAL = "service.beta.kubernetes.io/aws-load-balancer-healthcheck-interval";
const AWS_CHECK_FAILURES = "service.beta.kubernetes.io/aws-load-balancer-healthcheck-unhealthy-threshold";
export const BALANCER_KEYS = [
  ...[NEG, NEG_STATUS, NLB_TARGET, AWS_TYPE, AWS_CHECK_INTERVAL, AWS_CHECK_FAILURES, ACTION_KEYS],
  ...IMPLEMENTATION_KEYS,
];

/** The Namespace label that turns on readiness gates. Each of AWS's two controllers reads only its own. */
export const GATE_LABELS = {
  "aws-controller": "elbv2.k8s.aws/pod-readiness-gate-inject",
  "eks-auto-mode": "eks.amazonaws.com/pod-readiness-gate-inject",
} as const;
export type AwsController = keyof typeof GATE_LABELS;

const AWS_GATE = /^target-health\.[\w.]*(?:\.aws|\.amazonaws\.com)\//;
const GKE_GATE = "cloud.google.com/load-balancer-neg-ready";
/** EKS Auto Mode's class, whose targets are Pods unless the Service says otherwise. */
const AUTO_MODE_NLB = "eks.amazonaws.com/nlb";
const CONTROLLER_NLB = "service.k8s.aws/nlb";
/** These follow a Service's endpoints from inside the cluster, and have no health check to wait for. */
const WATCHES_ENDPOINTS = /metallb|kube-vip|cilium|tailscale/;

/** A load balancer that sends to Pods directly, and so has to learn through its provider's API that one is gone. */
export interface Balancer {
  profile: "aws-alb" | "aws-nlb" | "gke-neg" | "azure-agic";
  why: string;
}

const PROVIDERS = { "aws-alb": "aws", "aws-nlb": "aws", "gke-neg": "gke", "azure-agic": "azure" } as const;
export const providerOf = ({ profile }: Balancer) => PROVIDERS[profile];

/** A load balancer that sends to a node port on every node. */
export interface NodeBalancer {
  what: string;
  /** How to make it send to Pods, where its provider can. */
  fix?: string;
}

const annotation = (object: KubeObject, key: string) => object.metadata?.annotations?.[key];
const albTargetsPods = (service: Service) => annotation(service, ALB_TARGET) === "ip";

function nlbTargetsPods(service: Service): boolean {
  const target = annotation(service, NLB_TARGET);
  if (service.spec?.loadBalancerClass === AUTO_MODE_NLB) return target !== "instance";
  return target === "ip" || annotation(service, AWS_TYPE) === "nlb-ip";
}

export function negs(service: Service) {
  const setting = tryParse(annotation(service, NEG));
  return isObject(setting) ? setting : {};
}

const hasNodePorts = ({ spec }: Service) => spec?.type === "NodePort" || spec?.type === "LoadBalancer";
const nameIn = ({ kind, name }: RouteBackend) => `${kind} ${name}`;
const isAws = (implementation: Implementation) =>
  implementation === "aws" || implementation === "aws-controller" || implementation === "eks-auto-mode";
const awsControllerIn = (implementation: Implementation): AwsController | undefined =>
  implementation === "aws-controller" || implementation === "eks-auto-mode" ? implementation : undefined;

/** Whether an ALB has ip targets for a Service. The Service's annotation overrides the Ingress's. */
function hasIpTargets(backend: RouteBackend, service: Service): boolean {
  const target = annotation(service, ALB_TARGET) ?? backend.annotations[ALB_TARGET];
  if (target !== undefined) return target === "ip";
  // The default can be changed by a flag or a class's parameters, and only ip targets work without a node port.
  return implementationOf(backend) === "eks-auto-mode" || !hasNodePorts(service);
}

function ofService(service: Service): Balancer | undefined {
  const which = `Service ${nameOf(service)}`;
  if (nlbTargetsPods(service)) return { profile: "aws-nlb", why: `${which} has an AWS NLB with ip targets` };
  if (albTargetsPods(service)) return { profile: "aws-alb", why: `${which} asks AWS's ALB for ip targets` };
  if (annotation(service, NEG) === undefined && annotation(service, NEG_STATUS) === undefined) return undefined;
  const { ingress, exposed_ports } = negs(service);
  if (exposed_ports) return { profile: "gke-neg", why: `${which} has standalone NEGs in ${NEG}` };
  // The NEGs of a LoadBalancer Service hold nodes.
  if (annotation(service, NEG_STATUS) !== undefined && service.spec?.type !== "LoadBalancer")
    return { profile: "gke-neg", why: `GKE has made NEGs for ${which}` };
  // GKE itself puts {"ingress": true} on every Service, whether or not an Ingress uses it.
  const isAuthors = ingress === true && !service.metadata?.unownedAnnotations?.includes(NEG);
  return isAuthors ? { profile: "gke-neg", why: `${which} asks for NEGs in ${NEG}` } : undefined;
}

function ofRouteBackend(backend: RouteBackend, service: Service): Balancer | undefined {
  const leads = `${nameIn(backend)} leads to Service ${nameOf(service)}`;
  const implementation = implementationOf(backend);
  // GKE's controller also takes the Ingresses that have no class.
  const isGke = implementation === "gke" || (implementation === "unknown" && backend.className === "");
  if (isGke && (backend.kind === "Gateway" || negs(service).ingress === true))
    return { profile: "gke-neg", why: `GKE's ${leads} through NEGs` };
  if (implementation === "agic") return { profile: "azure-agic", why: `Azure's ${leads}` };
  if (!isAws(implementation) || !hasIpTargets(backend, service)) return undefined;
  const isNlb = !backend.controller && !backend.annotations[ALB_TARGET] && /\bnlb\b/.test(backend.className ?? "");
  return { profile: isNlb ? "aws-nlb" : "aws-alb", why: `AWS's ${leads} with ip targets` };
}

/**
 * Returns undefined unless a Service or Ingress asks AWS for ip targets. `controller` is set if a class shows it.
 * `backends` are the Ingresses that lead to the Service, or the Ingress's own.
 */
export function awsIpTargetsOf(
  object: Service,
  backends: readonly RouteBackend[],
): { controller: AwsController | undefined } | undefined {
  if (object.kind === "Service" && nlbTargetsPods(object)) {
    const className = object.spec?.loadBalancerClass;
    if (className === AUTO_MODE_NLB) return { controller: "eks-auto-mode" };
    return { controller: className === CONTROLLER_NLB ? "aws-controller" : undefined };
  }
  const implementations = backends.map(implementationOf);
  const controller = implementations.map(awsControllerIn).find(Boolean);
  const target = annotation(object, ALB_TARGET);
  if (object.kind === "Service") return target === "ip" ? { controller } : undefined;
  const asks = target === undefined ? controller === "eks-auto-mode" : target === "ip";
  return asks && implementations.every(isAws) ? { controller } : undefined;
}

export function balancersOf(service: Service, backends: readonly RouteBackend[]): Balancer[] {
  return [ofService(service), ...backends.map((backend) => ofRouteBackend(backend, service))].filter(
    (each) => each !== undefined,
  );
}

/** AWS's gate does not tell an ALB from an NLB, but a LoadBalancer Service can only have an NLB. */
export function balancerOfGates({ readinessGates }: PodSpec, services: readonly Service[]): Balancer | undefined {
  const gates = readinessGates?.map(({ conditionType }) => conditionType ?? "");
  if (gates?.includes(GKE_GATE)) return { profile: "gke-neg", why: "the Pod has GKE's readiness gate for NEGs" };
  if (!gates?.some((gate) => AWS_GATE.test(gate))) return undefined;
  const profile = services.some(({ spec }) => spec?.type === "LoadBalancer") ? "aws-nlb" : "aws-alb";
  return { profile, why: "the Pod has AWS's readiness gate" };
}

/** The load balancers in front of a Service that send to nodes, or that show no sign of sending to Pods. */
export function nodeBalancersOf(service: Service, backends: readonly RouteBackend[]): NodeBalancer[] {
  if (!hasNodePorts(service)) return [];
  const found = backends.flatMap((backend): NodeBalancer[] => {
    if (backend.kind !== "Ingress" || ofRouteBackend(backend, service)) return [];
    if (isAws(implementationOf(backend))) {
      const owner = annotation(service, ALB_TARGET) === undefined ? nameIn(backend) : `Service ${nameOf(service)}`;
      return [{ what: `The ALB of ${nameIn(backend)}`, fix: `Annotate ${owner} with ${ALB_TARGET}=ip.` }];
    }
    return implementationOf(backend) === "gke" ? [{ what: `The load balancer of ${nameIn(backend)}` }] : [];
  });
  if (service.spec?.type !== "LoadBalancer" || ofService(service)?.profile === "aws-nlb") return found;
  const isNlb = annotation(service, NLB_TARGET) === "instance" || service.spec.loadBalancerClass === CONTROLLER_NLB;
  const fix = isNlb ? `Annotate it with ${NLB_TARGET}=ip.` : undefined;
  return [...found, { what: `The load balancer of Service ${nameOf(service)}`, fix }];
}

/**
 * With `externalTrafficPolicy: Local`, for how long a load balancer may still send to a node whose last Pod is
 * terminating. Without annotations this assumes three failed health checks, 10 s apart.
 */
export function nodeHealthCheckTime(service: Service): number | undefined {
  const { externalTrafficPolicy, loadBalancerClass = "" } = service.spec ?? {};
  if (externalTrafficPolicy !== "Local" || WATCHES_ENDPOINTS.test(loadBalancerClass)) return undefined;
  const setting = (key: string, usual: number) =>
    Number(/^[1-9]\d{0,2}$/.exec(annotation(service, key) ?? "") ?? usual);
  return setting(AWS_CHECK_INTERVAL, 10) * setting(AWS_CHECK_FAILURES, 3);
}
