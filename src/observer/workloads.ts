// What each workload's owner wants, which tells an outage from a shutdown on purpose, and a rollout from a deletion.
import { previewServicesOf } from "../ecosystem/argo-rollouts.ts";
import { fingerprint } from "../kube/fingerprint.ts";
import { nameOf, namespaceOf } from "../kube/objects.ts";
import type { KubeObject } from "../kube/types.ts";
import { type RollingWorkload, rolloutStatus } from "../workload/rollout-status.ts";
import type { Sources } from "./sources.ts";

/** `retired`: scaled to 0 or deleted. `unknown`: the workload can't be read. */
export type Intent = "retired" | "wanted" | "unknown";

/** Milliseconds by which a Pod's watch may lag its workload's. */
const LAG = 3000;

interface Tracked {
  generation: number | undefined;
  template: number;
  replicas: number;
  /** Infinite while it is retired. */
  retiredUntil: number;
  rolling: boolean;
  previews?: string[];
}

type Templated = RollingWorkload & { spec?: { template?: unknown; ordinals?: { start?: number } } };

export const keyOf = (object: KubeObject) => `${namespaceOf(object)}/${object.kind}/${nameOf(object)}`;

export class Workloads {
  readonly #tracked = new Map<string, Tracked>();
  /** Workloads that were deleted a moment ago, in case they are created again. */
  readonly #deleted = new Map<string, number>();
  readonly #terminatingNamespaces = new Set<string>();
  readonly #sources: Sources;

  constructor(sources: Sources) {
    this.#sources = sources;
  }

  put(object: Templated, now: number): void {
    const { kind, metadata, spec, status } = object;
    if (kind === "Namespace") {
      this.#terminatingNamespaces[metadata?.deletionTimestamp ? "add" : "delete"](nameOf(object));
      return;
    }
    const key = keyOf(object);
    const before = this.#tracked.get(key);
    const generation = metadata?.generation;
    const unchanged = before && generation !== undefined && before.generation === generation;
    const template = unchanged ? before.template : fingerprint(spec?.template);
    const begun = before
      ? before.rolling || before.template !== template
      : (status?.updatedReplicas ?? 0) < (status?.replicas ?? 0);
    const wasRetired = before ? before.retiredUntil : this.#deleted.has(key) ? Number.POSITIVE_INFINITY : 0;
    // A DaemonSet is scaled to 0 by a node selector that matches nothing.
    const hasNoNodes = status?.desiredNumberScheduled === 0 && status.observedGeneration !== undefined;
    const retired = spec?.replicas === 0 || hasNoNodes || metadata?.deletionTimestamp;
    const previews = previewServicesOf(object);
    this.#tracked.set(key, {
      generation,
      template,
      replicas: (spec?.ordinals?.start ?? 0) + (spec?.replicas ?? 1),
      retiredUntil: retired ? Number.POSITIVE_INFINITY : Math.min(wasRetired, now + LAG),
      rolling: begun && rolloutStatus(object) !== "done",
      ...(previews.length > 0 && { previews }),
    });
  }

  remove(object: KubeObject, now: number): void {
    if (object.kind === "Namespace") this.#terminatingNamespaces.delete(nameOf(object));
    else if (this.#tracked.delete(keyOf(object))) this.#deleted.set(keyOf(object), now);
  }

  /** Drops the objects of a kind that a fresh list did not have. */
  retain(kind: string, had: (namespace: string, name: string) => boolean): void {
    if (kind === "Namespace")
      for (const name of this.#terminatingNamespaces) if (!had(name, name)) this.#terminatingNamespaces.delete(name);
    for (const key of this.#tracked.keys()) {
      const [namespace = "", itsKind, name = ""] = key.split("/");
      if (itsKind === kind && !had(namespace, name)) this.#tracked.delete(key);
    }
  }

  prune(now: number): void {
    for (const [key, at] of this.#deleted) if (now - at > LAG) this.#deleted.delete(key);
  }

  /** The intent for a Pod that began to stop at `time`. `workload` is KIND/NAME. */
  intent(namespace: string, workload: string, time: number): Intent {
    if (this.#terminatingNamespaces.has(namespace)) return "retired";
    const tracked = this.#tracked.get(`${namespace}/${workload}`);
    if (tracked) return time <= tracked.retiredUntil ? "retired" : "wanted";
    return this.#sources.isMissing(workload.slice(0, workload.indexOf("/"))) ? "unknown" : "retired";
  }

  /** True for a StatefulSet's Pod that a scale-down removes. A Service of that one Pod is then meant to be empty. */
  isScaledAway(namespace: string, workload: string, pod: string): boolean {
    const replicas = workload.startsWith("StatefulSet/") && this.#tracked.get(`${namespace}/${workload}`)?.replicas;
    return typeof replicas === "number" && Number(pod.slice(pod.lastIndexOf("-") + 1)) >= replicas;
  }

  /** True for a Service that the workload's own controller moves to Pods that are not Ready yet. */
  isPreview(namespace: string, workload: string, service: string): boolean {
    return this.#tracked.get(`${namespace}/${workload}`)?.previews?.includes(service) ?? false;
  }

  isRolling(namespace: string, workload: string): boolean {
    return this.#tracked.get(`${namespace}/${workload}`)?.rolling ?? false;
  }
}
