import { gatewayRoutes, ingressRoutes, type Route } from "../kube/routes.ts";
import type { KubeObject } from "../kube/types.ts";
/** The annotations by which ingress controllers are told a backend's protocol. */
export const PROTOCOL_SETTING =
  /backend-protocol|ssl-passthrough|serversscheme|app-protocols|upstream-protocol|konghq\.com\/protocol$|server-(?:ssl|proto)|(?:ssl|grpc)-services/;

/** Kong's and Contour's protocol annotations, which also apply behind a Gateway. */
export const GATEWAY_PROTOCOL_SETTING = /konghq\.com\/protocol$|upstream-protocol/;

export function isToldProtocol(object: KubeObject, setting = PROTOCOL_SETTING): boolean {
  return Object.entries(object.metadata?.annotations ?? {}).some(
    ([key, value]) => setting.test(key) && !/^(?:http|false)$/i.test(value),
  );
}

/** Ingresses with such an annotation share a host and path on purpose, and differ by weight, header or condition. */
export const SHARES_PATH = /\/(?:canary|conditions\.)/;

/** The AWS controller takes this "port" to mean that the backend is an action in an annotation. */
const AWS_ACTION = "use-annotation";

/** The ways in which an object sends requests to Services, as the controllers read it. */
export function routesOf(object: KubeObject): Route[] {
  if (object.kind === "HTTPRoute" || object.kind === "GRPCRoute") return gatewayRoutes(object);
  if (object.kind !== "Ingress") return [];
  const routes = ingressRoutes(object).filter(({ port }) => port !== AWS_ACTION);
  const shares = Object.keys(object.metadata?.annotations ?? {}).some((key) => SHARES_PATH.test(key));
  return shares ? routes.map((route) => ({ ...route, claims: [] })) : routes;
}
