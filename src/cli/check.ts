import { leavesAlone } from "../engine/finding.ts";
import { judge } from "../engine/judge.ts";
import { invalidNames, nearMiss, removedApi } from "../engine/refusals.ts";
import { withoutInherited } from "../engine/settings/inherited.ts";
import { groupBy } from "../kube/json.ts";
import { namespaceOf } from "../kube/objects.ts";
import type { ManifestSet } from "../manifests/read.ts";
import { type Report, type ReportOptions, reported, type Subject, subjectOf } from "../reports/report.ts";
import { count, list } from "../text/prose.ts";
import { type OfflineOptions, openFiles } from "./offline.ts";
import { printProblems, printReport } from "./output/print.ts";

/** Counts by kind, such as "1 chart and 3 files". */
function counts(kinds: readonly string[]): string {
  return list([...groupBy(kinds, (kind) => kind)].map(([kind, each]) => count(each.length, kind)));
}

function scopeOf({ sources, unchecked }: ManifestSet): string {
  const rendered = sources.flatMap((source) => source.rendered ?? []).sort();
  const read = counts([...rendered, ...sources.flatMap((source) => (source.rendered ? [] : "file"))]) || "0 files";
  return unchecked.length === 0 ? read : `${read} (${counts(unchecked.map(({ kind }) => kind))} not checked)`;
}

export async function check(paths: string[], options: OfflineOptions & ReportOptions): Promise<number> {
  const { set, reviewContextOf } = await openFiles(paths, options);
  const skipped: Subject[] = [];
  const report: Report = {
    subjects: [],
    skipped,
    findings: [],
    problems: set.problems,
    unchecked: set.unchecked,
    scope: scopeOf(set),
  };
  for (const manifests of [set.manifests, set.others]) {
    for (const manifest of manifests) {
      const { object, locate, kustomization, chart } = manifest;
      const context = reviewContextOf(manifest);
      const subject = { ...subjectOf(object, locate().file), kustomization, chart };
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
