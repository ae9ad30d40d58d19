// The watches behind `softlanding watch`. They only read.
import { type Api, hasStatus, unlessForbidden } from "../client/api.ts";
import { listAndWatch, type Timing, type WatchHandler } from "../client/list-and-watch.ts";
import type { Snapshot } from "../cluster/snapshot.ts";
import { KINDS, type Kind } from "../kube/kinds.ts";
import { nameOf, namespaceOf } from "../kube/objects.ts";
import type { KubeObject } from "../kube/types.ts";
import { feeding, HOOK_EVENTS, OBSERVED_KINDS, OWNER_KINDS } from "../observer/feed.ts";
import type { Observer } from "../observer/observer.ts";
import { messageOf } from "../text/errors.ts";
import type { Changes } from "./changes.ts";

/** Someone is waiting for the reports, so a broken watch is retried sooner than a server's. */
const TIMING: Timing = { watch: 30_000, firstRetry: 250, longestRetry: 2000 };

/** What the model needs to tell how requests reach a Pod. */
const ROUTING: readonly Kind[] = [
  "Ingress",
  "IngressClass",
  "HTTPRoute",
  "GRPCRoute",
  "Gateway",
  "HorizontalPodAutoscaler",
];

const NO_WORKLOAD = "a scale-down can't always be told from an outage, and some endings are unknown";
/** What is lost without each kind. A refusal of any other kind costs too little to mention. */
const NEEDED_FOR: Partial<Record<Kind, string>> = {
  Event: "a failed hook can't be seen, and the ending of a Pod with a hook is unknown",
  EndpointSlice: "outages can't be seen",
  Service: "outages can't be seen, and an early exit is unknown",
  Ingress: "a cloud load balancer's longer drain time may be missed",
  Deployment: NO_WORKLOAD,
  StatefulSet: NO_WORKLOAD,
  DaemonSet: NO_WORKLOAD,
};

export interface WatchSetup {
  api: Api;
  /** Absent for all Namespaces. */
  namespace: string | undefined;
  view: Snapshot;
  observer: Observer;
  changes: Changes;
  signal: AbortSignal;
  warn(message: string): void;
}

export class Watches {
  /** The kinds that may not be read, and matter. */
  readonly refused: Kind[] = [];
  readonly #setup: WatchSetup;
  readonly #failing = new Set<Kind>();
  readonly #unserved = new Set<Kind>();

  constructor(setup: WatchSetup) {
    this.#setup = setup;
  }

  /** Resolves once every watch is open. Pods come last, so that each is judged with its Services in view. */
  async start(): Promise<void> {
    const { api, namespace, view } = this.#setup;
    // A user with a role in one Namespace may get it, but not watch it.
    const own = namespace && (await api.find("Namespace", undefined, namespace).catch(unlessForbidden));
    if (own) view.take(own);
    const others = [...OBSERVED_KINDS.filter((kind) => kind !== "Pod"), ...ROUTING];
    await Promise.all(others.map((kind) => this.#watch(kind)));
    await this.#watch("Pod");
  }

  #intoView(kind: Kind): Partial<WatchHandler<KubeObject>> {
    const { view, changes } = this.#setup;
    if (kind === "Pod" || kind === "Event" || kind === "EndpointSlice") return {};
    const isOwner = OWNER_KINDS.includes(kind);
    return {
      put(object) {
        view.take({ ...object, apiVersion: KINDS[kind].apiVersion });
        if (isOwner) changes.put(object);
      },
      remove(object) {
        view.remove(kind, namespaceOf(object), nameOf(object));
        if (isOwner) changes.remove(object);
      },
      listed(had) {
        view.retain(kind, had);
        if (isOwner) changes.retain(kind, had);
      },
    };
  }

  #refuse(kind: Kind, error: unknown): void {
    const { view, warn } = this.#setup;
    this.#unserved.add(kind);
    if (!hasStatus(error, 403)) return;
    view.skipped.add(kind);
    if (!NEEDED_FOR[kind]) return;
    this.refused.push(kind);
    warn(`You may not list and watch ${KINDS[kind].plural}, so ${NEEDED_FOR[kind]}.`);
  }

  /** Says once that the connection is lost, and once that it is back, however many watches it takes with it. */
  #setFailing(kind: Kind, error?: unknown): void {
    const before = this.#failing.size;
    this.#failing[error === undefined ? "delete" : "add"](kind);
    if (before === 0 && this.#failing.size > 0)
      this.#setup.warn(`The watch was interrupted (${messageOf(error)}). Retrying.`);
    if (before > 0 && this.#failing.size === 0) this.#setup.warn("The watch has resumed.");
  }

  #watch(kind: Kind): Promise<void> {
    const { api, namespace, observer } = this.#setup;
    const refusal = new AbortController();
    const signal = AbortSignal.any([this.#setup.signal, refusal.signal]);
    const ofNamespace = { fieldSelector: namespace && `metadata.name=${namespace}` };
    const query = { Event: HOOK_EVENTS, Namespace: ofNamespace, ReplicaSet: KINDS.ReplicaSet.selectors }[
      kind as string
    ];
    const scope = KINDS[kind].clusterScoped ? undefined : namespace;
    return new Promise((resolve, reject) => {
      // The first call follows the list, and the second the opening of the watch, which is a permission of its own.
      let calls = 0;
      const own: Partial<WatchHandler<KubeObject>> = {
        ...this.#intoView(kind),
        current: () => {
          this.#setFailing(kind);
          if (++calls > 1) resolve();
        },
        failed: (error) => {
          // An API server that is starting up refuses everything for a moment, so only a first refusal is final.
          if (calls > 1 || !hasStatus(error, 403, 404))
            return this.#setFailing(kind, hasStatus(error, 410) ? undefined : error);
          if (kind === "Pod") reject(error);
          else this.#refuse(kind, error);
          refusal.abort();
        },
      };
      const handler = OBSERVED_KINDS.includes(kind) ? feeding(observer, kind, own) : (own as WatchHandler<KubeObject>);
      void listAndWatch(api, { kind, namespace: scope, query, signal, timing: TIMING }, handler).then(resolve);
    });
  }

  /** Reads the workloads afresh, since a watch may not have delivered a command's last write yet. */
  async refreshWorkloads(): Promise<void> {
    const { api, namespace, changes, signal } = this.#setup;
    for (const kind of OWNER_KINDS.filter((each) => !this.#unserved.has(each)))
      for await (const { items } of api.pages(kind, namespace, KINDS[kind].selectors, { signal }))
        for (const object of items) changes.catchUp(object);
  }
}
