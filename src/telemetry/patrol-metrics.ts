import { Counter, collectDefaultMetrics, Gauge, Registry } from "prom-client";
import { OUTCOMES, type Outcome } from "../observer/reports.ts";
import { Tally } from "./metrics.ts";

export interface SourceState {
  kind: string;
  /** The time up to which every change has been seen. There is none while the kind can't be read. */
  completeAt: number | undefined;
}

/** What the observer has reported in one Namespace since patrol started. */
export interface EndingCounts {
  namespace: string;
  /** Of the Pods that softlanding had patched, and of the others. */
  terminations: Record<"patched" | "unpatched", Partial<Record<Outcome, number>>>;
  outages: number;
  /** Including those of the outages that are still going on. */
  outageSeconds: number;
  servicesDown: number;
}

export interface PatrolState {
  endings: readonly EndingCounts[];
  lastRound: number;
  sources: readonly SourceState[];
  covered: number;
  backlog: number;
  findings: { rule: string; namespace: string }[];
  /** The Namespace of each Deployment with a Pod that is detached past its timeout. */
  leftDetached: string[];
  pods: { namespace: string; serving: number; protected: number }[];
}

/** Every name differs from the webhook's, so that no query about the webhook counts patrol as a replica. */
export function createPatrolMetrics() {
  const registry = new Registry();
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 100 });
  const tally = (name: string, help: string, ...labels: string[]) =>
    new Tally(registry, `softlanding_patrol_${name}_total`, help, labels);
  const gauge = (name: string, help: string, ...labelNames: string[]) =>
    new Gauge({ name: `softlanding_patrol_${name}`, help, labelNames, registers: [registry] });

  const findings = gauge("findings", "Findings that stand.", "rule", "namespace");
  const leftDetached = gauge("left_detached", "Deployments with a Pod that is detached past its timeout.", "namespace");
  const serving = gauge("serving_pods", "Running Pods behind a Service.", "namespace");
  const guarded = gauge(
    "protected_pods",
    "Serving Pods with a readiness probe and a preStop hook that has not just failed.",
    "namespace",
  );
  const ratio = gauge("protected_ratio", "The share of serving Pods that are protected; 1 when none serves.");
  const covered = gauge("covered_namespaces", "Namespaces that patrol judges.");
  const lastRound = gauge(
    "last_round_timestamp_seconds",
    "When every covered Namespace was last judged on a whole view.",
  );
  const readable = gauge("readable", "0 while the kind can't be read, and so no finding is raised or cleared.", "kind");
  const backlog = gauge("event_backlog", "Events that wait to be written.");

  const counter = (name: string, help: string, ...labelNames: string[]) =>
    new Counter({ name: `softlanding_patrol_${name}_total`, help, labelNames, registers: [registry] });
  const terminations = counter("terminations", "Pods that have ended.", "namespace", "outcome", "patched");
  const outages = counter("outages", "Times that a Service lost its last Ready endpoint.", "namespace");
  const outageSeconds = counter("outage_seconds", "Time that Services spent with no Ready endpoint.", "namespace");
  const down = gauge("services_down", "Services that have lost their last Ready endpoint.", "namespace");

  /** Every series is there from 0, since one that starts at its first event shows no increase for it. */
  function setEndings(endings: readonly EndingCounts[]): void {
    for (const each of [terminations, outages, outageSeconds, down]) each.reset();
    for (const { namespace, ...counts } of endings) {
      for (const outcome of OUTCOMES) {
        terminations.inc({ namespace, outcome, patched: "true" }, counts.terminations.patched[outcome] ?? 0);
        terminations.inc({ namespace, outcome, patched: "false" }, counts.terminations.unpatched[outcome] ?? 0);
      }
      outages.inc({ namespace }, counts.outages);
      outageSeconds.inc({ namespace }, counts.outageSeconds);
      down.set({ namespace }, counts.servicesDown);
    }
  }

  const metrics = {
    registry,
    errors: tally("errors", "Failures to read, write or judge.", "action", "kind"),
    writes: tally("writes", "Events and Reports written.", "kind"),
    repairs: tally("repairs", "Steps of repairs, and turns in which one was declined.", "outcome"),
    policyValid: gauge("policy_valid", "0 while the policy file is bad and the last good one is in use."),

    /** The metrics page for this state. */
    page(state: PatrolState): Promise<string> {
      for (const each of [findings, leftDetached, serving, guarded]) each.reset();
      for (const labels of state.findings) findings.inc(labels);
      for (const { namespace } of state.endings) leftDetached.set({ namespace }, 0);
      for (const namespace of state.leftDetached) leftDetached.inc({ namespace });
      const total = { serving: 0, protected: 0 };
      for (const each of state.pods.filter((namespace) => namespace.serving > 0)) {
        serving.set({ namespace: each.namespace }, each.serving);
        guarded.set({ namespace: each.namespace }, each.protected);
        total.serving += each.serving;
        total.protected += each.protected;
      }
      setEndings(state.endings);
      ratio.set(total.serving > 0 ? total.protected / total.serving : 1);
      covered.set(state.covered);
      lastRound.set(state.lastRound / 1000);
      for (const { kind, completeAt } of state.sources) readable.set({ kind }, Number(completeAt !== undefined));
      backlog.set(state.backlog);
      return registry.metrics();
    },
  };
  // A series that starts at its first event shows no increase for it.
  for (const kind of ["Event", "Report"]) {
    metrics.writes.add(kind, 0);
    metrics.errors.add(`write ${kind}`, 0);
  }
  for (const outcome of ["annotated", "deleted", "declined"]) metrics.repairs.add(outcome, 0);
  metrics.policyValid.set(1);
  return metrics;
}

export type PatrolMetrics = ReturnType<typeof createPatrolMetrics>;
