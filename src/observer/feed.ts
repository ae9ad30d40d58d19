// Connects watches to an observer.
import { hasStatus } from "../client/api.ts";
import type { WatchHandler } from "../client/list-and-watch.ts";
import type { Kind, Query } from "../client/resources.ts";
import type { KubeObject } from "../kube/types.ts";
import { HOOK_FAILED } from "./objects.ts";
import type { Observer } from "./observer.ts";
import type { SourceStatus } from "./sources.ts";

/** Of all Events, the observer needs only these. */
export const HOOK_EVENTS: Query = { fieldSelector: `reason=${HOOK_FAILED}` };

/** The kinds whose replica counts say whether a Pod is still wanted. */
export const OWNER_KINDS: readonly Kind[] = [
  "Deployment",
  "StatefulSet",
  "DaemonSet",
  "ReplicaSet",
  "ReplicationController",
  "Rollout",
  "DeploymentConfig",
];

/** Pods must be watched with no selector on their phase, or their last update, with the exit codes, is lost. */
export const OBSERVED_KINDS: readonly Kind[] = [
  "Namespace",
  ...OWNER_KINDS,
  "Service",
  "EndpointSlice",
  "Event",
  "Pod",
];

/** A handler that passes one kind's watch on to `observer`, after `first` has seen each event. */
export function feeding<T extends KubeObject>(
  observer: Pick<Observer, "reduce">,
  kind: Kind,
  first: Partial<WatchHandler<T>> = {},
): WatchHandler<T> {
  let status: SourceStatus;
  // `current` is called after the list, and again once the watch is open, which is a permission of its own.
  let [listedBefore, hasWatched] = [false, false];
  let had: ((namespace: string, name: string) => boolean) | undefined;
  const become = (next: SourceStatus) => {
    status = next;
    observer.reduce({ type: "source", kind, status, at: Date.now() });
  };
  const listed: WatchHandler<T>["listed"] = (inList) => {
    first.listed?.(inList);
    had = inList;
  };
  become("listing");
  return {
    put(object, isNew) {
      first.put?.(object, isNew);
      observer.reduce({ type: "put", object, at: Date.now() });
    },
    remove(object) {
      first.remove?.(object);
      observer.reduce({ type: "remove", object, at: Date.now() });
    },
    listing() {
      first.listing?.();
      if (status !== "denied") become("listing");
    },
    // The observer follows a list of Pods itself, in less memory than their names would take.
    listed: kind === "Pod" && !first.listed ? undefined : listed,
    complete(time) {
      first.complete?.(time);
      if (status !== "listing" && status !== "denied") return;
      observer.reduce({ type: "listed", kind, had: had ?? (() => true), at: Date.now() });
      [status, had] = ["live", undefined];
    },
    current() {
      first.current?.();
      hasWatched ||= listedBefore;
      listedBefore = true;
      if (status !== "live") become("live");
    },
    failed(error) {
      first.failed?.(error);
      // An API server that is starting up refuses everything for a moment. A kind that it doesn't serve gives 404.
      become(!hasWatched && hasStatus(error, 403, 404) ? "denied" : "failing");
    },
  };
}
