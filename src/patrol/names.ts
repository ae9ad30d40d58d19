/** patrol's Deployment, account, role and Reports, and the source of its Events. */
export const PATROL = "softlanding-patrol";

/** The label on every object that patrol creates. */
export const MADE_BY_PATROL = { "app.kubernetes.io/managed-by": PATROL };

/** The annotation with the time of a workload's repair. It keeps a restarted patrol from repairing it again. */
export const REPAIRED = "patrol.softlanding.dev/repaired";

/** The reasons of the Events about bad endings and outages. */
export const PROBLEM_REASONS = {
  outage: "ServiceOutage",
  "hook-failed": "PreStopHookFailed",
  killed: "KilledWhileStopping",
  early: "StoppedEarly",
} as const;
