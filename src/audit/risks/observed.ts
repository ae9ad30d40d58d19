import { howOften, type RecentProblem } from "../../patrol/recent.ts";
import type { Risk } from "./risk.ts";

type Meaning = [code: Risk["code"], what: string, fix: string];

const MEANINGS: Partial<Record<RecentProblem["outcome"], Meaning>> = {
  "hook-failed": ["hook-failed", "Its preStop hook failed", "Correct the hook."],
  killed: ["killed", "It was killed while it stopped", "Let it finish within its grace period."],
  early: ["stops-early", "Its preStop hook ended too soon", "Have the hook sleep first."],
};

/**
 * The risks that no manifest shows. An early stop is one only under a hook that can't be read: otherwise the present
 * Pods show whether it can happen again, and the restart that brings the sleep is itself an early stop.
 */
export function observedRisks(problems: readonly RecentProblem[], hookIsUnreadable: boolean, now: number): Risk[] {
  return problems.flatMap((problem): Risk[] => {
    const meaning = MEANINGS[problem.outcome];
    if (!meaning || (problem.outcome === "early" && !hookIsUnreadable)) return [];
    const [code, what, fix] = meaning;
    const why = `${what} (${howOften(problem, now)}).`;
    return [{ code, rollout: "loses-some", drain: "loses-some", why, fix: `${fix} Its Event is below.` }];
  });
}
