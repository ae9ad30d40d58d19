// One run of `softlanding watch`, from the first list to the summary.
import { setTimeout as sleep } from "node:timers/promises";
import type { Api } from "../client/api.ts";
import type { Snapshot } from "../cluster/snapshot.ts";
import type { ReviewContext } from "../engine/finding.ts";
import { KINDS } from "../kube/kinds.ts";
import { lookupIn } from "../observer/facts.ts";
import { Observer } from "../observer/observer.ts";
import type { Report } from "../observer/reports.ts";
import { UserError } from "../text/errors.ts";
import { Changes } from "./changes.ts";
import { startCommand } from "./command.ts";
import { hasProblem, type Summary, Tally } from "./summary.ts";
import { Watches } from "./watches.ts";

// Milliseconds.
const TICK = 200;
/** For how long the changed workloads must stay finished, since each watch lags the others a little. */
const QUIET = 2000;
const LONGEST_START = 300_000;
/** The longest that the end of a run waits for reports on what has already happened. */
const LAST_REPORTS = 5000;

export interface RunOptions {
  /** Absent for all Namespaces. */
  namespace: string | undefined;
  command: readonly string[];
  /** Seconds. */
  limit: number | undefined;
  interrupted: AbortSignal;
  started(): void;
  report(report: Report): void;
  warn(message: string): void;
}

export async function runWatch(
  api: Api,
  context: ReviewContext & { view: Snapshot },
  options: RunOptions,
): Promise<Summary> {
  const { namespace, command, limit, interrupted, warn } = options;
  const observer = new Observer(lookupIn(() => ({ ...context, now: Date.now() })));
  const [changes, tally, closing] = [new Changes(context.view), new Tally(), new AbortController()];
  const watches = new Watches({ api, namespace, view: context.view, observer, changes, signal: closing.signal, warn });
  const ticker = setInterval(() => {
    for (const report of observer.reduce({ type: "tick", at: Date.now() })) {
      tally.add(report);
      options.report(report);
    }
  }, TICK);

  let deadline = Date.now() + LONGEST_START;
  const isOver = () => interrupted.aborted || Date.now() >= deadline;
  /** Resolves to whether `done` came true before the run was over. */
  async function until(done: () => boolean): Promise<boolean> {
    while (!done() && !isOver()) await sleep(TICK);
    return done();
  }
  /** As `until`, for a promise. */
  async function finishes(work: Promise<unknown>): Promise<boolean> {
    let settled = false;
    const settle = () => {
      settled = true;
    };
    work.then(settle, settle);
    if (await until(() => settled)) await work;
    return settled;
  }
  /** After a failure only the Pods that are stopping are awaited, since a StatefulSet's rollout has no deadline. */
  function rolloutsAreOver(hasFailed: boolean): boolean {
    const changed = changes.all();
    const keys = new Set(changed.map((each) => `${each.namespace}/${each.workload}`));
    const isChanged = (each: { namespace: string; workload?: string }) =>
      keys.has(`${each.namespace}/${each.workload}`);
    return (
      (hasFailed || changed.every(({ rollout }) => rollout !== "progressing")) &&
      !observer.pending().some(isChanged) &&
      !observer.isInterrupted(Date.now())
    );
  }
  /** Resolves to the reasons for failure that belong to no workload. */
  async function runCommand(): Promise<string[]> {
    if (watches.refused.includes("Deployment"))
      throw new UserError(
        "With a command, watch needs to list and watch deployments, to tell when a rollout has ended.",
      );
    changes.begin();
    const running = await startCommand(command);
    const exited = await finishes(running.ended);
    await running.stop();
    const failure = exited ? await running.ended : undefined;
    // If this read fails, the watch still brings the changes.
    const refreshed = exited && (await finishes(watches.refreshWorkloads().catch(() => {})));
    let busyAt = Date.now();
    const isQuiet = () => {
      if (!rolloutsAreOver(failure !== undefined)) busyAt = Date.now();
      return Date.now() - busyAt >= QUIET;
    };
    if (refreshed && (await until(isQuiet))) return failure ? [failure] : [];
    const unfinished = `${interrupted.aborted ? "The watch was interrupted" : "--for ran out"} before the ${exited ? "rollouts" : "command"} had finished.`;
    return failure ? [failure, unfinished] : [unfinished];
  }

  try {
    if (!(await finishes(watches.start()))) throw new UserError("The watch ended before it had read the cluster.");
    const started = Date.now();
    deadline = started + (limit ?? Number.POSITIVE_INFINITY) * 1000;
    options.started();
    const failures = command.length > 0 ? await runCommand() : await until(() => false).then(() => []);
    for (const end = Date.now() + LAST_REPORTS; Date.now() < end && !observer.isSettled(Date.now()); )
      await sleep(TICK);

    for (const outage of observer.ongoingOutages(Date.now())) tally.add(outage, true);
    for (const each of observer.pending()) tally.addStopping(each.namespace, each.workload);
    const workloads = tally.rows(command.length > 0 ? changes.all() : undefined);
    return {
      type: "summary",
      seconds: Math.round((Date.now() - started) / 100) / 10,
      workloads,
      unreadable: watches.refused.map((kind) => KINDS[kind].plural),
      failures,
      passed: failures.length === 0 && !workloads.some((row) => row.counts && hasProblem(row)),
    };
  } finally {
    clearInterval(ticker);
    closing.abort();
  }
}
