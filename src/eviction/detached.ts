import { createHash } from "node:crypto";
import type { Api } from "../client/api.ts";
import { listAndWatch } from "../client/list-and-watch.ts";
import { controllerOf, nameOf, namespaceOf } from "../kube/objects.ts";
import type { KubeObject, Pod } from "../kube/types.ts";
import { DETACHED, EVICTOR, isDetached, isOverdue } from "./hold.ts";
import type { EvictionSubject } from "./subject.ts";

/** Milliseconds within which the watch reports a Pod that this replica has detached. */
const WATCH_LAG = 10_000;

export const keyOf = (pod: KubeObject) => `${namespaceOf(pod)}/${nameOf(pod)}`;

/** A user's name can be an email address, which a Pod's readers have no need to see. */
export const evictorId = (user: string) => createHash("sha256").update(user).digest("hex").slice(0, 16);

/** The metadata of the cluster's detached Pods, from a watch of those Pods and no others. */
export class DetachedPods {
  readonly #watched = new Map<string, KubeObject>();
  /** Pods that this replica is detaching, and that the watch has yet to report. */
  readonly #expected = new Map<string, { evictor: string; deployment: string; until: number }>();

  watch(api: Api, signal: AbortSignal, failed: (error: unknown) => void): void {
    void listAndWatch<Pod>(
      api,
      { kind: "Pod", query: { labelSelector: DETACHED }, signal },
      {
        put: (pod) => {
          const { name, namespace, annotations, ownerReferences, deletionTimestamp } = pod.metadata ?? {};
          this.unexpect(pod);
          if (!isDetached(pod) || deletionTimestamp) this.#watched.delete(keyOf(pod));
          else this.#watched.set(keyOf(pod), { metadata: { name, namespace, annotations, ownerReferences } });
        },
        remove: (pod) => this.#watched.delete(keyOf(pod)),
        listed: (had) => {
          for (const [key, pod] of this.#watched) if (!had(namespaceOf(pod), nameOf(pod))) this.#watched.delete(key);
        },
        failed,
      },
    );
  }

  all(): KubeObject[] {
    return [...this.#watched.values()];
  }

  expect({ pod, owner }: EvictionSubject, evictor: string, now: number): void {
    for (const [key, { until }] of this.#expected) if (until <= now) this.#expected.delete(key);
    this.#expected.set(keyOf(pod), { evictor, deployment: `${namespaceOf(pod)}/${owner}`, until: now + WATCH_LAG });
  }

  unexpect(pod: KubeObject): void {
    this.#expected.delete(keyOf(pod));
  }

  /** Whether this evictor has a hold running in a Deployment other than the subject's. */
  isBusy(evictor: string, { pod, owner }: EvictionSubject, timeout: number, now: number): boolean {
    const watched = this.all()
      .filter((each) => each.metadata?.annotations?.[EVICTOR] === evictor && !isOverdue(each, timeout, now))
      .map((each) => `${namespaceOf(each)}/${controllerOf(each.metadata)?.name}`);
    const expected = [...this.#expected.values()].filter((each) => each.evictor === evictor && each.until > now);
    const own = `${namespaceOf(pod)}/${owner}`;
    return [...watched, ...expected.map(({ deployment }) => deployment)].some((deployment) => deployment !== own);
  }
}
