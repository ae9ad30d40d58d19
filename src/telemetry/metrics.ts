import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";
import type { CacheState } from "../cluster/cluster.ts";

const DURATION_BUCKETS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5];
const MOST_NAMESPACES = 1000;

/** A counter that is cheap to raise: prom-client checks and hashes its labels on every call, this only on a scrape. */
export class Tally {
  readonly #pending = new Map<string, number>();

  constructor(registry: Registry, name: string, help: string, labelNames: string[]) {
    const pending = this.#pending;
    new Counter({
      name,
      help,
      labelNames,
      registers: [registry],
      collect() {
        for (const [key, amount] of pending) this.labels(...(labelNames.length > 0 ? key.split(" ") : [])).inc(amount);
        pending.clear();
      },
    });
  }

  /** `labels` are the values in order, with spaces between. None may be unchecked user input. */
  add(labels = "", amount = 1): void {
    this.#pending.set(labels, (this.#pending.get(labels) ?? 0) + amount);
  }
}

export function createMetrics(cacheState: () => CacheState[]) {
  const registry = new Registry();
  const registers = [registry];
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 100 });
  const tally = (name: string, help: string, ...labels: string[]) =>
    new Tally(registry, `softlanding_${name}_total`, help, labels);
  const gauge = (name: string, help: string) => new Gauge({ name: `softlanding_${name}`, help, registers });
  const byKind = (name: string, help: string, value: (state: CacheState) => number | boolean) =>
    new Gauge({
      name: `softlanding_cache_${name}`,
      help,
      labelNames: ["kind"],
      registers,
      collect() {
        this.reset();
        for (const state of cacheState()) this.set({ kind: state.kind }, Number(value(state)));
      },
    });

  byKind("objects", "Objects in the cache.", (state) => state.objects);
  byKind("synced", "1 once the kind has been listed in full.", (state) => state.synced);
  byKind("connected", "1 while the kind's watch is working.", (state) => state.connected);
  byKind(
    "current_timestamp_seconds",
    "When the API server last showed the cache to be complete.",
    (state) => state.currentAt / 1000,
  );

  const namespaces = new Set<string>();
  const metrics = {
    registry,
    reviews: tally("reviews", "Admission reviews answered.", "webhook", "kind", "outcome"),
    duration: new Histogram({
      name: "softlanding_review_duration_seconds",
      help: "Time from a complete request to its answer.",
      labelNames: ["webhook"],
      buckets: DURATION_BUCKETS,
      registers,
    }),
    findings: tally("findings", "Findings, by rule and outcome.", "rule", "outcome"),
    wouldPatch: tally("would_patch", "Reviews that a rule would patch in enforce mode.", "namespace", "rule"),
    /** A Namespace's name as a label value. Past a limit it is "(other)", so that series can't grow without end. */
    namespaceLabel(name: string): string {
      if (namespaces.size < MOST_NAMESPACES && /^[a-z0-9-]{1,63}$/.test(name)) namespaces.add(name);
      return namespaces.has(name) ? name : "(other)";
    },
    exceptions: tally("exceptions", "Exceptions met in reviews: honoured, or why not.", "outcome"),
    badRequests: tally("bad_requests", "Requests that got an HTTP error.", "code"),
    liveReads: tally("live_reads", "Reads of the API server on behalf of a review.", "outcome"),
    watchErrors: tally("cache_errors", "Lists and watches that failed.", "kind"),
    policyReloads: tally("policy_reloads", "Changes of the policy file.", "outcome"),
    policyValid: gauge("policy_valid", "0 while the policy file is bad and the last good one is in use."),
    certificateReloads: tally("certificate_reloads", "Changes of the certificate files.", "outcome"),
    certificateExpiry: gauge("certificate_expiry_timestamp_seconds", "When the certificate in use expires."),
    evictions: tally("evictions", "Evictions judged by replace-first.", "outcome", "reason"),
    holdSteps: tally("hold_steps", "Steps in the holds of replace-first, by the reason of their Event.", "step"),
    detachedPods: gauge("detached_pods", "Pods that replace-first has detached from their ReplicaSet."),
    overduePods: gauge("detached_pods_overdue", "Detached Pods that should have been evicted or given back by now."),
    droppedLogLines: tally("log_lines_dropped", "Log lines dropped because nothing read them."),
  };
  // A series that starts at its first event shows no increase for it.
  for (const outcome of ["success", "failure"])
    for (const each of [metrics.policyReloads, metrics.certificateReloads]) each.add(outcome, 0);
  for (const outcome of ["ok", "error", "shared", "capped"]) metrics.liveReads.add(outcome, 0);
  metrics.exceptions.add("honoured", 0);
  metrics.findings.add("internal warn", 0);
  metrics.policyValid.set(1);
  return metrics;
}

export type Metrics = ReturnType<typeof createMetrics>;
