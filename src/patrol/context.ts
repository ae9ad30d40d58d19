import type { Api } from "../client/api.ts";
import type { Log } from "../telemetry/log.ts";
import type { PatrolMetrics } from "../telemetry/patrol-metrics.ts";
import { messageOf } from "../text/errors.ts";
import type { Pace } from "./pace.ts";

/** What every part of patrol works with. */
export interface Context {
  api: Api;
  pace: Pace;
  log: Log;
  metrics: PatrolMetrics;
  /** Ends every loop. */
  signal: AbortSignal;
}

/** Counts and logs a request that failed, unless patrol is stopping. */
export function noteFailure({ log, metrics, signal }: Context, action: "read" | "write", kind: string, error: unknown) {
  if (signal.aborted) return;
  metrics.errors.add(`${action} ${kind}`);
  log.warn({ kind, error: messageOf(error) }, `cannot ${action} the cluster; retrying`);
}

/** Counts and logs an error in judging an object. The error's message is left out, since it may quote the object. */
export function noteBug({ log, metrics }: Context, namespace: string | undefined, error: unknown): void {
  metrics.errors.add("judge object");
  log.error({ namespace, error: (error as Error).stack?.replace(/^.*?(?=\n {4}at )/s, "") }, "cannot judge an object");
}
