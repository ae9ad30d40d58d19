import type { Overview } from "../audit/overview.ts";
import { atRisk, installFixes } from "../audit/risks/risk.ts";
import type { Report } from "./report.ts";

/** JSON.stringify leaves C1 controls and bidirectional marks as they are, and they can drive a terminal too. */
export function toJson(value: unknown): string {
  const spelled = (char: string) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return `${JSON.stringify(value, null, 2).replace(/[\u007f-\u009f\p{Zl}\p{Zp}\p{Bidi_Control}]/gu, spelled)}\n`;
}

function risksOf({ workloads, installed }: Overview): object[] {
  return atRisk(workloads).map((workload) => {
    const { namespace, kind, name, rollout, drain, risks } = workload;
    const causes = risks.map(({ code, why, fix }) => ({ reason: code, message: why, fix }));
    const before = installed === false && { installFixes: installFixes(workload) };
    return { namespace, kind, name, rollout, drain, ...before, causes };
  });
}

export function format({ subjects, skipped = [], findings, problems, unchecked = [], overview }: Report): string {
  const objects = { judged: subjects.length, skipped: skipped.length };
  const ofCluster = overview && {
    risks: risksOf(overview),
    recent: overview.recent.map((each) => ({ ...each, lastSeen: new Date(each.lastSeen).toISOString() })),
    namespaces: Object.fromEntries(overview.namespaces),
  };
  return toJson({
    findings,
    ...(problems.length > 0 && { problems }),
    ...(unchecked.length > 0 && { unchecked }),
    objects,
    ...ofCluster,
  });
}
