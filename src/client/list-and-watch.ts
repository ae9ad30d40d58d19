import { setTimeout as sleep } from "node:timers/promises";
import type { KubeObject } from "../kube/types.ts";
import { type Api, ApiError, hasStatus } from "./api.ts";
import { type Kind, pathOf, type Query, withQuery } from "./resources.ts";

export interface Timing {
  /** Milliseconds after which the server is asked to end a watch. One that stays silent for much longer is dead. */
  watch: number;
  firstRetry: number;
  longestRetry: number;
}

export const TIMING: Timing = { watch: 30_000, firstRetry: 500, longestRetry: 30_000 };
const VERSION_INTERVAL = 600_000;
/** A cache lists all its kinds at once, and the pages that are in memory together decide its peak. */
const CACHE_PAGE_SIZE = 100;

export interface WatchHandler<T> {
  /** `isNew` says that the object has not been put since the last list began. */
  put(object: T, isNew: boolean): void;
  remove(object: T): void;
  /** A full list begins. */
  listing?(): void;
  /** A full list has been put. Whatever it did not hold is gone. Without this, no names are kept during a list. */
  listed?(had: (namespace: string, name: string) => boolean): void;
  /** The server has shown that nothing was missed up to now. */
  current?(): void;
  /** A list or a watch has run to its end, so every change up to `time` has been put. An open watch may yet hang. */
  complete?(time: number): void;
  failed?(error: unknown): void;
}

export interface WatchOptions {
  kind: Kind;
  namespace?: string;
  query?: Query;
  signal: AbortSignal;
  timing?: Timing;
}

/** Waits twice as long after each failure, with jitter so that replicas don't return together. */
export function backOff(failures: number, { firstRetry, longestRetry }: Timing, error: unknown): number {
  const delay = Math.min(longestRetry, firstRetry * 2 ** (failures - 1)) * (0.75 + Math.random() / 4);
  return Math.max(delay, error instanceof ApiError ? Math.min(error.retryAfter, longestRetry) : 0);
}

async function list<T extends KubeObject>(
  api: Api,
  { kind, namespace, query, signal, timing = TIMING }: WatchOptions,
  handler: WatchHandler<T>,
): Promise<string> {
  const seen = new Set<string>();
  const started = Date.now();
  let version = "";
  handler.listing?.();
  const paged = { ...query, limit: CACHE_PAGE_SIZE };
  for await (const page of api.pages<T>(kind, namespace, paged, { signal, silence: timing.watch })) {
    for (const item of page.items) {
      if (handler.listed) seen.add(`${item.metadata?.namespace ?? item.metadata?.name}/${item.metadata?.name}`);
      handler.put(item, true);
    }
    version = page.version;
  }
  handler.listed?.((space, name) => seen.has(`${space}/${name}`));
  handler.complete?.(started);
  return version;
}

/** Lists a kind and then watches it, through every failure, until the signal ends it. */
export async function listAndWatch<T extends KubeObject>(
  api: Api,
  options: WatchOptions,
  handler: WatchHandler<T>,
): Promise<void> {
  const { kind, namespace, query, signal, timing = TIMING } = options;
  let version: string | undefined;
  let failures = 0;
  while (!signal.aborted) {
    try {
      if (version === undefined) {
        version = await list(api, options, handler);
        handler.current?.();
      }
      const started = Date.now();
      const watch = {
        ...query,
        watch: true,
        allowWatchBookmarks: true,
        resourceVersion: version,
        timeoutSeconds: Math.ceil(timing.watch / 1000),
      };
      const call = { signal, silence: Math.ceil(timing.watch / 1000) * 1200 };
      for await (const line of api.lines(withQuery(pathOf(kind, namespace), watch), call, handler.current)) {
        const { type, object } = JSON.parse(line);
        if (type === "ERROR") throw new ApiError(object.code ?? 500, object.message ?? "the watch failed");
        object.kind = kind;
        if (type === "DELETED") handler.remove(object);
        else if (type !== "BOOKMARK") handler.put(object, type === "ADDED");
        version = object.metadata?.resourceVersion ?? version;
        failures = 0;
        handler.current?.();
      }
      if (Date.now() - started < timing.firstRetry) throw new ApiError(0, "the watch ended at once");
      failures = 0;
      handler.complete?.(Date.now());
      handler.current?.();
    } catch (error) {
      if (signal.aborted) return;
      // Too old to resume from, or from the future after etcd was restored; or the kind's CRD has gone.
      if (hasStatus(error, 404, 410) || (hasStatus(error, 504) && /resource version/i.test(error.message)))
        version = undefined;
      handler.failed?.(error);
      await sleep(backOff(++failures, timing, error), undefined, { signal }).catch(() => {});
    }
  }
}

/** Asks for Kubernetes' minor version again and again, since a control plane is upgraded under a running server. */
export async function pollVersion(
  api: Api,
  { signal, timing = TIMING }: Pick<WatchOptions, "signal" | "timing">,
  handler: { put(minor: number): void; failed(error: unknown): void },
): Promise<void> {
  for (let failures = 0; !signal.aborted; ) {
    let wait = VERSION_INTERVAL;
    try {
      handler.put((await api.version({ signal, silence: timing.watch })).minor);
      failures = 0;
    } catch (error) {
      if (signal.aborted) return;
      handler.failed(error);
      wait = backOff(++failures, timing, error);
    }
    await sleep(wait, undefined, { signal }).catch(() => {});
  }
}
