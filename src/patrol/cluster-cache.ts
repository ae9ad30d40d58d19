import { isJudged } from "../audit/findings.ts";
import { hasStatus } from "../client/api.ts";
import { listAndWatch, pollVersion, type WatchHandler } from "../client/list-and-watch.ts";
import { type Kind, resourceOf } from "../client/resources.ts";
import { isRedundant, isWithheld, SNAPSHOT_KINDS, Snapshot } from "../cluster/snapshot.ts";
import { EVICTION_WEBHOOK } from "../eviction/names.ts";
import { fingerprint } from "../kube/fingerprint.ts";
import { KINDS } from "../kube/kinds.ts";
import { KEY } from "../kube/names.ts";
import { nameOf, namespaceOf } from "../kube/objects.ts";
import { shapeProblem } from "../kube/shape.ts";
import type { KubeObject, Pod } from "../kube/types.ts";
import type { SourceState } from "../telemetry/patrol-metrics.ts";
import { type Context, noteFailure } from "./context.ts";
import { REPAIRED } from "./names.ts";
import { type Reference, referenceTo } from "./notice.ts";
import { MINUTE } from "./pace.ts";
import { pack } from "./packed.ts";
import { PodGroups } from "./pod-groups.ts";
import { Registrations } from "./registrations.ts";

export interface Stored {
  reference: Reference;
  /** A hash of its metadata and spec, so that an object is not judged again when only its status changes. */
  print: number;
  /** The whole object, where its kind is judged. */
  packed?: string;
}

/** Only advice depends on this kind, so patrol works without the right to read it. */
const VALIDATING = "ValidatingWebhookConfiguration";

/** Lets another part of patrol hear the events of a watch too. */
export type ShareWatch = <T extends KubeObject>(kind: Kind, handler: WatchHandler<T>) => WatchHandler<T>;

/** The cluster, kept current by watches: the cache that `audit` reads once, and the objects to judge against it. */
export class ClusterCache {
  readonly view = new Snapshot();
  /** Namespaces that have changed since they were judged. */
  readonly changed = new Set<string>();
  readonly podGroups = new PodGroups(this.view, (namespace) => this.changed.add(namespace));
  /** When each workload with the repair annotation was repaired, by its uid. */
  readonly repaired = new Map<string, number>();
  /** Kubernetes' minor version, once it is known. */
  minor: number | undefined;
  /** Rises whenever a watch fails, so that work which spans a failure can be thrown away. */
  interruptions = 0;
  readonly #context: Context;
  readonly #share: ShareWatch;
  /** By Namespace, then by kind and name. */
  readonly #stored = new Map<string, Map<string, Stored>>();
  readonly #mutating = new Registrations(() => this.#changeAll());
  readonly #validating = new Registrations(() => this.#changeAll());
  readonly #sources: SourceState[] = [];

  constructor(context: Context, share: ShareWatch = (_, handler) => handler) {
    this.#context = context;
    this.#share = share;
    const { podGroups } = this;
    for (const kind of SNAPSHOT_KINDS)
      if (kind !== "Pod")
        this.#watch(kind, kind === "IngressClass" ? this.#sharedObjectsOf(kind) : this.#objectsOf(kind));
    this.#watch<Pod>("Pod", {
      listing: () => podGroups.clear(),
      put: (pod, isNew) => podGroups.put(pod, isNew),
      remove: (pod) => podGroups.remove(pod),
    });
    this.#watch("MutatingWebhookConfiguration", this.#mutating);
    this.#watch(VALIDATING, this.#validating);
    void pollVersion(
      context.api,
      { signal: context.signal, timing: context.pace },
      {
        put: (minor) => {
          this.minor = minor;
        },
        failed: (error) => noteFailure(context, "read", "version", error),
      },
    );
  }

  #watch<T extends KubeObject>(kind: Kind, handler: WatchHandler<T>): void {
    const { api, signal, pace } = this.#context;
    const source: SourceState = { kind, completeAt: undefined };
    this.#sources.push(source);
    const complete = (time: number) => {
      source.completeAt = time;
      this.view.withheld.delete(kind);
    };
    const failed = (error: unknown) => {
      // A cluster without the Gateway API has no HTTPRoutes, so the empty cache is complete.
      if (KINDS[kind].custom && hasStatus(error, 404)) {
        handler.listed?.(() => false);
        complete(Number.POSITIVE_INFINITY);
        return;
      }
      // An upgrade may bring this version before the role that lets it read these.
      if (isWithheld(kind, error) || (kind === VALIDATING && hasStatus(error, 403))) {
        if (!this.view.withheld.has(kind))
          this.#context.log.info({ kind }, "not allowed to read this kind; the advice that needs it is left out");
        source.completeAt = Number.POSITIVE_INFINITY;
        this.view.withheld.add(kind);
        return;
      }
      source.completeAt = undefined;
      this.interruptions++;
      noteFailure(this.#context, "read", kind, error);
    };
    // A watch that leaves out finished Pods never delivers the update that says how one finished.
    const query = kind === "Pod" ? undefined : KINDS[kind].selectors;
    void listAndWatch(api, { kind, query, signal, timing: pace }, this.#share(kind, { ...handler, complete, failed }));
  }

  #objectsOf(kind: Kind): WatchHandler<KubeObject> {
    return {
      put: (object) => this.#put({ ...object, apiVersion: resourceOf(kind).apiVersion }),
      remove: (object) => this.#remove(kind, namespaceOf(object), nameOf(object)),
      listed: (had) => {
        for (const objects of this.#stored.values()) {
          for (const { reference } of objects.values())
            if (reference.kind === kind && !had(reference.namespace, reference.name))
              this.#remove(kind, reference.namespace, reference.name);
        }
      },
    };
  }

  /** For a kind that belongs to no Namespace, and so bears on all of them. */
  #sharedObjectsOf(kind: Kind): WatchHandler<KubeObject> {
    return {
      put: (object) => {
        if (!shapeProblem(object)) this.view.take(object);
        this.#changeAll();
      },
      remove: (object) => {
        this.view.remove(kind, "", nameOf(object));
        this.#changeAll();
      },
      listed: (had) => {
        const before = this.view.count(kind);
        this.view.retain(kind, had);
        if (this.view.count(kind) < before) this.#changeAll();
      },
    };
  }

  #changeAll(): void {
    for (const namespace of this.namespaces()) this.changed.add(namespace);
  }

  #put(object: KubeObject & { spec?: unknown }): void {
    const reference = referenceTo(object);
    const { kind, namespace, name, uid } = reference;
    const print = fingerprint([{ ...object.metadata, resourceVersion: 0, managedFields: 0 }, object.spec]);
    if (shapeProblem(object) || isRedundant(object)) {
      this.#remove(kind, namespace, name);
      return;
    }
    const isSame = this.find(namespace, kind, name)?.print === print;
    // A quota's use changes with every Pod, so it waits for the next round to be judged.
    if (!isSame || kind === "ResourceQuota") this.view.take(object);
    if (isSame) return;
    const packed = isJudged(object) ? pack(object) : undefined;
    const objects = this.#stored.get(namespace) ?? new Map<string, Stored>();
    this.#stored.set(namespace, objects.set(`${kind}/${name}`, { reference, print, packed }));
    const repaired = Date.parse(object.metadata?.annotations?.[REPAIRED] ?? "");
    if (uid && repaired <= Date.now() + MINUTE) this.repaired.set(uid, repaired);
    this.changed.add(namespace);
  }

  #remove(kind: string, namespace: string, name: string): void {
    const objects = this.#stored.get(namespace);
    if (!objects?.delete(`${kind}/${name}`)) return;
    if (objects.size === 0) this.#stored.delete(namespace);
    this.view.remove(kind, namespace, name);
    this.changed.add(namespace);
  }

  get installed(): boolean {
    return !this.#mutating.isEmpty;
  }

  /** With no webhook registered the scope is unknown, and only a Namespace that asked for softlanding is covered. */
  covers(namespace: string): boolean {
    const metadata = this.view.namespace(namespace);
    if (!metadata) return false;
    if (!this.installed) return metadata.labels?.[KEY.enabled] === "true";
    return this.#mutating.covering(namespace, metadata.labels).length > 0;
  }

  /** Tells whether replace-first is installed for a Namespace. Absent if patrol may not read that. */
  get holdsEvictions(): ((namespace: string) => boolean) | undefined {
    if (!this.view.knows(VALIDATING)) return undefined;
    return (namespace) =>
      this.#validating
        .covering(namespace, this.view.namespace(namespace)?.labels)
        .some(({ name }) => name === EVICTION_WEBHOOK);
  }

  namespaces(): string[] {
    return [...this.#stored.keys()];
  }

  objectsIn(namespace: string): Stored[] {
    return [...(this.#stored.get(namespace)?.values() ?? [])];
  }

  find(namespace: string, kind: string, name: string): Stored | undefined {
    return this.#stored.get(namespace)?.get(`${kind}/${name}`);
  }

  sources(): readonly SourceState[] {
    return this.#sources;
  }

  /** The time up to which no change of any kind can be missing. There is none while a kind can't be read. */
  completeAt(): number | undefined {
    const oldest = Math.min(...this.#sources.map(({ completeAt }) => completeAt ?? 0));
    return oldest > 0 && this.minor !== undefined ? oldest : undefined;
  }
}
