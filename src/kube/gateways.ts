// What the Gateway API's objects mean, from the comments in its apis/v1.
import { namespaceOf } from "./objects.ts";
import type { KubeObject, Service, ServicePort } from "./types.ts";

export const GATEWAY_GROUP = "gateway.networking.k8s.io";

interface Reference {
  group?: string;
  kind?: string;
  namespace?: string;
  name?: string;
  sectionName?: string;
  port?: number;
}

export interface RouteMatch {
  path?: { type?: string; value?: string };
  headers?: object[];
  queryParams?: object[];
  /** An HTTP verb in an HTTPRoute, and an object in a GRPCRoute. */
  method?: string | { type?: string; service?: string; method?: string };
}

/** An HTTPRoute or GRPCRoute. */
export interface GatewayRoute extends KubeObject {
  spec?: {
    hostnames?: string[];
    parentRefs?: Reference[];
    rules?: { matches?: RouteMatch[]; backendRefs?: (Reference & { name: string })[] }[];
  };
}

export interface Listener {
  name?: string;
  port?: number;
  protocol?: string;
}

export interface Gateway extends KubeObject {
  spec?: { gatewayClassName?: string; listeners?: Listener[] };
}

export interface ReferenceGrant extends KubeObject {
  spec?: { from?: Reference[]; to?: Reference[] };
}

/** A policy that attaches to Services in its own Namespace, such as a BackendTLSPolicy. */
export interface AttachedPolicy extends KubeObject {
  spec?: { targetRef?: Reference; targetRefs?: Reference[] };
}

/** What a route attaches to, with the API's defaults. A mesh's route has a Service for its parent. */
export interface Parent {
  kind: string;
  namespace: string;
  name: string;
  sectionName?: string;
  port?: number;
}

export function parentsOf(route: GatewayRoute): Parent[] {
  return (route.spec?.parentRefs ?? []).map(({ kind, namespace, name, sectionName, port }) => ({
    kind: kind || "Gateway",
    namespace: namespace || namespaceOf(route),
    name: name ?? "",
    sectionName: sectionName ?? undefined,
    port: port ?? undefined,
  }));
}

/** Whether only a mesh's sidecars follow this route. They need no ReferenceGrant, and find the protocol themselves. */
export function isMeshRoute(route: GatewayRoute): boolean {
  const parents = parentsOf(route);
  return parents.length > 0 && parents.every(({ kind }) => kind === "Service" || kind === "ServiceEntry");
}

const covers = (parent: Parent, name?: string, port?: number) =>
  (parent.sectionName ?? name) === name && (parent.port ?? port) === port;

/** The listeners that a reference to a Gateway picks, by name and port. */
export function listenersOf(parent: Parent, gateway: Gateway | undefined): Listener[] {
  return (gateway?.spec?.listeners ?? []).filter(({ name, port }) => covers(parent, name, port));
}

/** Whether two references to one parent are sure to meet on a listener. Only the Gateway ties a name to a port. */
export function shareListener(a: Parent, b: Parent, gateway?: Gateway): boolean {
  if (gateway?.spec?.listeners?.length) return listenersOf(a, gateway).some(({ name, port }) => covers(b, name, port));
  if (a.sectionName !== undefined && a.sectionName === b.sectionName) return (a.port ?? b.port) === (b.port ?? a.port);
  return covers(a, b.sectionName, b.port) || covers(b, a.sectionName, a.port);
}

export function isServiceReference({ group, kind }: Reference): boolean {
  return (!group || group === "core") && (kind ?? "Service") === "Service";
}

export function grants({ spec }: ReferenceGrant, route: KubeObject, service: string): boolean {
  return Boolean(
    spec?.from?.some(
      ({ group, kind, namespace }) =>
        group === GATEWAY_GROUP && kind === route.kind && namespace === namespaceOf(route),
    ) && spec.to?.some((to) => isServiceReference(to) && (!to.name || to.name === service)),
  );
}

/** The Services that a policy attaches to. A `sectionName` narrows it to the port of that name. */
export function policyTargets({ spec }: AttachedPolicy): Reference[] {
  return [...(spec?.targetRefs ?? []), ...(spec?.targetRef ? [spec.targetRef] : [])].filter(isServiceReference);
}

export function attachesTo(policy: AttachedPolicy, service: Service, port: ServicePort): boolean {
  return policyTargets(policy).some(
    ({ name, sectionName }) => name === service.metadata?.name && (!sectionName || sectionName === port.name),
  );
}
