import { setTimeout as sleep } from "node:timers/promises";
import { type Api, hasStatus } from "../client/api.ts";
import { listAndWatch } from "../client/list-and-watch.ts";
import { type AdmissionState, currentContext } from "../cluster/cluster.ts";
import { nameOf, namespaceOf } from "../kube/objects.ts";
import type { KubeObject, Pod } from "../kube/types.ts";
import type { Log } from "../telemetry/log.ts";
import type { Metrics } from "../telemetry/metrics.ts";
import { messageOf } from "../text/errors.ts";
import { cleanUp } from "./cleanup.ts";
import { EvictionClient } from "./client.ts";
import type { EvictionContext } from "./context.ts";
import { StepReporter } from "./events.ts";
import { DETACHED, isDetached, isOverdue } from "./hold.ts";
import { type Eviction, judgeEviction, type Ruling } from "./judge.ts";
import { RULE } from "./names.ts";

/** Milliseconds between two rounds over the detached Pods. */
const ROUND = 2000;

/** replace-first in one replica: it judges evictions, and watches the detached Pods, and no others, to clean up. */
export class Replacer {
  readonly #context: EvictionContext;
  readonly #state: AdmissionState;
  readonly #log: Log;
  readonly #metrics: Metrics;
  readonly #detached = new Map<string, KubeObject>();
  readonly #running = new AbortController();

  constructor(api: Api, state: AdmissionState, log: Log, metrics: Metrics) {
    this.#state = state;
    this.#log = log;
    this.#metrics = metrics;
    this.#context = {
      client: new EvictionClient(api, (outcome) => metrics.liveReads.add(outcome)),
      steps: new StepReporter(api, log, metrics),
      async reviewContextOf(pod) {
        await state.cluster.fill(pod);
        return currentContext(state);
      },
    };
    this.#watch(api);
    void this.#cleanUpContinuously();
  }

  judge(eviction: Eviction): Promise<Ruling> {
    return judgeEviction(this.#context, eviction);
  }

  #watch(api: Api): void {
    const keyOf = (pod: Pod) => `${namespaceOf(pod)}/${nameOf(pod)}`;
    void listAndWatch<Pod>(
      api,
      { kind: "Pod", query: { labelSelector: DETACHED }, signal: this.#running.signal },
      {
        put: (pod) => {
          const { name, namespace, annotations, deletionTimestamp } = pod.metadata ?? {};
          if (!isDetached(pod) || deletionTimestamp) this.#detached.delete(keyOf(pod));
          else this.#detached.set(keyOf(pod), { metadata: { name, namespace, annotations } });
        },
        remove: (pod) => this.#detached.delete(keyOf(pod)),
        listed: (had) => {
          for (const [key, pod] of this.#detached) if (!had(namespaceOf(pod), nameOf(pod))) this.#detached.delete(key);
        },
        failed: (error) => {
          this.#metrics.watchErrors.add("Pod");
          this.#log.warn({ kind: "Pod", error: messageOf(error) }, "cannot read the cluster; retrying");
        },
      },
    );
  }

  async #cleanUpContinuously(): Promise<void> {
    const { signal } = this.#running;
    while (!signal.aborted) {
      const pods = [...this.#detached.values()];
      const { timeout } = this.#state.policy.rules[RULE];
      this.#metrics.detachedPods.set(pods.length);
      this.#metrics.overduePods.set(pods.filter((pod) => isOverdue(pod, timeout, Date.now())).length);
      for (const pod of pods) {
        if (signal.aborted) return;
        await cleanUp(this.#context, namespaceOf(pod), nameOf(pod)).catch((error) => {
          // Another replica or the drainer was quicker.
          if (hasStatus(error, 404, 409)) return;
          const where = { namespace: namespaceOf(pod), pod: nameOf(pod) };
          this.#log.warn({ ...where, error: messageOf(error) }, "cannot clean up a detached Pod; retrying");
        });
      }
      await sleep(ROUND, undefined, { signal }).catch(() => {});
    }
  }

  stop(): void {
    this.#running.abort();
  }
}
