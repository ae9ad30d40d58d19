import { describeProblem } from "../../manifests/read.ts";
import type { Problem } from "../../manifests/sources.ts";
import { fails, type Report, type ReportOptions } from "../../reports/report.ts";
import { printable } from "../../text/printable.ts";
import { type Paint, painter } from "../../text/terminal.ts";

type Format = { format(report: Report, options: ReportOptions, paint: Paint): string };

const FORMATS: Record<string, () => Promise<Format>> = {
  json: () => import("../../reports/json.ts"),
  sarif: () => import("../../reports/sarif.ts"),
  junit: () => import("../../reports/junit.ts"),
  openreports: () => import("../../reports/openreports.ts"),
};

export function printProblems(problems: readonly Problem[], label = "error"): void {
  const paint = painter(process.stderr);
  for (const problem of problems)
    process.stderr.write(
      `${paint(label === "note" ? "cyan" : "red", `${label}:`)} ${printable(describeProblem(problem))}\n`,
    );
}

/** Prints a report, and returns the exit status that its findings call for. */
export async function printReport(report: Report, options: ReportOptions): Promise<number> {
  const text = () => (report.overview ? import("../../reports/audit-text.ts") : import("../../reports/text.ts"));
  const { format } = await (FORMATS[options.output] ?? text)();
  process.stdout.write(format(report, options, painter()));
  return report.findings.some((finding) => fails(finding, options.failOn)) ? 1 : 0;
}
