// Istio's injector points a Pod's probes and scrape annotations at its own agent, and keeps the originals in the
// proxy's env (pkg/kube/inject/app_probe.go and webhook.go).
import { runningContainers } from "../kube/containers.ts";
import { isObject, own } from "../kube/json.ts";
import type { Handler, Metadata, PodTemplate } from "../kube/types.ts";
import { ISTIO_PROXY, isRewritten } from "./istio.ts";

function proxyEnv({ spec }: PodTemplate, variable: string): Record<string, unknown> | undefined {
  const proxy = runningContainers(spec).find(({ name }) => name === ISTIO_PROXY);
  const text = proxy?.env?.find(({ name }) => name === variable)?.value;
  try {
    const parsed: unknown = text && JSON.parse(text);
    return isObject(parsed) ? parsed : undefined;
  } catch {
    return undefined;
  }
}

/** A probe's handler as it was before injection, where that can be told. */
export function originalProbe(probe: Handler | undefined, pod: PodTemplate): Handler | undefined {
  if (!isRewritten(probe)) return probe;
  const original = own(proxyEnv(pod, "ISTIO_KUBE_APP_PROBERS") ?? {}, probe?.httpGet?.path ?? "");
  return isObject(original) ? (original as Handler) : probe;
}

/** Metadata that holds the Pod's scrape annotations as they were before injection. */
export function originalScraping(pod: PodTemplate): Metadata | undefined {
  if (pod.metadata?.annotations?.["prometheus.io/path"] !== "/stats/prometheus") return pod.metadata;
  const original = proxyEnv(pod, "ISTIO_PROMETHEUS_ANNOTATIONS");
  if (!original) return pod.metadata;
  const text = (value: unknown) => (typeof value === "string" ? value : "");
  return { annotations: { "prometheus.io/scrape": text(original.scrape), "prometheus.io/port": text(original.port) } };
}
