import { setTimeout as sleep } from "node:timers/promises";
import { TIMING, type Timing } from "../client/list-and-watch.ts";

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;

/** Patrol's intervals and delays, in milliseconds. */
export interface Pace extends Timing {
  /** How often each loop looks for work. */
  tick: number;
  /** How long a change has to last before it is raised or cleared. */
  settle: number;
  /** The least and the most time between two rounds over every Namespace. */
  rounds: readonly [number, number];
  /** Between two writes of Events, and between two of Reports. */
  write: number;
  /** Between two writes of one Event. */
  rewrite: number;
  /** Between two writes of an Event that counts endings or outages. */
  recount: number;
  /** After which the Event of an active finding is written again. The API server drops an Event an hour after its last write. */
  renew: number;
  /** The time that the webhook's replicas get to see a new exception. */
  spread: number;
  /** After which a repair that was declined is looked at again. */
  reconsider: number;
  /** Without a full round for this long, patrol is not ready. */
  stalled: number;
}

export const PACE: Pace = {
  ...TIMING,
  // A change is confirmed only once every watch has ended normally after it, so this is most of a finding's delay.
  watch: 20_000,
  tick: 1000,
  settle: 5000,
  rounds: [20_000, 5 * MINUTE],
  write: 200,
  rewrite: MINUTE,
  recount: 10_000,
  renew: 40 * MINUTE,
  spread: 10_000,
  reconsider: 2 * MINUTE,
  stalled: 10 * MINUTE,
};

/** Sleeps, and returns early if the signal is aborted. */
export function pause(milliseconds: number, signal: AbortSignal): Promise<void> {
  return sleep(milliseconds, undefined, { signal }).catch(() => {});
}
