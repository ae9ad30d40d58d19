import { howOften, type RecentProblem } from "../../patrol/recent.ts";
import type { Risk } from "./risk.ts";

/** The risks that no manifest shows: what patrol has just seen happen to a workload's Pods will happen again. */
export function observedRisks(problems: readonly RecentProblem[], now: number): Risk[] {
  return problems.flatMap((problem): Risk[] => {
    const effects = { rollout: "loses-some", drain: "loses-some" } as const;
    const when = howOften(problem, now);
    if (problem.outcome === "hook-failed") {
      const fix = "Correct the hook. Its Event is below.";
      return [{ code: "hook-failed", ...effects, why: `Its preStop hook failed (${when}).`, fix }];
    }
    if (problem.outcome !== "killed") return [];
    const fix = "Let it finish within its grace period. Its Event is below.";
    return [{ code: "killed", ...effects, why: `It was killed while it stopped (${when}).`, fix }];
  });
}
