import type { Api } from "../client/api.ts";
import { listAndWatch } from "../client/list-and-watch.ts";
import { Store } from "../cluster/store.ts";
import { ownerOf } from "../ecosystem/argo-rollouts.ts";
import { modelOfObject } from "../engine/pods.ts";
import { proxyIn } from "../envoy/proxy/container.ts";
import { graceOf } from "../kube/hooks.ts";
import { DEFAULT_MINOR, isReady, nameOf } from "../kube/objects.ts";
import { formatLabels } from "../kube/selectors.ts";
import type { EndpointSlice, Pod } from "../kube/types.ts";
import { DEFAULT_POLICY } from "../policy/policy.ts";
import { appsIn } from "../workload/layout.ts";
import { shutdownOf } from "../workload/shutdown.ts";
import type { Target } from "./target.ts";

/** The drill tells a Pod's app from its sidecars by the Pod alone. */
const NO_CLUSTER = { policy: DEFAULT_POLICY, view: new Store("files"), minor: DEFAULT_MINOR, now: 0, excluded: [] };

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
  at: Partial<Record<Moment, number>>;
}

/** Follows a Deployment's Pods and their endpoints. */
export class Rollout {
  readonly pods = new Map<string, PodHistory>();
  readonly #readyBySlice = new Map<string, Set<string>>();
  #started = false;

  /** Resolves once it knows how things stand. From then on, every change is an event. */
  async watch(api: Api, { namespace, deployment, services }: Target, signal: AbortSignal): Promise<void> {
    const name = nameOf(deployment);
    const pods = new Promise<void>((resolve, reject) => {
      const query = { labelSelector: formatLabels(deployment.spec.selector?.matchLabels ?? {}) };
      void listAndWatch<Pod>(
        api,
        { kind: "Pod", namespace, query, signal },
        {
          put: (pod) => ownerOf(pod.metadata)?.name === name && this.#see(pod),
          remove: (pod) => this.#mark(nameOf(pod), "gone"),
          listed: (had) => {
            for (const known of this.pods.keys()) if (!had(namespace, known)) this.#mark(known, "gone");
            resolve();
          },
          failed: reject,
        },
      ).then(resolve);
    });
    const slices = new Promise<void>((resolve, reject) => {
      if (services.length === 0) return resolve();
      const query = { labelSelector: `kubernetes.io/service-name in (${services.join(",")})` };
      void listAndWatch<EndpointSlice>(
        api,
        { kind: "EndpointSlice", namespace, query, signal },
        {
          put: (slice) => this.#seeEndpoints(nameOf(slice), slice.endpoints),
          remove: (slice) => this.#seeEndpoints(nameOf(slice), []),
          listed: () => resolve(),
          failed: reject,
        },
      ).then(resolve);
    });
    await Promise.all([pods, slices]);
    this.#started = true;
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
    const model = modelOfObject(pod, NO_CLUSTER);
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
