// What a watch has seen, added up for each workload.
import { isBad, OUTCOMES, type Outage, type Outcome, type Report } from "../observer/reports.ts";
import type { Change } from "./changes.ts";

export interface WorkloadSummary {
  namespace: string;
  /** As KIND/NAME. An outage that no Pod explains stands under `Service/NAME`. */
  workload: string;
  terminations: Record<Outcome, number>;
  outages: (Pick<Outage, "service" | "start" | "seconds" | "cause"> & { ongoing: boolean })[];
  /** Pods that were still stopping when the watch ended, and so have no outcome. */
  stopping: number;
  /** With a command: how the rollout of a changed workload ended. */
  rollout?: Change["rollout"];
  /** Whether it decides the exit status. With a command, only what the command changed does. */
  counts: boolean;
  /** The fix for its worst report. */
  fix?: string;
}

export interface Summary {
  type: "summary";
  seconds: number;
  /** Worst first. */
  workloads: WorkloadSummary[];
  /** The resources that could not be read. */
  unreadable: string[];
  /** Why a command's run failed, apart from its workloads. */
  failures: string[];
  passed: boolean;
}

/** Lower is worse: an outage, then the outcomes in their order. */
const severityOf = (report: Report) => (report.type === "termination" ? OUTCOMES.indexOf(report.outcome) : -1);

export const hasProblem = ({ terminations, outages, rollout }: WorkloadSummary) =>
  outages.length > 0 || rollout === "stuck" || OUTCOMES.some((outcome) => isBad(outcome) && terminations[outcome] > 0);

export class Tally {
  readonly #rows = new Map<string, { summary: WorkloadSummary; severity: number }>();

  #row(namespace: string, workload: string) {
    const key = `${namespace}/${workload}`;
    const terminations = Object.fromEntries(OUTCOMES.map((outcome) => [outcome, 0])) as Record<Outcome, number>;
    const row = this.#rows.get(key) ?? {
      summary: { namespace, workload, terminations, outages: [], stopping: 0, counts: true },
      severity: OUTCOMES.length,
    };
    this.#rows.set(key, row);
    return row;
  }

  add(report: Report, ongoing = false): void {
    if (report.type === "outage-start") return;
    const row = this.#row(report.namespace, report.workload ?? `Service/${(report as Outage).service}`);
    if (report.type === "termination") row.summary.terminations[report.outcome]++;
    else {
      const { service, start, seconds, cause } = report;
      row.summary.outages.push({ service, start, seconds, cause, ongoing });
    }
    if (severityOf(report) >= row.severity) return;
    row.severity = severityOf(report);
    row.summary.fix = report.fix;
  }

  addStopping(namespace: string, workload: string): void {
    this.#row(namespace, workload).summary.stopping++;
  }

  /** `changes` are given for a run with a command. */
  rows(changes?: readonly Change[]): WorkloadSummary[] {
    for (const { namespace, workload, rollout } of changes ?? []) {
      const row = this.#row(namespace, workload);
      row.summary.rollout = rollout;
      if (rollout === "stuck") row.severity = Math.min(row.severity, -0.5);
    }
    const down = ({ outages }: WorkloadSummary) => outages.reduce((sum, { seconds }) => sum + seconds, 0);
    const name = ({ namespace, workload }: WorkloadSummary) => `${namespace}/${workload}`;
    const rows = [...this.#rows.values()];
    // A Service that stops selecting its Pods was changed too, though no workload was.
    for (const { summary } of changes ? rows : [])
      summary.counts = summary.rollout !== undefined || summary.outages.some(({ cause }) => cause === "selector");
    return rows
      .sort(
        (a, b) =>
          a.severity - b.severity || down(b.summary) - down(a.summary) || (name(a.summary) < name(b.summary) ? -1 : 1),
      )
      .map(({ summary }) => summary);
  }
}
