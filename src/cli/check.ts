import { leavesAlone } from "../engine/finding.ts";
import { judge } from "../engine/judge.ts";
import { invalidNames, nearMiss, removedApi } from "../engine/refusals.ts";
import { withoutInherited } from "../engine/settings/inherited.ts";
import { namespaceOf } from "../kube/objects.ts";
import type { Source } from "../manifests/sources.ts";
import { type Report, type ReportOptions, reported, type Subject, subjectOf } from "../reports/report.ts";
import { count, list } from "../text/prose.ts";
import { type OfflineOptions, openFiles } from "./offline.ts";
import { printProblems, printReport } from "./output/print.ts";

function scopeOf(sources: readonly Source[]): string {
  const rendered = sources.filter((source) => source.rendered).length;
  const files = count(sources.length - rendered, "file");
  return rendered === 0
    ? files
    : list([count(rendered, "kustomization"), ...(sources.length > rendered ? [files] : [])]);
}

export async function check(paths: string[], options: OfflineOptions & ReportOptions): Promise<number> {
  const { set, reviewContextOf } = await openFiles(paths, options);
  const skipped: Subject[] = [];
  const report: Report = { subjects: [], skipped, findings: [], problems: set.problems, scope: scopeOf(set.sources) };
  for (const manifests of [set.manifests, set.others]) {
    for (const manifest of manifests) {
      const { object, locate, kustomization } = manifest;
      const context = reviewContextOf(manifest);
      const subject = { ...subjectOf(object, locate().file), kustomization };
      const isRead = manifests === set.manifests;
      const judged = isRead
        ? [...withoutInherited(judge(object, context), object, context), ...invalidNames(object)]
        : [];
      (isRead && !leavesAlone(context, namespaceOf(object)) ? report.subjects : skipped).push(subject);
      for (const finding of [...removedApi(object, context.minor), ...nearMiss(object), ...judged]) {
        const { file, line } = locate(finding.at);
        report.findings.push(reported(finding, { ...subject, file }, line));
      }
    }
  }
  printProblems(set.problems);
  const status = await printReport(report, options);
  return set.problems.length > 0 ? 2 : status;
}
