import { nameOf } from "./objects.ts";
import type { KubeObject } from "./types.ts";

export interface IngressClass {
  name: string;
  /** Such as `ingress.k8s.aws/alb`. */
  controller: string | undefined;
  /** Whether it serves the Ingresses that name no class. */
  isDefault: boolean;
  /** In milliseconds since 1970, or 0 in a file. */
  created: number;
}

export function readIngressClass(object: KubeObject): IngressClass {
  const { metadata, spec } = object as KubeObject & { spec?: { controller?: unknown } };
  return {
    name: nameOf(object),
    controller: typeof spec?.controller === "string" ? spec.controller : undefined,
    isDefault: metadata?.annotations?.["ingressclass.kubernetes.io/is-default-class"] === "true",
    created: Date.parse(metadata?.creationTimestamp ?? "") || 0,
  };
}

/** Of several defaults, Kubernetes takes the newest, and then the first by name. */
export function defaultIngressClass(classes: Iterable<IngressClass>): IngressClass | undefined {
  const defaults = [...classes].filter(({ isDefault }) => isDefault);
  return defaults.sort((a, b) => b.created - a.created || (a.name < b.name ? -1 : 1))[0];
}
