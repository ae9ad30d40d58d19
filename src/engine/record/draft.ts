import type { ProxyEdit } from "../../envoy/proxy/container.ts";
import { copyOf, isEmpty } from "../../kube/json.ts";
import type { Container, IntOrString, PodTemplate, WorkloadSpec } from "../../kube/types.ts";

/**
 * A Pod being patched. It is a copy down to the containers and the annotations; everything deeper is shared with the
 * original and replaced rather than changed, which keeps both the copy and the diff cheap.
 */
export interface Draft {
  pod: PodTemplate;
  /** The Deployment's spec, where the Pod is its template. */
  deployment?: WorkloadSpec;
  /** The proxy container that was removed, with any changes that other webhooks made to it. */
  removedProxy?: { edit: ProxyEdit; container: Container };
}

export function draftOf(pod: PodTemplate, deployment?: WorkloadSpec): Draft {
  const copy = { ...pod, spec: copyOf(pod.spec) };
  copy.spec.containers = pod.spec.containers.map(copyOf);
  if (pod.metadata) copy.metadata = copyOf(pod.metadata);
  if (copy.metadata?.annotations) copy.metadata.annotations = copyOf(copy.metadata.annotations);
  return { pod: copy, deployment: deployment && { ...deployment, template: copy } };
}

export function containerIn({ pod }: Draft, name: string): Container | undefined {
  return pod.spec.containers.find((container) => container.name === name);
}

/** Sets a field, or removes it when the value is absent or an empty map or list. */
export function put<T extends object, K extends keyof T>(object: T, key: K, value: T[K] | undefined): void {
  if (value === undefined || (typeof value === "object" && isEmpty(value))) delete object[key];
  else object[key] = value;
}

export function setAnnotation({ pod }: Draft, name: string, value: string | undefined): void {
  if (value === undefined && pod.metadata?.annotations?.[name] === undefined) return;
  pod.metadata ??= {};
  const annotations = pod.metadata.annotations ?? {};
  put(annotations, name, value);
  put(pod.metadata, "annotations", annotations);
}

export function moveContainer({ pod }: Draft, container: Container, to: number): void {
  const { containers } = pod.spec;
  containers.splice(containers.indexOf(container), 1);
  containers.splice(to, 0, container);
}

export function setMaxUnavailable({ deployment }: Draft, maxUnavailable: IntOrString): void {
  if (!deployment) return;
  deployment.strategy = {
    ...deployment.strategy,
    rollingUpdate: { ...deployment.strategy?.rollingUpdate, maxUnavailable },
  };
}
