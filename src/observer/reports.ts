// What the observer reports. These are the lines of `watch --output json`.

/** Worst first. */
export const OUTCOMES = ["hook-failed", "killed", "early", "unknown", "clean"] as const;
export type Outcome = (typeof OUTCOMES)[number];

export const isBad = (outcome: Outcome) => outcome !== "clean" && outcome !== "unknown";

export type TerminationReason =
  | "hook-failed"
  | "grace-period"
  | "hook-too-long"
  | "out-of-memory"
  | "node-stopped-it"
  | "forced-delete"
  | "no-final-state"
  | "watch-gap"
  | "unreadable"
  | "no-sleep"
  | "short-sleep"
  | "hook-ended-early"
  | "unsafe-overlap"
  | "recreate"
  | "node-local"
  | "no-takeover";

export interface Termination {
  type: "termination";
  /** When the observer saw the Pod begin to stop. */
  time: string;
  namespace: string;
  /** As KIND/NAME. */
  workload: string;
  pod: string;
  outcome: Outcome;
  /** Absent for a clean ending, as are `message` and `fix`. */
  reason?: TerminationReason;
  container?: string;
  /** Whole seconds from the deletion to that container's exit. */
  seconds?: number;
  exitCode?: number;
  gracePeriod?: number;
  /** Whether softlanding had patched the Pod. */
  patched: boolean;
  message?: string;
  fix?: string;
}

export type OutageCause =
  "recreate" | "rollout" | "eviction" | "deletion" | "crash" | "readiness" | "node-lost" | "selector" | "unknown";

export interface OutageStart {
  type: "outage-start";
  namespace: string;
  service: string;
  start: string;
  cause: OutageCause;
  /** The workload and the Pod that were the Service's last Ready endpoint, where they are known. */
  workload?: string;
  pod?: string;
  container?: string;
  message: string;
  fix: string;
}

export interface Outage extends Omit<OutageStart, "type"> {
  type: "outage";
  seconds: number;
  /** Set if it began or ended in a gap of the watch. */
  approximate?: true;
}

export type Report = Termination | OutageStart | Outage;
