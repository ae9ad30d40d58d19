import { type Api, unlessForbidden } from "../client/api.ts";
import { listAndWatch, type WatchHandler } from "../client/list-and-watch.ts";
import type { Kind, Query } from "../client/resources.ts";
import { Store } from "../cluster/store.ts";
import { ownerOf } from "../ecosystem/argo-rollouts.ts";
import { modelOfObject } from "../engine/pods.ts";
import { proxyIn } from "../envoy/proxy/container.ts";
import { graceOf } from "../kube/hooks.ts";
import { DEFAULT_MINOR, isReady, nameOf } from "../kube/objects.ts";
import { formatLabels, SERVICE_NAME } from "../kube/selectors.ts";
import type { EndpointSlice, KubeObject, Pod, Workload } from "../kube/types.ts";
import { lookupIn } from "../observer/facts.ts";
import { feeding, HOOK_EVENTS } from "../observer/feed.ts";
import { Observer } from "../observer/observer.ts";
import type { Outage, Termination } from "../observer/reports.ts";
import { DEFAULT_POLICY } from "../policy/policy.ts";
import { appsIn } from "../workload/layout.ts";
import { shutdownOf } from "../workload/shutdown.ts";
import type { Target } from "./target.ts";

export const MOMENTS = ["created", "ready", "added", "held", "deleted", "removed", "exited", "gone"] as const;
export type Moment = (typeof MOMENTS)[number];

/**
 * What happened to one Pod, and when this machine heard of it. `added` and `removed` are its endpoint's, and `held` is
 * the first refusal of its eviction.
 */
export interface PodHistory {
  name: string;
  /** Whether it was there before the restart. */
  old: boolean;
  /** Seconds that its app waits before SIGTERM, as far as that can be read. */
  wait: number;
  grace: number;
  probed: boolean;
  /** Whether it has the sidecar of `drain-hook: proxy`. */
  proxied: boolean;
  exitCode?: number;
  /** The observer's report, once the Pod has ended. */
  ending?: Termination;
  at: Partial<Record<Moment, number>>;
}

/** Follows a Deployment's Pods and their endpoints. */
export class Rollout {
  readonly pods = new Map<string, PodHistory>();
  readonly #readyBySlice = new Map<string, Set<string>>();
  readonly #outages: Outage[] = [];
  readonly #context = { policy: DEFAULT_POLICY, view: new Store("files"), minor: DEFAULT_MINOR, now: 0, excluded: [] };
  readonly #observer = new Observer(lookupIn(() => this.#context));
  #started = false;

  /** Resolves once it knows how things stand. From then on, every change is an event. */
  async watch(api: Api, { namespace, deployment, services }: Target, signal: AbortSignal): Promise<void> {
    const name = nameOf(deployment);
    for (const object of [deployment, ...services]) this.#context.view.put(object);
    this.seeDeployment(deployment);
    this.#observer.reduce({ type: "source", kind: "Service", status: "live", at: 0 });
    const watch = <T extends KubeObject>(kind: Kind, query: Query, own: Partial<WatchHandler<T>>) =>
      new Promise<void>((resolve, reject) => {
        const handler = feeding(this.#observer, kind, { failed: reject, ...own, complete: () => resolve() });
        void listAndWatch<T>(api, { kind, namespace, query, signal }, handler).then(resolve);
      });
    await Promise.all([
      watch<Pod>(
        "Pod",
        { labelSelector: formatLabels(deployment.spec.selector?.matchLabels ?? {}) },
        {
          put: (pod) => ownerOf(pod.metadata)?.name === name && this.#see(pod),
          remove: (pod) => this.#mark(nameOf(pod), "gone"),
          listed: (had) => {
            for (const known of this.pods.keys()) if (!had(namespace, known)) this.#mark(known, "gone");
          },
        },
      ),
      services.length > 0 &&
        watch<EndpointSlice>(
          "EndpointSlice",
          { labelSelector: `${SERVICE_NAME} in (${services.map(nameOf).join(",")})` },
          {
            put: (slice) => this.#seeEndpoints(nameOf(slice), slice.endpoints),
            remove: (slice) => this.#seeEndpoints(nameOf(slice), []),
          },
        ),
      // Without Events the drill still runs, but can't see a failed hook.
      watch("Event", HOOK_EVENTS, {}).catch(unlessForbidden),
    ]);
    this.#started = true;
  }

  /** A drill may get its Deployment, but need not be allowed to watch it. */
  seeDeployment(deployment: Workload): void {
    this.#observer.reduce({ type: "put", object: { ...deployment, kind: "Deployment" }, at: Date.now() });
  }

  /** Takes in the observer's reports. Returns whether it has none left to make on what has happened. */
  observe(): boolean {
    for (const report of this.#observer.reduce({ type: "tick", at: Date.now() })) {
      const history = report.type === "termination" && this.pods.get(report.pod);
      if (history) history.ending = report;
      if (report.type === "outage") this.#outages.push(report);
    }
    return this.#observer.isSettled(Date.now());
  }

  get outages(): Outage[] {
    return [...this.#outages, ...this.#observer.ongoingOutages(Date.now())];
  }

  /** Marks the Pods that the drill has to replace. */
  begin(): void {
    for (const history of this.pods.values()) history.old = true;
  }

  get oldPodsLeft(): string[] {
    return [...this.pods.values()].flatMap(({ name, old, at }) => (old && at.gone === undefined ? name : []));
  }

  markHeld(name: string): void {
    this.#mark(name, "held");
  }

  #mark(name: string, moment: Moment): void {
    const history = this.pods.get(name);
    if (history && this.#started) history.at[moment] ??= Date.now();
  }

  #see(pod: Pod): void {
    const name = nameOf(pod);
    const model = modelOfObject(pod, this.#context);
    const apps = appsIn(model);
    const finished = pod.status?.phase === "Failed" || pod.status?.phase === "Succeeded";
    let history = this.pods.get(name);
    if (!history) {
      // An evicted Pod's remains never go away.
      if (finished) return;
      const stops = shutdownOf(pod, model, false).filter(({ role }) => role === "app");
      const wait = Math.max(0, ...stops.map(({ term }) => term));
      history = {
        name,
        old: false,
        wait,
        grace: graceOf(pod.spec),
        probed: apps.some((app) => app.readinessProbe),
        proxied: proxyIn(pod.spec) !== undefined,
        at: {},
      };
      this.pods.set(name, history);
      this.#mark(name, "created");
    }
    if (isReady(pod) && history.at.created !== undefined) this.#mark(name, "ready");
    if (!pod.metadata?.deletionTimestamp) return;
    this.#mark(name, "deleted");
    for (const { name: container, state } of pod.status?.containerStatuses ?? []) {
      if (!state?.terminated || !apps.some((app) => app.name === container)) continue;
      this.#mark(name, "exited");
      history.exitCode ||= state.terminated.exitCode;
    }
  }

  #seeEndpoints(slice: string, endpoints: EndpointSlice["endpoints"]): void {
    const ready = () => new Set([...this.#readyBySlice.values()].flatMap((names) => [...names]));
    const before = ready();
    this.#readyBySlice.set(
      slice,
      new Set(
        endpoints?.flatMap(({ conditions, targetRef }) => (conditions?.ready === false ? [] : (targetRef?.name ?? []))),
      ),
    );
    const after = ready();
    for (const name of after) if (!before.has(name)) this.#mark(name, "added");
    for (const name of before) if (!after.has(name)) this.#mark(name, "removed");
  }
}
