import { isObject, tryParse } from "../kube/json.ts";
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
const ACTION_PREFIX = "alb.ingress.kubernetes.io/actions.";
export const ACTION_KEYS = /^alb\.ingress\.kubernetes\.io\/actions\./;

/** The controller reads these keys in any case. */
function fieldOf(value: unknown, name: string): unknown {
  return Object.entries(isObject(value) ? value : {}).find(([key]) => key.toLowerCase() === name.toLowerCase())?.[1];
}

/** The Services that an ALB's actions forward to. They show how requests arrive, and no rule checks them. */
export function actionRoutesOf(object: KubeObject): Route[] {
  if (object.kind !== "Ingress") return [];
  return ingressRoutes(object).flatMap((route) => {
    if (route.port !== AWS_ACTION) return [];
    const action = object.metadata?.annotations?.[ACTION_PREFIX + route.service];
    // Argo Rollouts writes the annotation later, for an action that is named after its Service.
    if (action === undefined) return { ...route, claims: [] };
    const groups = fieldOf(fieldOf(tryParse(action), "forwardConfig"), "targetGroups");
    return (Array.isArray(groups) ? groups : []).flatMap((group) => {
      const service = fieldOf(group, "serviceName");
      return typeof service === "string" ? { ...route, service, claims: [] } : [];
    });
  });
}

/** The ways in which an object sends requests to Services, as the controllers read it. */
export function routesOf(object: KubeObject): Route[] {
  if (object.kind === "HTTPRoute" || object.kind === "GRPCRoute") return gatewayRoutes(object);
  if (object.kind !== "Ingress") return [];
  const routes = ingressRoutes(object).filter(({ port }) => port !== AWS_ACTION);
  const shares = Object.keys(object.metadata?.annotations ?? {}).some((key) => SHARES_PATH.test(key));
  return shares ? routes.map((route) => ({ ...route, claims: [] })) : routes;
}
