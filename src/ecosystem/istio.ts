import type { Container, Handler, Labels, PodTemplate } from "../kube/types.ts";

export const ISTIO_PROXY = "istio-proxy";
export const PROXY_CONFIG = "proxy.istio.io/config";
export const DEFAULT_CONTAINER = "kubectl.kubernetes.io/default-container";
export const INJECT = "sidecar.istio.io/inject";
const REVISION = "istio.io/rev";

export function isGateway(container: Container, pod: PodTemplate): boolean {
  if (container.name !== ISTIO_PROXY) return false;
  if (container.args?.[0] === "proxy") return container.args[1] === "router";
  const templates = pod.metadata?.annotations?.["inject.istio.io/templates"];
  return Boolean(templates?.split(",").some((name) => name.trim() === "gateway"));
}

/** True if Istio has injected its proxy. A container with `image: auto` is only the author's overrides for it. */
export function isInjected(pod: PodTemplate): boolean {
  const real = (container: Container) =>
    container.name === ISTIO_PROXY &&
    container.image !== "auto" &&
    (container.args?.[0] === "proxy" || pod.metadata?.annotations?.["sidecar.istio.io/status"] !== undefined);
  return pod.spec.containers.some(real) || Boolean(pod.spec.initContainers?.some(real));
}

/** Whether Istio's labels say that this Pod will get a proxy. */
export function expectsInjection(pod: PodTemplate, namespace: Labels | undefined): boolean {
  const labels = pod.metadata?.labels;
  // The label wins over the annotation (injectRequired in Istio's pkg/kube/inject/inject.go).
  const wish = labels?.[INJECT] ?? pod.metadata?.annotations?.[INJECT]?.toLowerCase();
  if (pod.spec.hostNetwork || wish === "false") return false;
  const setting = namespace?.["istio-injection"];
  if (setting !== undefined) return setting === "enabled";
  return namespace?.[REVISION] !== undefined || labels?.[REVISION] !== undefined || labels?.[INJECT] === "true";
}

/** The port of the tunnel in which ambient mode carries all traffic between the mesh's Pods. */
export const HBONE_PORT = 15_008;
const DATAPLANE_MODE = "istio.io/dataplane-mode";

/** Whether Pods with these labels are in Istio's ambient mode. The Pod's label overrides its Namespace's. */
export function isAmbient(pod: { labels?: Labels; hostNetwork?: boolean }, namespace: Labels | undefined): boolean {
  return !pod.hostNetwork && (pod.labels?.[DATAPLANE_MODE] ?? namespace?.[DATAPLANE_MODE]) === "ambient";
}

export function inMesh(pod: PodTemplate, namespace: Labels | undefined): boolean {
  return isInjected(pod) || expectsInjection(pod, namespace);
}

/** Whether the injector has pointed a probe at its agent. */
export function isRewritten(probe: Handler | undefined): boolean {
  return Boolean(probe?.httpGet?.path?.startsWith("/app-health/"));
}

/** The ports that an injected proxy serves, which no template declares. */
export const PROXY_PORTS = [
  { containerPort: 15090, name: "http-envoy-prom" },
  { containerPort: 15020 },
  { containerPort: 15021 },
];

/** Whether the proxy gets its certificate from SPIRE, which can't attest a Pod while a postStart hook runs (istio#42656). */
export function usesSpire({ metadata, spec }: PodTemplate): boolean {
  return (
    /spire|spiffe/i.test(metadata?.annotations?.["inject.istio.io/templates"] ?? "") ||
    Boolean(spec.volumes?.some(({ name, csi }) => name === "workload-socket" && csi?.driver === "csi.spiffe.io"))
  );
}
