// Which workloads a command has changed, and how far their rollouts are.

import { templateSourceOf } from "../ecosystem/argo-rollouts.ts";
import { fingerprint } from "../kube/fingerprint.ts";
import { controllerOf, nameOf, namespaceOf } from "../kube/objects.ts";
import type { KubeObject } from "../kube/types.ts";
import type { ClusterView } from "../kube/view.ts";
import { keyOf } from "../observer/workloads.ts";
import { type RollingWorkload, type RolloutStatus, rolloutStatus } from "../workload/rollout-status.ts";

export interface Change {
  namespace: string;
  /** As KIND/NAME. */
  workload: string;
  rollout: RolloutStatus | "deleted";
}

interface Entry extends Change {
  uid: string | undefined;
  generation: number;
  /** A hash of the spec, without `replicas`. */
  spec: number;
  replicas: number | undefined;
  changed: boolean;
  source: ReturnType<typeof templateSourceOf>;
}

export class Changes {
  readonly #entries = new Map<string, Entry>();
  readonly #view: ClusterView;
  #recording = false;

  constructor(view: ClusterView) {
    this.#view = view;
  }

  /** What changes from now on counts as the command's work. */
  begin(): void {
    this.#recording = true;
  }

  put(object: RollingWorkload): void {
    const { kind = "", metadata } = object;
    // A revision of another workload.
    if (kind.startsWith("Replica") && controllerOf(metadata)) return;
    const [namespace, name, uid, generation] = [
      namespaceOf(object),
      nameOf(object),
      metadata?.uid,
      metadata?.generation ?? 0,
    ];
    const workload = `${kind}/${name}`;
    const before = this.#entries.get(keyOf(object));
    // A fresh list may have been ahead of the watch.
    if (before && before.uid === uid && before.generation > generation) return;
    const { replicas, ...rest } = object.spec ?? {};
    const spec = fingerprint(rest);
    // An autoscaler changes replicas all the time, whatever the command does.
    const scaled = before?.replicas !== replicas && !this.#view.autoscaler(namespace, kind, name);
    const differs = before?.uid !== uid || before?.spec !== spec || scaled;
    const changed = Boolean(before?.changed || (this.#recording && differs));
    const [rollout, source] = [rolloutStatus(object), templateSourceOf(object)];
    this.#entries.set(keyOf(object), {
      namespace,
      workload,
      uid,
      generation,
      spec,
      replicas,
      changed,
      rollout,
      source,
    });
  }

  /** Takes an object of a list that was read beside the watch. Where the watch has its spec, it may have a later status. */
  catchUp(object: RollingWorkload): void {
    const known = this.#entries.get(keyOf(object));
    const { uid, generation = 0 } = object.metadata ?? {};
    if (!known || known.uid !== uid || known.generation < generation) this.put(object);
  }

  remove(object: KubeObject): void {
    this.#delete(keyOf(object));
  }

  retain(kind: string, had: (namespace: string, name: string) => boolean): void {
    for (const [key, { namespace, workload }] of this.#entries)
      if (workload.startsWith(`${kind}/`) && !had(namespace, workload.slice(kind.length + 1))) this.#delete(key);
  }

  #delete(key: string): void {
    const entry = this.#entries.get(key);
    if (entry && this.#recording) Object.assign(entry, { changed: true, rollout: "deleted" });
    else this.#entries.delete(key);
  }

  all(): Change[] {
    return [...this.#entries.values()].flatMap((entry): Change | [] => {
      const { namespace, source, rollout } = entry;
      // A change to a Deployment is a change to the Argo Rollout that takes its template from it.
      const template = source && this.#entries.get(`${namespace}/Deployment/${source.name}`);
      if (!source || !template?.changed || template.rollout === "deleted") return entry.changed ? entry : [];
      const isBehind = rollout !== "deleted" && source.generation < template.generation;
      return isBehind ? { ...entry, rollout: "progressing" } : entry;
    });
  }
}
