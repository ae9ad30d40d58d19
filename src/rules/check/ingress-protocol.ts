import { H2C, type Upstream, upstreamOf } from "../../ecosystem/backend-protocols.ts";
import { IMPLEMENTATION_KEYS, implementationOf } from "../../ecosystem/implementations.ts";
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
import { INGRESS_CLASS, ROUTE_KINDS, type Route, routedPort } from "../../kube/routes.ts";
import { declaredPorts, type WorkloadSummary } from "../../kube/summary.ts";
import type { Service, ServicePort } from "../../kube/types.ts";
import { backendsOf } from "../../workload/backends.ts";
import type { CheckRule, RuleFinding, Subject } from "../rule.ts";
import { absence } from "./shared/subjects.ts";

/** A protocol other than plain HTTP that a port appears to expect. */
interface Expected {
  protocol: "HTTPS" | "gRPC";
  /** The end of a sentence about the port, such as "is named https". */
  evidence: string;
}

/** One backend of an Ingress or route. */
interface Backend {
  route: Route;
  service: Service;
  port: ServicePort;
  expected: Expected | undefined;
}

function fromName(name: string | undefined): Expected["protocol"] | undefined {
  if (/^(?:https|tls|grpcs)(?:$|-)/i.test(name ?? "")) return "HTTPS";
  return /^grpc(?:$|-(?!web))/i.test(name ?? "") ? "gRPC" : undefined;
}

function expectedOn(port: ServicePort, workloads: WorkloadSummary[]): Expected | undefined {
  const declared = fromName(port.appProtocol);
  if (declared) return { protocol: declared, evidence: `has appProtocol ${port.appProtocol}` };
  for (const workload of workloads) {
    const target = findTarget(declaredPorts(workload), port);
    const number = target?.containerPort ?? targetPortOf(port);
    const probe = workload.containers
      .flatMap(({ probed }) => probed)
      .find((each) => each.port === number && each.speaks);
    if (probe?.speaks) return { protocol: probe.speaks, evidence: `is probed with ${probe.speaks}` };
    const named = fromName(target?.name);
    if (named) return { protocol: named, evidence: `leads to a container port named ${target?.name}` };
    // A Service's https port often leads to plain HTTP, with TLS ended by a load balancer.
    if (/^http(?:$|-)/.test(target?.name ?? "")) return undefined;
  }
  const named = fromName(port.name);
  return named && { protocol: named, evidence: `is named ${port.name}` };
}

/** Istio reads the protocol from the Service port's appProtocol, or without one from its name. */
function istioDetects(via: RouteBackend, { appProtocol, name }: ServicePort): boolean {
  const label = appProtocol || name || "";
  return implementationOf(via) === "istio" && (fromName(label) !== undefined || /^http2(?:$|-)|\/h2c$/i.test(label));
}

const portIn = ({ route, port }: Backend) => `port ${port.port} of Service ${route.namespace}/${route.service}`;

function hasTlsPolicy({ view }: Subject, { route, service, port }: Backend): boolean {
  const policies = view.attachedPolicies(route.namespace, "BackendTLSPolicy", route.service);
  return policies.some((policy) => attachesTo(policy, service, port));
}

function missingTlsPolicy(subject: Subject, message: string): RuleFinding | undefined {
  if (!subject.view.knows("BackendTLSPolicy")) return undefined;
  return absence(subject, { reason: "no-tls-policy", atMost: "warn", message }, "The BackendTLSPolicy");
}

/** Compares what the backend expects with what a known controller sends. */
function behindKnownController(subject: Subject, backend: Backend, upstream: Upstream): RuleFinding | undefined {
  const { object } = subject;
  const { port, expected } = backend;
  const { controller, protocol, source, howToAsk } = upstream;
  const [isIngress, isGrpcRoute] = [object.kind === "Ingress", object.kind === "GRPCRoute"];
  const needsTls = expected?.protocol === "HTTPS";
  const needsHttp2 = isGrpcRoute || expected?.protocol === "gRPC";
  const wanted = needsTls ? (needsHttp2 ? "h2" : "https") : "h2c";
  const sends = (what: string) => `${describe(object)} has ${controller} send ${what} to ${portIn(backend)}`;

  if (protocol === "refused") {
    const fix = needsTls || needsHttp2 ? howToAsk(wanted) : "Remove it, or set appProtocol: http.";
    const message = `${describe(object)} is refused by ${controller}, which does not support appProtocol ${port.appProtocol} on ${portIn(backend)}. ${fix}`;
    return { reason: "unsupported-app-protocol", atMost: "warn", message };
  }
  if (!isIngress && hasTlsPolicy(subject, backend)) return undefined;
  if (protocol === "h2" && source === "listener" && !needsTls) {
    const message = `${sends("TLS")}, because its listener uses HTTPS, but nothing shows that the port accepts TLS. If it does not, ask for plain gRPC. ${howToAsk("h2c")}`;
    return { reason: "unwanted-tls", atMost: "warn", message };
  }
  if (needsTls && (protocol === "http" || protocol === "h2c")) {
    const message = `${sends("unencrypted requests")}, which ${expected.evidence}. ${howToAsk(wanted)}`;
    return isIngress ? { reason: "https", message } : missingTlsPolicy(subject, message);
  }
  // Under TLS that the author asked for, the two ends may agree on HTTP/2 by themselves.
  if (!needsHttp2 || protocol !== "http") return undefined;
  const message = `${sends("HTTP/1.1")}${expected ? `, which ${expected.evidence}` : ""}. gRPC needs HTTP/2. ${howToAsk(wanted)}`;
  return isIngress ? { reason: "grpc", message } : { reason: "no-h2c", atMost: "warn", message };
}

function behindIngress({ object }: Subject, backend: Backend, via: RouteBackend): RuleFinding | undefined {
  const { route, service, port, expected } = backend;
  if (!expected || isToldProtocol(object) || isToldProtocol(service) || istioDetects(via, port)) return undefined;
  if (implementationOf(via) === "traefik" && (port.port === 443 || port.name?.startsWith("https"))) return undefined;
  const { protocol, evidence } = expected;
  return {
    reason: protocol.toLowerCase(),
    message: `${describe(object)} sends plain HTTP to port ${port.port} of Service ${route.service}, which ${evidence}. Tell the controller, as with nginx.ingress.kubernetes.io/backend-protocol: ${protocol.toUpperCase()}, or use a plain HTTP port.`,
  };
}

/** Follows the Gateway API's own rules. `via` is absent for a route that names no Gateway. */
function behindGateway(subject: Subject, backend: Backend, via: RouteBackend | undefined): RuleFinding | undefined {
  const { object } = subject;
  const { service, port, expected } = backend;
  const implementation = via ? implementationOf(via) : "unknown";
  // A class with another name may still be Contour's or Kong's.
  if (implementation === "unknown" && isToldProtocol(service, GATEWAY_PROTOCOL_SETTING)) return undefined;
  // Under TLS, the two ends agree on HTTP/2 by themselves.
  if (hasTlsPolicy(subject, backend)) return undefined;
  // These two values make GKE's load balancer start TLS, with no policy.
  if (implementation === "gke" && /^HTTP[S2]$/.test(port.appProtocol ?? "")) return undefined;
  const sends = `${describe(object)} sends requests to ${portIn(backend)}`;

  if (expected?.protocol === "HTTPS") {
    const section = port.name ? `, with sectionName: ${port.name}` : "";
    const message = `${sends}, which ${expected.evidence}, but no BackendTLSPolicy tells the Gateway to use TLS. Add one for that Service${section}, or use a plain HTTP port.`;
    return missingTlsPolicy(subject, message);
  }
  const isGrpcRoute = object.kind === "GRPCRoute";
  if ((!isGrpcRoute && !expected) || port.appProtocol === H2C) return undefined;
  if ((via && istioDetects(via, port)) || (implementation === "traefik" && isGrpcRoute && !port.appProtocol))
    return undefined;
  const evidence = isGrpcRoute ? "" : `, which ${expected?.evidence}`;
  const message = `${sends}${evidence}. gRPC needs HTTP/2, which the Gateway may not use unless the port asks for it. Set appProtocol: ${H2C} on that port.`;
  return { reason: "no-h2c", atMost: "warn", message };
}

function problemOf(subject: Subject, backend: Backend): RuleFinding | undefined {
  const ways = routeBackendsOf(backend.route, subject.view);
  if (ways.length === 0) return behindGateway(subject, backend, undefined);
  return ways
    .map((via) => {
      const upstream = upstreamOf(via, backend.service, backend.port);
      if (upstream) return behindKnownController(subject, backend, upstream);
      return (via.kind === "Ingress" ? behindIngress : behindGateway)(subject, backend, via);
    })
    .find(Boolean);
}

export const ingressProtocol: CheckRule<"ingress-protocol"> = {
  id: "ingress-protocol",
  summary: "An Ingress or Gateway speaks the protocol that its backend expects",
  mode: "audit",
  reads: { keys: [PROTOCOL_SETTING, INGRESS_CLASS, ...IMPLEMENTATION_KEYS] },
  kinds: ROUTE_KINDS,
  check(subject) {
    const { object, view } = subject;
    if (isMeshRoute(object)) return [];
    return routesOf(object).flatMap((route) => {
      const { namespace, at } = route;
      const service = view.service(namespace, route.service);
      const port = service && routedPort(route, service);
      if (!service || !port) return [];
      const selector = service.spec?.selector;
      const expected = expectedOn(port, selector ? backendsOf(view, namespace, selector) : []);
      const finding = problemOf(subject, { route, service, port, expected });
      const evidence = [
        { namespace, kind: "Service", name: route.service },
        ...(selector ? [{ namespace, selector }] : []),
      ];
      return finding ? [{ ...finding, at, evidence }] : [];
    });
  },
};
