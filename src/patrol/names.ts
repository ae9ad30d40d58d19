/** patrol's Deployment, account, role and Reports, and the source of its Events. */
export const PATROL = "softlanding-patrol";

/** On everything that patrol makes. */
export const MADE_BY_PATROL = { "app.kubernetes.io/managed-by": PATROL };

/** On a workload: when patrol repaired it. It is how a restarted patrol knows not to do so again. */
export const REPAIRED = "patrol.softlanding.dev/repaired";

/** The reasons of the Events about bad endings and outages. */
export const PROBLEM_REASONS = {
  outage: "ServiceOutage",
  "hook-failed": "PreStopHookFailed",
  killed: "KilledWhileStopping",
  early: "StoppedEarly",
} as const;
