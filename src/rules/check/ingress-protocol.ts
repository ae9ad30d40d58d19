import { isGkeGateway } from "../../ecosystem/gke.ts";
import {
  GATEWAY_PROTOCOL_SETTING,
  isToldProtocol,
  PROTOCOL_SETTING,
  routesOf,
} from "../../ecosystem/ingress-controllers.ts";
import { attachesTo, isMeshRoute } from "../../kube/gateways.ts";
import { describe } from "../../kube/objects.ts";
import { findTarget, targetPortOf } from "../../kube/ports.ts";
import { type RouteBackend, routeBackendsOf } from "../../kube/route-backends.ts";
import { INGRESS_CLASS, ingressClass, ROUTE_KINDS, type Route, routedPort } from "../../kube/routes.ts";
import { declaredPorts, type WorkloadSummary } from "../../kube/summary.ts";
import type { Service, ServicePort } from "../../kube/types.ts";
import { backendsOf } from "../../workload/backends.ts";
import type { CheckRule, RuleFinding, Subject } from "../rule.ts";
import { absence } from "./shared/subjects.ts";

const H2C = "kubernetes.io/h2c";

type Spoken = [protocol: "HTTPS" | "gRPC", sign: string];

function fromName(name: string | undefined): "HTTPS" | "gRPC" | undefined {
  if (/^(?:https|tls)(?:$|-)/i.test(name ?? "")) return "HTTPS";
  return /^grpc(?:$|-(?!web))/i.test(name ?? "") ? "gRPC" : undefined;
}

function spoken(port: ServicePort, backends: WorkloadSummary[]): Spoken | undefined {
  const declared = fromName(port.appProtocol);
  if (declared) return [declared, `has appProtocol ${port.appProtocol}`];
  for (const backend of backends) {
    const target = findTarget(declaredPorts(backend), port);
    const number = target?.containerPort ?? targetPortOf(port);
    const probe = backend.containers
      .flatMap(({ probed }) => probed)
      .find((each) => each.port === number && each.speaks);
    if (probe?.speaks) return [probe.speaks, `is probed with ${probe.speaks}`];
    const named = fromName(target?.name);
    if (named) return [named, `leads to a container port named ${target?.name}`];
    // A Service's https port often leads to plain HTTP, with TLS ended by a load balancer.
    if (/^http(?:$|-)/.test(target?.name ?? "")) return undefined;
  }
  const named = fromName(port.name);
  return named && [named, `is named ${port.name}`];
}

/** One backend of an Ingress or route, and what it seems to speak. */
interface Backend {
  route: Route;
  service: Service;
  port: ServicePort;
  speaks: Spoken | undefined;
}

/** Istio reads the protocol from the Service's port itself. */
const istioKnows = (className: string | undefined, port: ServicePort) =>
  Boolean(className?.includes("istio") && (fromName(port.appProtocol) ?? fromName(port.name)));

function behindIngress({ object }: Subject, { route, port, speaks }: Backend): RuleFinding | undefined {
  const controller = ingressClass(object);
  if (!speaks || istioKnows(controller, port)) return undefined;
  if (controller.includes("traefik") && (port.port === 443 || port.name?.startsWith("https"))) return undefined;
  const [protocol, sign] = speaks;
  return {
    reason: protocol.toLowerCase(),
    message: `${describe(object)} sends plain HTTP to port ${port.port} of Service ${route.service}, which ${sign}. Tell the controller, as with nginx.ingress.kubernetes.io/backend-protocol: ${protocol.toUpperCase()}, or use a plain HTTP port.`,
  };
}

function behindGateway(subject: Subject, { route, service, port, speaks }: Backend): RuleFinding | undefined {
  const { object, view } = subject;
  if (isMeshRoute(object)) return undefined;
  const policies = view.attachedPolicies(route.namespace, "BackendTLSPolicy", route.service);
  // Under TLS, the two ends agree on HTTP/2 by themselves.
  if (policies.some((policy) => attachesTo(policy, service, port))) return undefined;
  const gateways = routeBackendsOf(route, view);
  const allAre = (test: (gateway: RouteBackend) => boolean) => gateways.length > 0 && gateways.every(test);
  // These two values make GKE's load balancer start TLS, with no policy.
  if (/^HTTP[S2]$/.test(port.appProtocol ?? "") && allAre(isGkeGateway)) return undefined;
  const sends = `${describe(object)} sends requests to port ${port.port} of Service ${route.namespace}/${route.service}`;

  if (speaks?.[0] === "HTTPS") {
    if (!view.knows("BackendTLSPolicy")) return undefined;
    const section = port.name ? `, with sectionName: ${port.name}` : "";
    const message = `${sends}, which ${speaks[1]}, but no BackendTLSPolicy tells the Gateway to use TLS. Add one for that Service${section}, or use a plain HTTP port.`;
    return absence(subject, { reason: "no-tls-policy", atMost: "warn", message }, "The BackendTLSPolicy");
  }
  const isGrpcRoute = object.kind === "GRPCRoute";
  if ((!isGrpcRoute && !speaks) || port.appProtocol === H2C) return undefined;
  const infersHttp2 = ({ className }: RouteBackend) =>
    istioKnows(className, port) || Boolean(isGrpcRoute && !port.appProtocol && className?.includes("traefik"));
  if (allAre(infersHttp2)) return undefined;
  const sign = isGrpcRoute ? "" : `, which ${speaks?.[1]}`;
  const message = `${sends}${sign}. gRPC needs HTTP/2, which the Gateway may not use unless the port asks for it. Set appProtocol: ${H2C} on that port.`;
  return { reason: "no-h2c", atMost: "warn", message };
}

export const ingressProtocol: CheckRule<"ingress-protocol"> = {
  id: "ingress-protocol",
  summary: "An Ingress or Gateway speaks the protocol that its backend expects",
  mode: "audit",
  reads: { keys: [PROTOCOL_SETTING, INGRESS_CLASS] },
  kinds: ROUTE_KINDS,
  check(subject) {
    const { object, view } = subject;
    const isIngress = object.kind === "Ingress";
    if (isIngress && isToldProtocol(object)) return [];
    return routesOf(object).flatMap((route) => {
      const { namespace, at } = route;
      const service = view.service(namespace, route.service);
      const port = service && routedPort(route, service);
      if (!service || !port || isToldProtocol(service, isIngress ? undefined : GATEWAY_PROTOCOL_SETTING)) return [];
      const selector = service.spec?.selector;
      const speaks = spoken(port, selector ? backendsOf(view, namespace, selector) : []);
      const finding = (isIngress ? behindIngress : behindGateway)(subject, { route, service, port, speaks });
      const evidence = [
        { namespace, kind: "Service", name: route.service },
        ...(selector ? [{ namespace, selector }] : []),
      ];
      return finding ? [{ ...finding, at, evidence }] : [];
    });
  },
};
