import { setTimeout as sleep } from "node:timers/promises";
import { type Api, hasStatus } from "../client/api.ts";
import type { AdmissionState } from "../cluster/cluster.ts";
import { nameOf, namespaceOf } from "../kube/objects.ts";
import type { KubeObject } from "../kube/types.ts";
import type { Log } from "../telemetry/log.ts";
import type { Metrics } from "../telemetry/metrics.ts";
import { messageOf } from "../text/errors.ts";
import { clip } from "../text/printable.ts";
import { CallFailure, callsUntil } from "./calls.ts";
import { cleanUp } from "./cleanup.ts";
import { EvictionClient } from "./client.ts";
import type { EvictionContext } from "./context.ts";
import { DetachedPods, keyOf } from "./detached.ts";
import { StepReporter } from "./events.ts";
import { isOverdue } from "./hold.ts";
import { type Eviction, Judgement } from "./judge.ts";
import { RULE } from "./names.ts";
import { Retries, SLOW_LIMIT } from "./retries.ts";
import { type Ruling, ruling } from "./rulings.ts";
import type { CleanupStep } from "./state.ts";

/** Milliseconds between two rounds over the detached Pods: at least the first, and the second for each Pod. */
const ROUND = 2000;
const REST_PER_POD = 100;
/** Enough for the Pods of one Namespace to share their reads. */
const PODS_AT_ONCE = 16;
const CLEANUP_TIMEOUT = 40_000;

/** replace-first in one replica: it judges evictions, and cleans up after them. */
export class Replacer {
  readonly #shared: Omit<EvictionContext, "call">;
  readonly #log: Log;
  readonly #metrics: Metrics;
  readonly #retries = new Retries();
  readonly #running = new AbortController();

  constructor(api: Api, state: AdmissionState, log: Log, metrics: Metrics) {
    this.#log = log;
    this.#metrics = metrics;
    this.#shared = {
      state,
      client: new EvictionClient(api, (outcome) => metrics.liveReads.add(outcome)),
      steps: new StepReporter(api, log, metrics),
      detached: new DetachedPods(),
    };
    this.#shared.detached.watch(api, this.#running.signal, (error) => {
      metrics.watchErrors.add("Pod");
      log.warn({ kind: "Pod", error: messageOf(error) }, "cannot read the cluster; retrying");
    });
    void this.#cleanUpContinuously();
  }

  #contextUntil(deadline: number): EvictionContext {
    return { ...this.#shared, call: callsUntil(deadline) };
  }

  /** Settles by the eviction's deadline. It fails if the eviction has to pass without a verdict. */
  async judge(eviction: Eviction): Promise<Ruling> {
    const { namespace, deadline, dryRun } = eviction;
    const context = this.#contextUntil(deadline);
    if (dryRun) return new Judgement(context, eviction).run();

    const pod = clip(eviction.name, 253);
    const key = `${namespace}/${pod}`;
    const started = Date.now();
    const pause = Math.min(this.#retries.pauseFor(key, started), (deadline - started) / 4);
    if (pause > 0) await sleep(pause);
    const judgement = new Judgement(context, eviction, this.#retries.outOfPatience(key, started, deadline));
    try {
      const verdict = await judgement.run();
      this.#retries.answered(key, Date.now(), { refused: verdict.finding?.level === "deny", started });
      return verdict;
    } catch (failure) {
      if (!(failure instanceof CallFailure)) throw failure;
      const refused = judgement.refusesAfter(failure);
      this.#retries.answered(key, Date.now(), { refused, started, failure });
      const { call, status, timedOut } = failure;
      const line = { namespace, pod, call, status: status || undefined, timedOut };
      this.#log.warn(line, `an eviction could not be judged, and ${refused ? "has to be retried" : "was allowed"}`);
      if (!refused) throw failure;
      const message = `Pod ${pod} may be the last one that serves, and softlanding could not finish its review, because ${failure.message}. Retry: if this lasts for ${SLOW_LIMIT / 1000} s, the eviction passes.`;
      return ruling("deny", "slow", message);
    }
  }

  async #cleanUp(pod: KubeObject): Promise<CleanupStep | undefined> {
    const [namespace, name] = [namespaceOf(pod), nameOf(pod)];
    try {
      return await cleanUp(this.#contextUntil(Date.now() + CLEANUP_TIMEOUT), namespace, name);
    } catch (error) {
      // With these two, another replica or the drainer was quicker.
      if (!hasStatus(error, 404, 409))
        this.#log.warn({ namespace, pod: name, error: messageOf(error) }, "cannot clean up a detached Pod; retrying");
      return undefined;
    }
  }

  async #cleanUpContinuously(): Promise<void> {
    const { signal } = this.#running;
    let lastSteps = new Map<string, CleanupStep | undefined>();
    while (!signal.aborted) {
      const pods = this.#shared.detached.all();
      const { timeout } = this.#shared.state.policy.rules[RULE];
      const overdue = pods.filter(
        (pod) => isOverdue(pod, timeout, Date.now()) && lastSteps.get(keyOf(pod)) !== "await-start",
      );
      this.#metrics.detachedPods.set(pods.length);
      this.#metrics.overduePods.set(overdue.length);
      lastSteps = new Map();
      const due = pods.filter((pod) => !this.#retries.isRetryDue(keyOf(pod), Date.now()));
      for (let first = 0; first < due.length && !signal.aborted; first += PODS_AT_ONCE) {
        const some = due.slice(first, first + PODS_AT_ONCE);
        await Promise.all(some.map(async (pod) => lastSteps.set(keyOf(pod), await this.#cleanUp(pod))));
      }
      await sleep(Math.max(ROUND, due.length * REST_PER_POD), undefined, { signal }).catch(() => {});
    }
  }

  stop(): void {
    this.#running.abort();
  }
}
