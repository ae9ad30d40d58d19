// Ingress controllers that copy their load balancer's health check from a probe. Both look for the Service's target
// port among `spec.containers` alone: AGIC in pkg/appgw/health_probes.go, GKE in ingress-gce's translator.go.

import { isObject, own, tryParse } from "../kube/json.ts";
import { nameOf, namespaceOf } from "../kube/objects.ts";
import { resolvePort } from "../kube/probes.ts";
import { routeBackendsTo } from "../kube/route-backends.ts";
import { INGRESS_CLASS, routedPort } from "../kube/routes.ts";
import type { Container, KubeObject, Service, ServicePort } from "../kube/types.ts";
import type { ClusterView } from "../kube/view.ts";
import { NEG, negs } from "./cloud-balancers.ts";
import { implementationOf } from "./implementations.ts";

const AGIC_PATH = "appgw.ingress.kubernetes.io/health-probe-path";
const AGIC_PORT = "appgw.ingress.kubernetes.io/health-probe-port";
const BACKEND_CONFIG = "cloud.google.com/backend-config";
const BETA_BACKEND_CONFIG = `beta.${BACKEND_CONFIG}`;

export const HEALTH_CHECK_KEYS = [AGIC_PATH, AGIC_PORT, NEG, BACKEND_CONFIG, BETA_BACKEND_CONFIG, INGRESS_CLASS];

/** A container's port, and the Service port that leads to it. */
export interface Backend {
  container: Container;
  containerPort: number;
  service: Service;
  port: ServicePort;
}

interface BackendConfig extends KubeObject {
  spec?: { healthCheck?: { requestPath?: string } };
}

function annotationObject({ metadata }: Service, key: string) {
  const value = tryParse(metadata?.annotations?.[key]);
  return isObject(value) ? value : undefined;
}

/** AGIC takes the path and port of the container's readiness probe, or else of its liveness probe. */
function agicFix({ container, containerPort }: Backend, annotations: Record<string, string> = {}): string | undefined {
  const probe = container.readinessProbe?.httpGet ?? container.livenessProbe?.httpGet;
  if (!probe) return undefined;
  const port = resolvePort(container, probe.port);
  const missing = [
    ...(annotations[AGIC_PATH] ? [] : [`${AGIC_PATH} to the probe's path`]),
    ...(port === containerPort || annotations[AGIC_PORT] ? [] : [`${AGIC_PORT} to ${port ?? "its port"}`]),
  ];
  return missing.length > 0 ? `set the Ingress's annotation ${missing.join(" and ")}` : undefined;
}

function backendConfigName({ service, port }: Backend): string | undefined {
  const configs = annotationObject(service, BACKEND_CONFIG) ?? annotationObject(service, BETA_BACKEND_CONFIG);
  const ports = isObject(configs?.ports) ? configs.ports : {};
  const name = own(ports, port.name ?? "") ?? own(ports, String(port.port)) ?? configs?.default;
  return typeof name === "string" ? name : undefined;
}

/** GKE takes the path of a readiness probe on the serving port, and checks / without one. */
function gkeFix(backend: Backend, view: ClusterView): string | undefined {
  const { container, containerPort, service } = backend;
  const probe = container.readinessProbe?.httpGet;
  if (!probe || (probe.path || "/") === "/" || resolvePort(container, probe.port) !== containerPort) return undefined;
  const name = backendConfigName(backend);
  const config: BackendConfig | undefined = name ? view.find(namespaceOf(service), "BackendConfig", name) : undefined;
  if (config?.spec?.healthCheck?.requestPath) return undefined;
  const fix = `set healthCheck.requestPath in a BackendConfig that the Service names in ${BACKEND_CONFIG}`;
  return view.knows("BackendConfig") ? fix : `${fix}, and let softlanding list and watch BackendConfigs`;
}

/**
 * Why a load balancer's health check would change if this port moved to a sidecar, as a clause that ends in the fix.
 * `expected` also counts an Ingress that is not in view, by the NEG annotation or the profile. It may be unreadable,
 * or come later in the same release.
 */
export function hiddenHealthCheck(
  backend: Backend,
  view: ClusterView,
  expected?: { profile?: string },
): string | undefined {
  const { service, port, container } = backend;
  const hides = (who: string, fix: string | undefined) =>
    fix && `${who} copies its health check from ${container.name}'s probe, which the proxy hides, so ${fix}`;
  const hasNegs = negs(service).ingress === true;
  const profile = expected?.profile;
  const backends = routeBackendsTo(view, namespaceOf(service), nameOf(service));

  for (const each of backends) {
    const { kind, name, className, annotations, route } = each;
    const implementation = implementationOf(each);
    if (kind !== "Ingress" || routedPort(route, service)?.port !== port.port) continue;
    const isAgic =
      implementation === "agic" ||
      Object.keys(annotations).some((key) => key === AGIC_PATH || key === AGIC_PORT) ||
      // Its class can be renamed.
      profile === "azure-agic";
    const isGke = implementation === "gke" || (className === "" && (hasNegs || profile === "gke-neg"));
    const why = isGke
      ? hides(`GKE Ingress ${name}`, gkeFix(backend, view))
      : isAgic && hides(`the Application Gateway of Ingress ${name}`, agicFix(backend, annotations));
    if (why) return why;
  }
  if (!expected || backends.length > 0) return undefined;

  if (profile === "azure-agic") {
    const fix = agicFix(backend);
    const unread = view.knows("Ingress") ? "" : ", and let softlanding's role read Ingresses";
    return hides("the Application Gateway of profile azure-agic", fix && `${fix}${unread}`);
  }
  if (profile === "gke-neg") return hides("a GKE Ingress, by profile gke-neg,", gkeFix(backend, view));
  const fix = hasNegs ? gkeFix(backend, view) : undefined;
  return hides(
    `Service ${nameOf(service)} has NEGs, and a GKE Ingress`,
    fix && `${fix}. If no Ingress uses it, set "ingress": false in ${NEG}`,
  );
}
