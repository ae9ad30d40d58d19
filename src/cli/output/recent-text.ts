// What patrol saw happen to a workload, for `explain KIND/NAME`.
import { nameOf } from "../../kube/objects.ts";
import { howOften, type RecentProblem } from "../../patrol/recent.ts";
import { printable } from "../../text/printable.ts";
import { type Paint, wrap } from "../../text/terminal.ts";
import type { WorkloadModel } from "../../workload/model.ts";

/** The problems of a workload's Pods, and the outages of its Services. */
export function problemsOf({ owner, services }: WorkloadModel, recent: readonly RecentProblem[]): RecentProblem[] {
  return recent.filter(({ kind, name }) =>
    kind === "Service"
      ? services.some((service) => nameOf(service) === name)
      : kind === owner.kind && name === owner.name,
  );
}

const CONTRADICTIONS = {
  "hook-failed": "A preStop hook failed in the last hour, so its Pods may not stop as drawn.",
  killed: "A container was killed in the last hour, so its Pods may not finish in time.",
};

/** What keeps a drawing that is made from the manifest from being an all-clear. */
export function contradictions(problems: readonly RecentProblem[]): string[] {
  return problems.flatMap(({ outcome }) =>
    outcome === "hook-failed" || outcome === "killed" ? CONTRADICTIONS[outcome] : [],
  );
}

/** A section of the output, or none. */
export function describeProblems(problems: readonly RecentProblem[], now: number, paint: Paint): string[] {
  const lines = problems.map(
    (each) =>
      `    ${paint("red", each.outcome)} ${paint("dim", howOften(each, now))}\n${wrap(printable(each.message), 6)}`,
  );
  return lines.length > 0 ? [`  ${paint("bold", "Seen by patrol")}\n${lines.join("\n")}`] : [];
}
