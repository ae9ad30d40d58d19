// The observer in patrol. Its reports become Events and counters.
import { listAndWatch } from "../client/list-and-watch.ts";
import type { Kind } from "../client/resources.ts";
import type { ReviewContext } from "../engine/finding.ts";
import { lookupIn } from "../observer/facts.ts";
import { feeding, HOOK_EVENTS, OBSERVED_KINDS } from "../observer/feed.ts";
import { type Observation, Observer } from "../observer/observer.ts";
import type { Outage, OutageStart, Report, Termination } from "../observer/reports.ts";
import type { EndingCounts, SourceState } from "../telemetry/patrol-metrics.ts";
import type { ClusterCache, ShareWatch } from "./cluster-cache.ts";
import { type Context, noteBug, noteFailure } from "./context.ts";
import type { Events } from "./events.ts";
import { PROBLEM_REASONS } from "./names.ts";
import { keyOf, type Reference } from "./notice.ts";
import { HOUR, pause } from "./pace.ts";

/** The cache leaves out the EndpointSlices that Kubernetes manages, and holds no Events. */
const OWN_KINDS: readonly Kind[] = ["EndpointSlice", "Event"];

type Counts = Omit<EndingCounts, "servicesDown">;

function referenceIn(cache: ClusterCache, namespace: string, kindAndName: string): Reference {
  const [kind = "", name = ""] = kindAndName.split("/");
  return cache.find(namespace, kind, name)?.reference ?? { kind, namespace, name };
}

export class Endings {
  /** The kinds that only the observer reads. */
  readonly sources: SourceState[] = [];
  readonly #context: Context;
  readonly #observer: Observer;
  readonly #counts = new Map<string, Counts>();
  /** When each workload's hook last failed, by the workload's uid. */
  readonly #hookFailures = new Map<string | undefined, number>();
  /** The seconds of each ongoing outage that have been counted, by NAMESPACE/SERVICE. */
  readonly #countedSeconds = new Map<string, number>();
  /** One object that can't be judged must not stop a watch that the audit depends on too. */
  readonly #guarded = {
    reduce: (observation: Observation): Report[] => {
      try {
        return this.#observer.reduce(observation);
      } catch (error) {
        noteBug(this.#context, "object" in observation ? observation.object.metadata?.namespace : undefined, error);
        return [];
      }
    },
  };

  constructor(context: Context, reviewContext: () => ReviewContext) {
    this.#context = context;
    this.#observer = new Observer(lookupIn(reviewContext), { keepsNames: false });
  }

  readonly share: ShareWatch = (kind, handler) =>
    OBSERVED_KINDS.includes(kind) && !OWN_KINDS.includes(kind) ? feeding(this.#guarded, kind, handler) : handler;

  /** True for an hour after a failure, or until a Pod of the workload ends cleanly. */
  readonly hookFailed = ({ uid }: Reference): boolean => uid !== undefined && this.#hookFailures.has(uid);

  #watch(kind: Kind): void {
    const { api, signal, pace } = this.#context;
    const source: SourceState = { kind, completeAt: undefined };
    if (kind === "Event") this.sources.push(source);
    const handler = feeding(this.#guarded, kind, {
      complete(time) {
        source.completeAt = time;
      },
      failed: (error) => {
        source.completeAt = undefined;
        noteFailure(this.#context, "read", kind, error);
      },
    });
    void listAndWatch(api, { kind, query: kind === "Event" ? HOOK_EVENTS : undefined, signal, timing: pace }, handler);
  }

  #countsOf(namespace: string): Counts {
    const none = { namespace, terminations: { patched: {}, unpatched: {} }, outages: 0, outageSeconds: 0 };
    const counts = this.#counts.get(namespace) ?? none;
    this.#counts.set(namespace, counts);
    return counts;
  }

  /** An outage adds its seconds as they pass, so that a long one shows before it ends. */
  #countSeconds({ namespace, service, seconds }: Outage): void {
    const key = `${namespace}/${service}`;
    const counted = this.#countedSeconds.get(key) ?? 0;
    this.#countsOf(namespace).outageSeconds += Math.max(0, seconds - counted);
    this.#countedSeconds.set(key, Math.max(seconds, counted));
  }

  countsIn(namespaces: readonly string[]): EndingCounts[] {
    const down = new Map(namespaces.map((namespace) => [namespace, 0]));
    for (const outage of this.#observer.ongoingOutages(Date.now())) {
      if (!down.has(outage.namespace)) continue;
      down.set(outage.namespace, (down.get(outage.namespace) ?? 0) + 1);
      this.#countSeconds(outage);
    }
    return [...down].map(([namespace, servicesDown]) => ({ ...this.#countsOf(namespace), servicesDown }));
  }

  #announce(events: Events, on: Reference, problem: keyof typeof PROBLEM_REASONS, text: string, times: number): void {
    const key = keyOf({ on, rule: "observer", reason: problem });
    events.count(
      { on, key, type: "Warning", reason: PROBLEM_REASONS[problem], message: `[${problem}] ${text}` },
      times,
    );
  }

  #noteTermination(report: Termination, cache: ClusterCache, events: Events): void {
    const { namespace, workload, pod, outcome, reason, message, fix, patched } = report;
    const counts = this.#countsOf(namespace).terminations[patched ? "patched" : "unpatched"];
    counts[outcome] = (counts[outcome] ?? 0) + 1;
    const on = referenceIn(cache, namespace, workload);
    if (outcome === "hook-failed") this.#hookFailures.set(on.uid, Date.now());
    if (outcome === "hook-failed" || (outcome === "clean" && this.#hookFailures.delete(on.uid)))
      cache.changed.add(namespace);
    // Where no Pod could take over, the Service's outage is the finding.
    if (outcome !== "clean" && outcome !== "unknown" && reason !== "no-takeover")
      this.#announce(events, on, outcome, `Pod ${pod}: ${message} ${fix}`, 1);
  }

  #noteOutage(report: Outage | OutageStart, cache: ClusterCache, events: Events): void {
    const { namespace, service, message, fix } = report;
    const begins = report.type === "outage-start";
    if (begins) this.#countsOf(namespace).outages++;
    else this.#countSeconds(report);
    this.#announce(
      events,
      referenceIn(cache, namespace, `Service/${service}`),
      "outage",
      `${message} ${fix}`,
      Number(begins),
    );
  }

  async run(cache: ClusterCache, events: Events, covers: (namespace: string) => boolean): Promise<void> {
    const { signal, pace, log } = this.#context;
    for (const kind of OWN_KINDS) this.#watch(kind);
    let recalled = false;
    while (!signal.aborted) {
      await pause(pace.tick, signal);
      if (!recalled && events.earlier) {
        for (const { uid, reason, at } of events.earlier)
          if (reason === PROBLEM_REASONS["hook-failed"]) this.#hookFailures.set(uid, at);
        recalled = true;
      }
      for (const report of this.#guarded.reduce({ type: "tick", at: Date.now() })) {
        if (covers(report.namespace)) {
          if (report.type === "termination") this.#noteTermination(report, cache, events);
          else this.#noteOutage(report, cache, events);
          const { message, fix: _, ...fields } = report;
          log[message ? "info" : "debug"]({ report: fields }, report.type);
        }
        if (report.type === "outage") this.#countedSeconds.delete(`${report.namespace}/${report.service}`);
      }
      for (const [uid, at] of this.#hookFailures) if (Date.now() - at > HOUR) this.#hookFailures.delete(uid);
      for (const namespace of this.#counts.keys()) if (!cache.view.namespace(namespace)) this.#counts.delete(namespace);
    }
  }
}
