import { isBad, OUTCOMES, type Report } from "../observer/reports.ts";
import { printable } from "../text/printable.ts";
import { count } from "../text/prose.ts";
import { type Colour, type Paint, wrap } from "../text/terminal.ts";
import { hasProblem, type Summary, type WorkloadSummary } from "./summary.ts";

const LABEL_WIDTH = "hook-failed".length;

/** One line, so that the output can be searched. */
export function reportLine(report: Report, paint: Paint): string {
  const line = (time: string, colour: Colour, label: string, subject: string, text: string) =>
    `${new Date(time).toTimeString().slice(0, 8)} ${paint(colour, label.padEnd(LABEL_WIDTH))} ${printable(`${subject}${text && `: ${text}`}`)}`;
  const text = report.message ? `${report.message} Fix: ${report.fix}` : "";
  if (report.type === "termination") {
    const { time, outcome, namespace, workload, pod } = report;
    const colour = outcome === "clean" ? "green" : isBad(outcome) ? "red" : "yellow";
    return line(time, colour, outcome, `${namespace}/${pod} (${workload})`, text);
  }
  const subject = `${report.namespace}/${report.service}`;
  return report.type === "outage"
    ? line(report.start, "red", "outage", subject, `${text}${report.approximate ? " The length is approximate." : ""}`)
    : line(report.start, "red", "down", subject, report.message);
}

const ROLLOUTS = {
  done: undefined,
  deleted: "deleted",
  paused: "rollout paused",
  progressing: "rollout not finished",
  stuck: "rollout past its progress deadline",
};

function facts({ outages, terminations, stopping, rollout, counts }: WorkloadSummary): string {
  const all = [
    ...outages.map(
      ({ service, seconds, cause, ongoing }) =>
        `Service ${service} ${ongoing ? "still down after" : "down for"} ${seconds} s (${cause})`,
    ),
    rollout && ROLLOUTS[rollout],
    ...OUTCOMES.map((outcome) => terminations[outcome] > 0 && `${terminations[outcome]} ${outcome}`),
    stopping > 0 && `${stopping} still stopping`,
  ].filter(Boolean);
  return `${all.join(", ") || "no Pod ended"}${counts ? "" : " (not changed by the command, so not counted)"}`;
}

/** A run can pass beside the problems of workloads that don't count, and beside endings that it could not judge. */
function goodNews(workloads: readonly WorkloadSummary[]): string {
  const others = workloads.filter(hasProblem).length;
  const unknown = workloads.reduce((sum, { terminations }) => sum + terminations.unknown, 0);
  const verdict =
    others > 0
      ? `${count(others, "workload")} had problems, but none that the command changed.`
      : "No bad ending and no outage.";
  return unknown > 0 ? `${verdict} ${count(unknown, "ending")} could not be judged.` : verdict;
}

export function summaryText({ workloads, seconds, failures, passed }: Summary, paint: Paint): string {
  const rows = workloads.map((row) => {
    const head = `  ${paint(hasProblem(row) ? "red" : "green", printable(`${row.namespace} ${row.workload}`))}: ${printable(facts(row))}`;
    return hasProblem(row) && row.fix ? `${head}\n${wrap(printable(`Fix: ${row.fix}`), 4)}` : head;
  });
  const bad = workloads.filter((row) => row.counts && hasProblem(row)).length;
  const verdict = passed
    ? goodNews(workloads)
    : [...(bad > 0 ? [`${count(bad, "workload")} had problems.`] : []), ...failures].join(" ");
  return [
    "",
    paint("bold", `Summary of ${Math.round(seconds)} s`),
    ...(rows.length > 0 ? rows : ["  No Pod ended."]),
    paint(passed ? "green" : "red", printable(verdict)),
  ].join("\n");
}
