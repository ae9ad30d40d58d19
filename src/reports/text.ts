import { LEVELS, type Level, POLICY_SOURCE } from "../engine/finding.ts";
import { groupBy } from "../kube/json.ts";
import { clip, printable } from "../text/printable.ts";
import { count, list } from "../text/prose.ts";
import type { Colour, Paint } from "../text/terminal.ts";
import { fails, keyOf, labelOf, type Report, type Reported, type ReportOptions } from "./report.ts";

export const LEVEL_COLOURS: Record<Level, Colour> = {
  deny: "red",
  warn: "yellow",
  audit: "cyan",
  patch: "green",
  excepted: "magenta",
};
const HEADINGS: Partial<Record<Level, string>> = { audit: "Advice", patch: "Patches", excepted: "Excepted" };

function heading(finding: Reported): string {
  return labelOf(finding) + (finding.kustomization === undefined ? "" : ` (in ${finding.kustomization})`);
}

function entry(finding: Reported, paint: Paint): string {
  const { level, rule, message, source, file, line } = finding;
  const where = file === undefined ? "" : `  ${paint("dim", printable(`${file}:${line}`))}`;
  const why = source === undefined || source === POLICY_SOURCE ? "" : ` (By ${source}.)`;
  return `  ${paint(LEVEL_COLOURS[level], level)} [${rule}]${where}\n    ${printable(message + why)}`;
}

/** A block for each object. */
export function findingBlocks(findings: readonly Reported[], paint: Paint): string[] {
  const bySeverity = (a: Reported, b: Reported) => LEVELS.indexOf(a.level) - LEVELS.indexOf(b.level);
  // The worst last, beside the summary, where a long report leaves the reader.
  const groups = [...groupBy(findings, keyOf).values()]
    .map((group) => group.sort(bySeverity) as [Reported, ...Reported[]])
    .sort(([a], [b]) => bySeverity(b, a));
  return groups.map((group) =>
    [paint("bold", printable(heading(group[0]))), ...group.map((finding) => entry(finding, paint))].join("\n"),
  );
}

export function summary({ subjects, skipped = [], findings, problems, scope }: Report, hidden: number): string {
  const [denials = 0, warnings = 0] = (["deny", "warn"] as const).map(
    (level) => findings.filter((each) => each.level === level).length,
  );
  const verdict =
    denials + warnings === 0 ? "no denials or warnings" : `${count(denials, "denial")}, ${count(warnings, "warning")}`;
  const errors = problems.length > 0 ? `; ${count(problems.length, "error")} left input unchecked` : "";
  const kinds = list([...new Set(skipped.map(({ kind }) => printable(clip(kind, 40))))], "and", 4);
  const passedOver = skipped.length > 0 ? ` and skipped ${skipped.length} (${kinds})` : "";
  const outcome = subjects.length + denials + warnings === 0 ? "nothing was judged" : verdict;
  return `Checked ${count(subjects.length, "object")} in ${printable(scope)}${passedOver}: ${outcome}${errors}${hidden > 0 ? `; --all shows ${count(hidden, "more finding")}` : ""}.`;
}

/** A guessed probe can keep a Pod from turning Ready, so its author should see it. */
const isGuess = ({ rule, level, reason }: Reported) =>
  rule === "readiness-probe" && level === "patch" && (reason === "only-port" || reason === "service-port");

export function format(report: Report, { all, failOn }: ReportOptions, paint: Paint): string {
  const inFull = (finding: Reported) =>
    all || fails(finding, "warn") || fails(finding, failOn) || finding.reason === "in-force" || isGuess(finding);
  const blocks = findingBlocks(report.findings.filter(inFull), paint);

  const hidden = report.findings.filter((finding) => !inFull(finding));
  const counts = LEVELS.flatMap((level) => {
    const rules = [
      ...groupBy(
        hidden.filter((finding) => finding.level === level),
        ({ rule }) => rule,
      ),
    ].sort((a, b) => b[1].length - a[1].length);
    return rules.length === 0
      ? []
      : paint("dim", `${HEADINGS[level]}: ${rules.map(([rule, each]) => `${rule} ${each.length}`).join(", ")}`);
  });
  const failed = report.problems.length > 0 || report.findings.some((finding) => fails(finding, failOn));
  return `${[...blocks, [...counts, paint(failed ? "red" : "green", summary(report, hidden.length))].join("\n")].join("\n\n")}\n`;
}
