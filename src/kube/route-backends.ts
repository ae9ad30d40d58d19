import { type Gateway, type Listener, listenersOf, parentsOf } from "./gateways.ts";
import { nameOf, namespaceOf } from "./objects.ts";
import { ingressClass, type Route } from "./routes.ts";
import type { KubeObject, Labels } from "./types.ts";
import type { ClusterView } from "./view.ts";

/** An Ingress or Gateway through which requests reach a Service. */
export interface RouteBackend {
  kind: "Ingress" | "Gateway";
  namespace: string;
  name: string;
  /** Empty for an Ingress with no class, where there is no default one. Absent for a Gateway that is not in view. */
  className: string | undefined;
  /** The controller that an Ingress's class names, if the IngressClass is in view. */
  controller?: string;
  /** The Gateway's listeners that the route asks for. */
  listeners: Listener[];
  /** The cache keeps only the annotations that some rule `reads`. */
  annotations: Labels;
  /** The backend that leads to the Service. Its `source` is the Ingress, HTTPRoute or GRPCRoute. */
  route: Route;
}

/** An Ingress's class and that class's controller. An Ingress that names no class belongs to the default one. */
export function classOf(ingress: KubeObject, view: ClusterView): Pick<RouteBackend, "className" | "controller"> {
  const named = ingressClass(ingress);
  const found = view.ingressClass(named || undefined);
  return { className: found?.name ?? named, controller: found?.controller };
}

export function routeBackendsOf(route: Route, view: ClusterView): RouteBackend[] {
  const { source } = route;
  const annotationsOf = (object: KubeObject | undefined) => object?.metadata?.annotations ?? {};
  if (source.kind === "Ingress") {
    const [namespace, name, annotations] = [namespaceOf(source), nameOf(source), annotationsOf(source)];
    return [{ kind: "Ingress", namespace, name, ...classOf(source, view), listeners: [], annotations, route }];
  }
  return parentsOf(source).flatMap((parent) => {
    const { kind, namespace, name } = parent;
    if (kind !== "Gateway") return [];
    const gateway: Gateway | undefined = view.find(namespace, kind, name);
    const className = gateway?.spec?.gatewayClassName;
    const listeners = listenersOf(parent, gateway);
    return [{ kind, namespace, name, className, listeners, annotations: annotationsOf(gateway), route }];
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
