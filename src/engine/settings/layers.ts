import { ownerOf, ROLLOUT } from "../../ecosystem/argo-rollouts.ts";
import { controllerOf, nameOf, namespaceOf, templateOf } from "../../kube/objects.ts";
import type { Metadata } from "../../kube/types.ts";
import { rolloutInPlaceOf } from "../../workload/owner.ts";
import type { Request, ReviewContext } from "../finding.ts";

/** One object whose labels and annotations can hold settings and exceptions. */
export interface Layer {
  on: "Namespace" | "workload" | "Pod" | "Service" | "other";
  /** In words, for messages. */
  where: string;
  metadata: Metadata | undefined;
  /** Set when the request under review writes this layer. `before` is what it replaces. */
  written?: { before: Metadata | undefined };
}

export function namespaceLayer(name: string, context: ReviewContext): Layer {
  return { on: "Namespace", where: `Namespace ${name}`, metadata: context.view.namespace(name) };
}

/** The layers that apply to an object, from its Namespace to its Pod template. */
export function layersOf({ object, old }: Request, context: ReviewContext): Layer[] {
  const { kind, metadata } = object;
  const namespace = namespaceOf(object);
  const where = `${kind} ${nameOf(object)}`;
  const self = (on: Layer["on"], written = true): Layer => ({
    on,
    where,
    metadata,
    written: written ? { before: old?.metadata } : undefined,
  });
  if (kind === "Namespace") return [self("Namespace")];

  const layers = [namespaceLayer(namespace, context)];
  const template = templateOf(object);
  if (kind === "Pod") {
    const owner = ownerOf(metadata);
    if (owner) {
      const source = owner.kind === ROLLOUT ? context.view.deploymentUsedBy(namespace, owner.name) : undefined;
      if (source) layers.push({ on: "workload", where: `Deployment ${source.name}`, metadata: source.settings });
      const settings = context.view.workload(namespace, owner.kind, owner.name)?.settings;
      layers.push({ on: "workload", where: `${owner.kind} ${owner.name}`, metadata: settings });
    }
    // A controller only copies what was checked when its template was written.
    layers.push(self("Pod", !controllerOf(metadata)));
  } else if (template) {
    const written = { before: old && templateOf(old)?.metadata };
    const rollout = rolloutInPlaceOf(object, context.view);
    layers.push(self("workload"));
    if (rollout) layers.push({ on: "workload", where: `Rollout ${rollout.name}`, metadata: rollout.settings });
    layers.push({
      on: "Pod",
      where: `the template of ${where}`,
      metadata: template.metadata,
      written,
    });
  } else layers.push(self(kind === "Service" ? "Service" : "other"));
  return layers;
}
