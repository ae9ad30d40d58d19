// The protocol that Contour and Kong use towards a Service's port. From Contour's internal/dag/accessors.go and
// gatewayapi_processor.go, and from the Kong Ingress Controller's translate_grpcroute.go and kongstate/service.go.
import { own } from "../kube/json.ts";
import type { RouteBackend } from "../kube/route-backends.ts";
import type { Service, ServicePort } from "../kube/types.ts";
import { implementationOf } from "./implementations.ts";

export const H2C = "kubernetes.io/h2c";
const KONG_PROTOCOL = "konghq.com/protocol";
const CONTOUR_PROTOCOL = "projectcontour.io/upstream-protocol";

/** `http` and `https` are HTTP/1.1. `h2` is HTTP/2 inside TLS, and `h2c` is HTTP/2 without it. */
export type Protocol = "http" | "https" | "h2c" | "h2";

export interface Upstream {
  controller: "Contour" | "Kong";
  /** `refused` means that the controller rejects the route, because of the port's appProtocol. */
  protocol: Protocol | "refused";
  source: "service" | "listener" | "default";
  /** What to write on the Service to get a protocol, as a sentence. */
  howToAsk(protocol: Exclude<Protocol, "http">): string;
}

const CONTOUR_APP_PROTOCOLS: Record<string, Protocol> = {
  http: "http",
  "kubernetes.io/ws": "http",
  https: "https",
  [H2C]: "h2c",
};
/** By the annotation's suffix. If several list a port, the first of these counts. */
const CONTOUR_SUFFIXES = [
  ["tls", "https"],
  ["h2c", "h2c"],
  ["h2", "h2"],
] as const;
const KONG_PROTOCOLS: Record<string, Protocol> = {
  http: "http",
  ws: "http",
  https: "https",
  wss: "https",
  grpc: "h2c",
  grpcs: "h2",
};

const isGrpcRoute = ({ route }: RouteBackend) => route.source.kind === "GRPCRoute";
const listensTo = ({ listeners }: RouteBackend, protocol: string) =>
  listeners.some((each) => each.protocol === protocol);

function ofContour(backend: RouteBackend, { metadata }: Service, port: ServicePort): Upstream {
  const howToAsk: Upstream["howToAsk"] = (protocol) =>
    protocol === "h2"
      ? `Annotate the Service with ${CONTOUR_PROTOCOL}.h2=${port.port}, and give that port no appProtocol.`
      : `Set appProtocol: ${protocol === "h2c" ? H2C : "https"} on that port.`;
  const result = (protocol: Upstream["protocol"], source: Upstream["source"]): Upstream => {
    return { controller: "Contour", protocol, source, howToAsk };
  };
  const listsPort = ([suffix]: (typeof CONTOUR_SUFFIXES)[number]) =>
    metadata?.annotations?.[`${CONTOUR_PROTOCOL}.${suffix}`]
      ?.split(",")
      .some((each) => each.trim() === port.name || each.trim() === String(port.port));
  // Any appProtocol makes Contour ignore its annotations.
  const asked = port.appProtocol ? own(CONTOUR_APP_PROTOCOLS, port.appProtocol) : CONTOUR_SUFFIXES.find(listsPort)?.[1];
  if (port.appProtocol && !asked && backend.kind === "Gateway") return result("refused", "service");
  if (asked && asked !== "http") return result(asked, "service");
  // Each listener is configured separately, so one HTTPS listener is enough for some requests to use TLS.
  if (isGrpcRoute(backend)) return result(listensTo(backend, "HTTPS") ? "h2" : "h2c", "listener");
  return result("http", "default");
}

function ofKong(backend: RouteBackend, { metadata }: Service): Upstream {
  const howToAsk: Upstream["howToAsk"] = (protocol) =>
    `Annotate the Service with ${KONG_PROTOCOL}=${{ https: "https", h2c: "grpc", h2: "grpcs" }[protocol]}, which applies to all its ports. Kong ignores appProtocol.`;
  const asked = own(KONG_PROTOCOLS, metadata?.annotations?.[KONG_PROTOCOL] ?? "");
  if (asked) return { controller: "Kong", protocol: asked, source: "service", howToAsk };
  if (!isGrpcRoute(backend)) return { controller: "Kong", protocol: "http", source: "default", howToAsk };
  return { controller: "Kong", protocol: listensTo(backend, "HTTP") ? "h2c" : "h2", source: "listener", howToAsk };
}

/** Absent for any other implementation. */
export function upstreamOf(backend: RouteBackend, service: Service, port: ServicePort): Upstream | undefined {
  const implementation = implementationOf(backend);
  if (implementation === "contour") return ofContour(backend, service, port);
  return implementation === "kong" ? ofKong(backend, service) : undefined;
}
