import { type Gateway, parentsOf } from "./gateways.ts";
import { nameOf, namespaceOf } from "./objects.ts";
import { ingressClass, type Route } from "./routes.ts";
import type { KubeObject, Labels } from "./types.ts";
import type { ClusterView } from "./view.ts";

/** An Ingress or Gateway through which requests reach a Service. */
export interface RouteBackend {
  kind: "Ingress" | "Gateway";
  namespace: string;
  name: string;
  /** Empty for an Ingress that names no class. Absent for a Gateway that is not in view. */
  className: string | undefined;
  /** The cache keeps only the annotations that some rule `reads`. */
  annotations: Labels;
  /** The backend that leads to the Service. Its `source` is the Ingress, HTTPRoute or GRPCRoute. */
  route: Route;
}

export function routeBackendsOf(route: Route, view: ClusterView): RouteBackend[] {
  const { source } = route;
  const annotationsOf = (object: KubeObject | undefined) => object?.metadata?.annotations ?? {};
  if (source.kind === "Ingress") {
    const [namespace, name, className] = [namespaceOf(source), nameOf(source), ingressClass(source)];
    return [{ kind: "Ingress", namespace, name, className, annotations: annotationsOf(source), route }];
  }
  return parentsOf(source).flatMap(({ kind, namespace, name }) => {
    if (kind !== "Gateway") return [];
    const gateway: Gateway | undefined = view.find(namespace, kind, name);
    const className = gateway?.spec?.gatewayClassName;
    return [{ kind, namespace, name, className, annotations: annotationsOf(gateway), route }];
  });
}

/** One for each backend and Gateway, in an order that does not depend on when the cache learned of them. */
export function routeBackendsTo(view: ClusterView, namespace: string, service: string): RouteBackend[] {
  const order = ({ route: { source }, ...backend }: RouteBackend) =>
    [backend.kind, backend.namespace, backend.name, source.kind, namespaceOf(source), nameOf(source)].join(" ");
  return view
    .routesTo(namespace, service)
    .flatMap((route) => routeBackendsOf(route, view))
    .sort((a, b) => Number(order(a) > order(b)) - Number(order(a) < order(b)));
}
