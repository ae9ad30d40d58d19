import type { Webhook } from "../admission/admit.ts";
import { MalformedObject } from "../admission/request.ts";
import type { Verdict } from "../admission/response.ts";
import type { Review } from "../admission/review.ts";
import { ApiError } from "../client/api.ts";
import { isKnown } from "../kube/objects.ts";
import type { KubeObject } from "../kube/types.ts";
import { clip } from "../text/printable.ts";
import type { Log } from "./log.ts";
import type { Metrics } from "./metrics.ts";

const MOST_FINDINGS = 50;

/** Where an error came from, without its message, which may quote the object. */
function describeCause(cause: unknown): string | undefined {
  if (cause instanceof MalformedObject) return cause.message;
  if (cause instanceof ApiError)
    return `the API server ${cause.status ? `answered ${cause.status}` : "did not answer"}`;
  if (!(cause instanceof Error)) return undefined;
  return [cause.name, ...(cause.stack?.split("\n").filter((line) => line.startsWith("    at ")) ?? [])].join("\n");
}

/** The log line and the metrics of one review. Of the object they hold its kind and name, and nothing else. */
export function reportDecision(
  log: Log,
  metrics: Metrics,
  webhook: Webhook | "evict",
  review: Review,
  verdict: Verdict,
  ms: number,
): void {
  const { outcome, findings, cause } = verdict;
  const kind = review.kind === "Eviction" || isKnown({ kind: review.kind }) ? review.kind : "other";
  metrics.reviews.add(`${webhook} ${kind} ${outcome}`);
  metrics.duration.observe({ webhook }, ms / 1000);
  for (const { rule, level, reason } of findings) {
    metrics.findings.add(`${rule} ${level}`);
    if (level === "excepted") metrics.exceptions.add("honoured");
    else if (rule === "exceptions") metrics.exceptions.add(reason);
  }
  if (!review.dryRun && findings.some(({ wouldPatch }) => wouldPatch)) {
    const namespace = metrics.namespaceLabel(review.namespace ?? "");
    for (const rule of new Set(findings.flatMap(({ rule, wouldPatch }) => (wouldPatch ? rule : []))))
      metrics.wouldPatch.add(`${namespace} ${rule}`);
  }

  const metadata = (review.object as KubeObject | null | undefined)?.metadata;
  const name = metadata?.name || metadata?.generateName;
  const line = {
    webhook,
    uid: clip(review.uid, 64),
    operation: clip(review.operation, 16),
    kind,
    namespace: review.namespace,
    name: typeof name === "string" ? clip(name, 253) : undefined,
    user: clip(review.user.username ?? "", 253),
    dryRun: review.dryRun || undefined,
    outcome,
    findings: findings.slice(0, MOST_FINDINGS).map(({ rule, level, reason }) => `${rule}:${level}:${reason}`),
    ms: Math.round(ms * 100) / 100,
    error: describeCause(cause),
  };
  if (outcome === "error") log.error(line, "review");
  else log.info(line, "review");
}
