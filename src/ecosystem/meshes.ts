// Whether a Pod is in a service mesh, or will be once its injector has run.
import { runningContainers } from "../kube/containers.ts";
import type { Metadata, PodTemplate } from "../kube/types.ts";
import { inMesh } from "./istio.ts";
import { announcesLinkerd, LINKERD_INJECT, LINKERD_PROXY } from "./linkerd.ts";

const AMBIENT = "istio.io/dataplane-mode";
const CONSUL_INJECT = "consul.hashicorp.com/connect-inject";
const KUMA_INJECT = "kuma.io/sidecar-injection";

/** What `meshOf` reads of a Namespace's annotations. */
export const MESH_KEYS = [LINKERD_INJECT, KUMA_INJECT];

export function meshOf(pod: PodTemplate, namespace: Metadata | undefined): string | undefined {
  const runs = (...names: string[]) => runningContainers(pod.spec).some(({ name }) => names.includes(name));
  const settingOn = (metadata: Metadata | undefined, key: string) =>
    metadata?.labels?.[key] ?? metadata?.annotations?.[key];
  const setting = (key: string) => settingOn(pod.metadata, key) ?? settingOn(namespace, key);

  if (inMesh(pod, namespace?.labels) || setting(AMBIENT) === "ambient") return "Istio";
  if (runs(LINKERD_PROXY) || announcesLinkerd(pod, namespace)) return "Linkerd";
  if (runs("consul-dataplane", "envoy-sidecar") || setting(CONSUL_INJECT) === "true") return "Consul";
  if (runs("kuma-sidecar") || /^(?:enabled|true)$/.test(setting(KUMA_INJECT) ?? "")) return "Kuma";
  return undefined;
}
