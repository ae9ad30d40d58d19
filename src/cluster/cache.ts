import { ownerOf, ROLLOUT } from "../ecosystem/argo-rollouts.ts";
import { nameOf, namespaceOf, templatePath } from "../kube/objects.ts";
import type { WorkloadSummary } from "../kube/summary.ts";
import type { KubeObject, Metadata } from "../kube/types.ts";
import { summarizeWorkload } from "../workload/summarize.ts";
import { slim } from "./slim.ts";
import { Store } from "./store.ts";
import { isSettled, SETTLED_AFTER, type TemplateAge, templateAge } from "./template-age.ts";

const LIFETIME = 5000;
const MOST_RECENT = 2000;

/**
 * The webhook's cache: the watched objects, and for a few seconds those that were read live. The latter are kept apart,
 * because a read that raced with a deletion would otherwise leave the deleted object in the store for good.
 */
export class Cache extends Store {
  readonly #recent = new Map<string, { until: number; value: Metadata | WorkloadSummary | undefined }>();
  readonly #ages = new WeakMap<object, TemplateAge>();

  override put(object: KubeObject): void {
    const [kind, namespace, name] = [object.kind ?? "", namespaceOf(object), nameOf(object)];
    const previous = this.stored(namespace, kind, name);
    super.put(object);
    if (templatePath({ kind })) this.#noteAge(object, previous, this.stored(namespace, kind, name));
  }

  #noteAge(workload: KubeObject, previous: object | undefined, summary: object | undefined): void {
    if (summary) this.#ages.set(summary, templateAge(workload, previous && this.#ages.get(previous), Date.now()));
  }

  /** Notes the result of a live read, which may be that there is no such object. */
  remember(kind: string, namespace: string, name: string, object: KubeObject | undefined): void {
    if (this.#recent.size >= MOST_RECENT) this.#recent.clear();
    const key = `${kind}/${namespace}/${name}`;
    const value = object && (kind === "Namespace" ? slim(object).metadata : summarizeWorkload(object));
    if (object && kind !== "Namespace") this.#noteAge(object, this.#recent.get(key)?.value, value);
    // A missing object may be made at any moment, so that answer is kept only for a burst.
    this.#recent.set(key, { until: Date.now() + (object ? LIFETIME : LIFETIME / 20), value });
    this.changed();
  }

  #lookUp(kind: string, namespace: string, name: string) {
    const entry = this.#recent.size > 0 ? this.#recent.get(`${kind}/${namespace}/${name}`) : undefined;
    return entry && entry.until > Date.now() ? entry : undefined;
  }

  /** Whether the object is here, or was just found not to exist. */
  hasSeen(kind: string, namespace: string, name: string): boolean {
    const watched = kind === "Namespace" ? super.namespace(name) : this.stored(namespace, kind, name);
    return watched !== undefined || this.#lookUp(kind, namespace, name) !== undefined;
  }

  /** Whether a Pod comes from a template that has not changed for a minute. */
  isSettled(pod: KubeObject, now: number): boolean {
    const [owner, namespace] = [ownerOf(pod.metadata), namespaceOf(pod)];
    if (!owner) return false;
    const { kind, name } = owner;
    const age = this.#ages.get(this.stored(namespace, kind, name) ?? this.#lookUp(kind, namespace, name)?.value ?? {});
    if (!age || !isSettled(age, this.workload(namespace, kind, name)?.labels ?? {}, pod.metadata, now)) return false;
    const source = kind === ROLLOUT ? this.deploymentUsedBy(namespace, name) : undefined;
    return !source || now - (this.#ages.get(source)?.changedAt ?? now) >= SETTLED_AFTER;
  }

  override namespace(name: string): Metadata | undefined {
    return super.namespace(name) ?? (this.#lookUp("Namespace", name, name)?.value as Metadata | undefined);
  }

  override workload(namespace: string, kind: string, name: string): WorkloadSummary | undefined {
    return (
      super.workload(namespace, kind, name) ??
      (this.#lookUp(kind, namespace, name)?.value as WorkloadSummary | undefined)
    );
  }
}
