import type { Advice } from "../../eviction/forecast/words.ts";

/** What a rollout or a drain does to a workload's requests, worst first. `blocked` is a drain that can't finish. */
export const EFFECTS = ["outage", "blocked", "loses-some", "safe"] as const;
export type Effect = (typeof EFFECTS)[number];

/** In the order in which they are worth fixing. */
export const RISK_CODES = [
  "rollout-outage",
  "drain-blocked",
  "drain-outage",
  "hook-failed",
  "killed",
  "stops-early",
  "publishes-unready",
  "node-by-node",
  "no-readiness-probe",
  "no-controller",
] as const;

export interface Risk extends Required<Advice> {
  code: (typeof RISK_CODES)[number];
  rollout: Effect;
  drain: Effect;
  /** What of softlanding would remove it, if anything. */
  removedBy?: "patch" | "replace-first";
}

export interface WorkloadRisks {
  namespace: string;
  kind: string;
  name: string;
  /** Absent for a Pod whose controller has no rollouts that softlanding knows of. */
  rollout: Effect | undefined;
  drain: Effect;
  /** Worst first, and none for a workload that is safe. */
  risks: Risk[];
  /** Whether its present Pods all show a sleep that is long enough. */
  sleeps: boolean;
  /** The Services that send it requests. */
  services: string[];
  pods: string[];
}

export function worstEffect(effects: readonly Effect[]): Effect {
  return EFFECTS.find((effect) => effects.includes(effect)) ?? "safe";
}

export const byUrgency = (a: Risk, b: Risk) => RISK_CODES.indexOf(a.code) - RISK_CODES.indexOf(b.code);

/** Worst first. */
export function atRisk(workloads: readonly WorkloadRisks[]): WorkloadRisks[] {
  const key = ({ namespace, name }: WorkloadRisks) => `${namespace}/${name}`;
  const worst = ({ risks }: WorkloadRisks) => risks[0] as Risk;
  return workloads
    .filter(({ risks }) => risks.length > 0)
    .sort((a, b) => byUrgency(worst(a), worst(b)) || b.risks.length - a.risks.length || (key(a) < key(b) ? -1 : 1));
}

export type InstallFixes = "yes" | "with-replace-first" | "partly" | "no";

/** How much of a workload's risk an install takes away, once its Pods have been restarted. */
export function installFixes({ risks }: WorkloadRisks): InstallFixes {
  if (risks.every(({ removedBy }) => removedBy === "patch")) return "yes";
  if (risks.every(({ removedBy }) => removedBy)) return "with-replace-first";
  return risks.some(({ removedBy }) => removedBy === "patch") ? "partly" : "no";
}
