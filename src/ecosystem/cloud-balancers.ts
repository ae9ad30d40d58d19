// How a manifest shows a cloud load balancer, and whether that sends to Pods or to nodes. From the AWS Load Balancer
// Controller's pkg/service/model_build_target_group.go, and ingress-gce's pkg/negannotation.

import { isObject, tryParse } from "../kube/json.ts";
import { nameOf } from "../kube/objects.ts";
import type { RouteBackend } from "../kube/route-backends.ts";
import type { KubeObject, PodSpec, Service } from "../kube/types.ts";
import { isGkeGateway } from "./gke.ts";

export const ALB_TARGET = "alb.ingress.kubernetes.io/target-type";
export const NLB_TARGET = "service.beta.kubernetes.io/aws-load-balancer-nlb-target-type";
const AWS_TYPE = "service.beta.kubernetes.io/aws-load-balancer-type";
export const NEG = "cloud.google.com/neg";
const NEG_STATUS = "cloud.google.com/neg-status";
export const READINESS_GATE = "elbv2.k8s.aws/pod-readiness-gate-inject";
export const BALANCER_KEYS = [NEG, NEG_STATUS, ALB_TARGET, NLB_TARGET, AWS_TYPE];

const AWS_GATE = /^target-health\.[\w.]*(?:\.aws|\.amazonaws\.com)\//;
const GKE_GATE = "cloud.google.com/load-balancer-neg-ready";
/** EKS Auto Mode's class, whose targets are Pods unless the Service says otherwise. */
const AUTO_MODE_NLB = "eks.amazonaws.com/nlb";

/** A load balancer that sends to Pods directly, and so has to learn through its provider's API that one is gone. */
export interface Balancer {
  profile: "aws-alb" | "aws-nlb" | "gke-neg" | "azure-agic";
  why: string;
}

/** One that sends to a port on every node. */
export interface NodeBalancer {
  what: string;
  /** How to make it send to Pods, where its provider can. */
  fix?: string;
}

const annotation = (object: KubeObject, key: string) => object.metadata?.annotations?.[key];
export const albTargetsPods = (object: KubeObject) => annotation(object, ALB_TARGET) === "ip";
export const nlbTargetsPods = (object: KubeObject) =>
  annotation(object, NLB_TARGET) === "ip" || annotation(object, AWS_TYPE) === "nlb-ip";

export function negs(service: Service) {
  const setting = tryParse(annotation(service, NEG));
  return isObject(setting) ? setting : {};
}

const hasNodePorts = ({ spec }: Service) => spec?.type === "NodePort" || spec?.type === "LoadBalancer";
const nameIn = ({ kind, name }: RouteBackend) => `${kind} ${name}`;
const isGkeIngress = ({ kind, className }: RouteBackend) =>
  kind === "Ingress" && /^(?:gce(?:-|$)|$)/.test(className ?? "");
export const isAgicClass = (className = "") => /^azure[/-]application-gateway/.test(className);

/** The names of AWS's classes are the cluster's choice, but hardly ever lack these letters. */
function awsKindOf({ className = "", annotations }: RouteBackend): "alb" | "nlb" | undefined {
  if (annotations[ALB_TARGET] !== undefined) return "alb";
  if (/azure|nginx|traefik|istio|envoy|kong|haproxy/.test(className)) return undefined;
  return /(?:^|[-.])(alb|nlb)(?:[-.]|$)/.exec(className)?.[1] as "alb" | "nlb" | undefined;
}

function ofService(service: Service): Balancer | undefined {
  const which = `Service ${nameOf(service)}`;
  const isAuto = service.spec?.loadBalancerClass === AUTO_MODE_NLB && annotation(service, NLB_TARGET) !== "instance";
  if (nlbTargetsPods(service) || isAuto) return { profile: "aws-nlb", why: `${which} has an AWS NLB with ip targets` };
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
  if (isGkeGateway(backend) || (isGkeIngress(backend) && negs(service).ingress === true))
    return { profile: "gke-neg", why: `GKE's ${leads} through NEGs` };
  if (isAgicClass(backend.className)) return { profile: "azure-agic", why: `Azure's ${leads}` };
  const aws = awsKindOf(backend);
  // The default can be changed by a flag or a class's parameters, and only ip targets work without a node port.
  const target = annotation(service, ALB_TARGET) ?? backend.annotations[ALB_TARGET];
  const toPods = target === undefined ? !hasNodePorts(service) : target === "ip";
  return aws && toPods ? { profile: `aws-${aws}`, why: `AWS's ${leads} with ip targets` } : undefined;
}

export function balancersOf(service: Service, backends: readonly RouteBackend[]): Balancer[] {
  return [ofService(service), ...backends.map((backend) => ofRouteBackend(backend, service))].filter(
    (each) => each !== undefined,
  );
}

/** AWS's gate does not tell an ALB from an NLB, but only an NLB stands for a LoadBalancer Service. */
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
    if (awsKindOf(backend)) {
      const owner = annotation(service, ALB_TARGET) === undefined ? nameIn(backend) : `Service ${nameOf(service)}`;
      return [{ what: `The ALB of ${nameIn(backend)}`, fix: `Annotate ${owner} with ${ALB_TARGET}=ip.` }];
    }
    return backend.className?.startsWith("gce") ? [{ what: `The load balancer of ${nameIn(backend)}` }] : [];
  });
  if (service.spec?.type !== "LoadBalancer" || ofService(service)?.profile === "aws-nlb") return found;
  const isAws =
    annotation(service, NLB_TARGET) === "instance" || service.spec.loadBalancerClass === "service.k8s.aws/nlb";
  const fix = isAws ? `Annotate it with ${NLB_TARGET}=ip.` : undefined;
  return [...found, { what: `The load balancer of Service ${nameOf(service)}`, fix }];
}
