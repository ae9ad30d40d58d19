import type { Outage } from "../observer/reports.ts";
import { type Cause, type Diagnosis, diagnose, duringOutage, explainCause } from "./diagnose.ts";
import type { Action } from "./disruptions.ts";
import type { Failure, Tick } from "./load.ts";
import { MOMENTS, type Moment, type PodHistory } from "./rollout.ts";

/** Failures of one cause that are closer together than this, in milliseconds, are one group. */
const GAP = 3000;

export interface Group {
  cause: Cause;
  title: string;
  fix: string;
  pod?: string;
  from: number;
  to: number;
  count: number;
  errors: Record<string, number>;
}

/** Every time is in seconds from the restart, or from the first eviction. */
export interface DrillReport {
  context: string;
  namespace: string;
  deployment: string;
  target: string;
  action: Action;
  restartedAt: string;
  duration: number;
  sent: number;
  lost: number;
  groups: Group[];
  events: { time: number; pod: string; old: boolean; event: Moment; exitCode?: number }[];
  failures: { time: number; error: string; reused: boolean; cause: Cause }[];
  /** Requests that ended in each second. */
  seconds: { time: number; answered: number; lost: number }[];
}

export interface Recording {
  action: Action;
  restart: number;
  /** On this machine's clock. */
  ticks: Tick[];
  pods: PodHistory[];
  outages: Outage[];
  throughBalancer: boolean;
}

function groupsOf(diagnosed: { failure: Failure; diagnosis: Diagnosis }[], since: (time: number) => number): Group[] {
  const groups: Group[] = [];
  const latest = new Map<Cause, { group: Group; start: number }>();
  for (const { failure, diagnosis } of diagnosed) {
    const { cause, pod } = diagnosis;
    const last = latest.get(cause);
    const time = since(momentOf(failure));
    const continues = last && momentOf(failure) - last.start <= GAP && last.group.pod === pod?.name;
    const group = continues
      ? last.group
      : {
          cause,
          ...explainCause(diagnosis),
          pod: pod?.name,
          from: time,
          to: time,
          count: 0,
          errors: {} as Group["errors"],
        };
    if (!continues) groups.push(group);
    group.to = time;
    group.count++;
    group.errors[failure.error] = (group.errors[failure.error] ?? 0) + 1;
    latest.set(cause, { group, start: momentOf(failure) });
  }
  return groups;
}

/** A timeout is shown where the request was sent, which is when it was lost. */
function momentOf({ error, start, end }: Failure): number {
  return error === "timeout" ? start : end;
}

export function buildReport(
  head: Pick<DrillReport, "context" | "namespace" | "deployment" | "target">,
  recording: Recording,
): DrillReport {
  const { action, restart, ticks, pods, outages, throughBalancer } = recording;
  const since = (time: number) => Math.round((time - restart) / 10) / 100;
  const diagnosed = ticks
    .flatMap(({ failures }) => failures)
    .sort((a, b) => momentOf(a) - momentOf(b))
    .map((failure) => ({
      failure,
      diagnosis: duringOutage(failure, outages) ?? diagnose(failure, pods, throughBalancer),
    }));

  const seconds = new Map<number, DrillReport["seconds"][number]>();
  const secondAt = (moment: number) => {
    const time = Math.floor(since(moment));
    return (
      seconds.get(time) ??
      (seconds.set(time, { time, answered: 0, lost: 0 }).get(time) as DrillReport["seconds"][number])
    );
  };
  for (const { time, answered } of ticks) secondAt(time).answered += answered;
  for (const { failure } of diagnosed) secondAt(momentOf(failure)).lost++;

  const events = pods.flatMap(({ name, old, at, exitCode }) =>
    MOMENTS.flatMap((event) =>
      at[event] === undefined
        ? []
        : { time: since(at[event]), pod: name, old, event, exitCode: event === "exited" ? exitCode : undefined },
    ),
  );
  return {
    ...head,
    action,
    restartedAt: new Date(restart).toISOString(),
    duration: since(ticks.at(-1)?.time ?? restart),
    sent: ticks.reduce((sum, { answered }) => sum + answered, diagnosed.length),
    lost: diagnosed.length,
    groups: groupsOf(diagnosed, since),
    events: events.sort((a, b) => a.time - b.time),
    failures: diagnosed.map(({ failure, diagnosis }) => ({
      time: since(momentOf(failure)),
      error: failure.error,
      reused: failure.reused,
      cause: diagnosis.cause,
    })),
    seconds: [...seconds.values()].sort((a, b) => a.time - b.time),
  };
}
