import type { ReviewContext } from "../engine/finding.ts";
import { DEFAULT_MINOR } from "../kube/objects.ts";
import type { Policy } from "../policy/policy.ts";
import type { PatrolState } from "../telemetry/patrol-metrics.ts";
import { auditNamespace, auditUncovered } from "./audit.ts";
import { ClusterCache } from "./cluster-cache.ts";
import { type Context, noteBug } from "./context.ts";
import { Endings } from "./endings.ts";
import { Events } from "./events.ts";
import { FindingStore } from "./finding-store.ts";
import { pause } from "./pace.ts";
import { Repairer } from "./repair.ts";
import { Reports } from "./reports.ts";

/** A round is repeated after this many times its own length, so that an idle patrol takes 2% of a core. */
const ROUND_REST = 50;
/** The same after judging what has changed, up to a limit that keeps a stranded Pod's report within its minute. */
const CHANGE_REST = 4;
const LONGEST_REST_TICKS = 8;

export interface PatrolOptions {
  policy: Policy;
  /** Namespaces that are left alone. */
  excluded: readonly string[];
  repair: boolean;
}

/** The continuous audit. It checks what changes, and periodically everything, since exceptions expire with no change. */
export class Patrol {
  /** Settles when the context's signal has ended every loop, and fails if one of them does. */
  readonly running: Promise<unknown>;
  readonly #context: Context;
  readonly #excluded: readonly string[];
  readonly #cache: ClusterCache;
  readonly #findingStore = new FindingStore();
  readonly #events: Events;
  readonly #endings: Endings;
  #policy: Policy;
  #lastRound = 0;
  #nextRound = 0;

  constructor(context: Context, { policy, excluded, repair }: PatrolOptions) {
    this.#context = context;
    this.#policy = policy;
    this.#excluded = excluded;
    this.#endings = new Endings(context, () => this.#reviewContext());
    this.#cache = new ClusterCache(context, this.#endings.share);
    this.#events = new Events(context, this.#findingStore);
    this.running = Promise.all([
      this.#run(),
      this.#events.run(),
      this.#endings.run(this.#cache, this.#events, (namespace) => this.#covers(namespace)),
      new Reports(context, this.#findingStore).run(() => this.#lastRound > 0),
      repair && new Repairer(context, this.#cache, this.#events, () => this.#reviewContext()).run(this.#findingStore),
    ]);
  }

  adopt(policy: Policy): void {
    this.#policy = policy;
    this.#nextRound = 0;
  }

  #reviewContext(): ReviewContext {
    const { view, minor = DEFAULT_MINOR, holdsEvictions } = this.#cache;
    const [policy, excluded] = [this.#policy, this.#excluded];
    return { policy, view, minor, now: Date.now(), excluded, wholeSet: true, holdsEvictions };
  }

  #covers(namespace: string): boolean {
    return !this.#excluded.includes(namespace) && this.#cache.covers(namespace);
  }

  async #judge(namespace: string): Promise<void> {
    const failed = (error: unknown) => noteBug(this.#context, namespace, error);
    this.#cache.changed.delete(namespace);
    const reviewContext = this.#reviewContext();
    const result = this.#covers(namespace)
      ? await auditNamespace(namespace, this.#cache, reviewContext, { failed, hookFailed: this.#endings.hookFailed })
      : auditUncovered(namespace, this.#cache, reviewContext);
    this.#findingStore.enter(namespace, result, Date.now());
  }

  /** Audits the Namespaces that are due, and confirms the results if no watch failed meanwhile. */
  async #pass(): Promise<void> {
    const { pace, log } = this.#context;
    const [cache, findingStore] = [this.#cache, this.#findingStore];
    const [started, completeAt, interruptions, policy] = [
      Date.now(),
      cache.completeAt(),
      cache.interruptions,
      this.#policy,
    ];
    if (completeAt === undefined) return;
    const isRound = started >= this.#nextRound;
    const due = isRound
      ? [...cache.namespaces(), ...findingStore.namespaces()]
      : findingStore.namespaces().filter((namespace) => findingStore.resultOf(namespace).due <= started);
    for (const namespace of new Set([...cache.changed, ...due])) await this.#judge(namespace);
    if (cache.interruptions !== interruptions) {
      this.#nextRound = 0;
      return;
    }

    const now = Date.now();
    // The first round follows the lists at once, so there is nothing to wait for.
    if (this.#lastRound === 0) {
      findingStore.confirm(now, 0);
      log.info(
        { findings: [...findingStore.active()].length, webhook: cache.installed, ms: now - started },
        "first round",
      );
    } else findingStore.confirm(Math.min(completeAt, started - pace.settle), now);
    if (!isRound) return;
    const [least, most] = pace.rounds;
    this.#lastRound = now;
    if (policy === this.#policy) this.#nextRound = now + Math.min(most, Math.max(least, (now - started) * ROUND_REST));
  }

  async #run(): Promise<void> {
    const { signal, pace } = this.#context;
    while (!signal.aborted) {
      const started = Date.now();
      await this.#pass();
      await pause(pace.tick + Math.min((Date.now() - started) * CHANGE_REST, pace.tick * LONGEST_REST_TICKS), signal);
    }
  }

  /** Why patrol is not doing its work, if it is not. */
  trouble(): string | undefined {
    if (Date.now() - this.#lastRound < this.#context.pace.stalled) return undefined;
    const unread = this.#cache.sources().flatMap(({ kind, completeAt }) => (completeAt === undefined ? kind : []));
    return `waiting for ${unread.length > 0 ? `the cluster: ${unread.join(", ")}` : "a full round"}`;
  }

  state(): PatrolState {
    const findingStore = this.#findingStore;
    const covered = this.#cache.namespaces().filter((namespace) => this.#covers(namespace));
    return {
      lastRound: this.#lastRound,
      sources: [...this.#cache.sources(), ...this.#endings.sources],
      covered: covered.length,
      endings: this.#endings.countsIn(covered),
      backlog: this.#events.backlog,
      findings: [...findingStore.active()].map(({ rule, on }) => ({ rule, namespace: on.namespace })),
      leftDetached: [...findingStore.active()].flatMap(({ reason, on }) =>
        reason === "left-detached" ? on.namespace : [],
      ),
      pods: findingStore.namespaces().map((namespace) => ({ namespace, ...findingStore.resultOf(namespace) })),
    };
  }
}
