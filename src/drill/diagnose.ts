import { KEY } from "../kube/names.ts";
import type { Outage } from "../observer/reports.ts";
import type { Failure } from "./load.ts";
import type { PodHistory } from "./rollout.ts";

export type Cause =
  | "no-ready-pod"
  | "hook-failed"
  | "traffic-before-ready"
  | "exit-before-endpoint-removed"
  | "keep-alive-cut"
  | "killed-at-grace-end"
  | "request-cut"
  | "unknown";

// Milliseconds. The kubelet looks at containers once a second, so it reports an exit up to that much late.
const EARLY = 500;
const LATE = 1500;
/** For how long kube-proxy may go on sending to a removed endpoint, and a load balancer outside the cluster. */
const PROXY_LAG = 3000;
const BALANCER_LAG = 180_000;
const START_UP = 120_000;

export interface Diagnosis {
  cause: Cause;
  pod?: PodHistory;
  outage?: Outage;
}

const between = (time: number, from: number, to: number) => time >= from && time <= to;

/** A failed hook is reported in place of a kill that follows it. */
const wasKilled = ({ ending }: PodHistory) =>
  ending?.outcome === "killed" ||
  (ending?.outcome === "hook-failed" && (ending.seconds ?? 0) >= (ending.gracePeriod ?? Number.NaN));

function ends(pods: readonly PodHistory[]) {
  return pods.flatMap((pod) => {
    const { deleted, exited, gone, removed } = pod.at;
    if (deleted === undefined) return [];
    // The manifest says how long the hook should take, and the observer how long the container lived.
    const waited = pod.ending?.outcome === "hook-failed" ? 0 : Math.min(pod.wait, pod.ending?.seconds ?? pod.wait);
    const term = deleted + waited * 1000;
    return [
      {
        pod,
        deleted,
        term,
        exit: exited ?? gone ?? Number.POSITIVE_INFINITY,
        removed: removed ?? deleted,
        kill: deleted + pod.grace * 1000,
      },
    ];
  });
}

/** A request that failed while the Service had no Ready endpoint. */
export function duringOutage({ start, end }: Failure, outages: readonly Outage[]): Diagnosis | undefined {
  const outage = outages.find((each) => {
    const from = Date.parse(each.start);
    return end >= from - EARLY && start <= from + each.seconds * 1000 + LATE;
  });
  return outage && { cause: "no-ready-pod", outage };
}

/** The likeliest reason for one lost request, from what the Pods were doing at the time. */
export function diagnose(failure: Failure, pods: readonly PodHistory[], throughBalancer: boolean): Diagnosis {
  const { start, end, error, reused } = failure;
  const stopping = ends(pods).sort((a, b) => b.deleted - a.deleted);
  // A request that was accepted and then lost, as far as the client can tell.
  const cut = error === "reset" || error.startsWith("HTTP 5") || (error === "timeout" && reused);
  // A timeout ends long after the moment that doomed it.
  const moment = error === "timeout" ? start : end;

  const killed = stopping.find(
    ({ pod, kill, exit }) =>
      wasKilled(pod) && exit >= kill - LATE && start <= exit && end >= kill - LATE && moment <= exit + LATE,
  );
  if (killed && (cut || error === "timeout")) return { cause: "killed-at-grace-end", pod: killed.pod };

  const atExit = stopping.find(({ term, exit }) => end >= term - EARLY && between(moment, term - EARLY, exit + LATE));
  if (cut && atExit && start > atExit.removed + PROXY_LAG && (reused || error !== "reset"))
    return { cause: "keep-alive-cut", pod: atExit.pod };

  const lag = throughBalancer ? BALANCER_LAG : PROXY_LAG;
  const late = stopping.filter(
    ({ term, removed }) => term <= removed + lag && end >= term - EARLY && start <= removed + lag,
  );
  const early = late.find(({ term }) => term <= moment) ?? late.at(-1);
  const starting = pods
    .filter(({ at }) =>
      between(moment, (at.added ?? at.ready ?? Number.NaN) - EARLY, (at.ready ?? Number.NaN) + START_UP),
    )
    .sort((a, b) => (b.at.ready ?? 0) - (a.at.ready ?? 0))[0];
  const startingFits = starting && error !== "reset";
  // An old Pod is deleted the moment a new one is Ready, so the two faults overlap. A Pod refuses only while it still
  // has its address, and after that requests time out. A proxy's status shows neither, so there the time decides.
  const exitedQuickly = early && early.exit - early.term <= PROXY_LAG;
  const soonAfter =
    early && (error === "refused" ? between(moment, early.term, early.exit) : start <= early.removed + LATE);
  const exitExplains = starting?.probed || (exitedQuickly && (error === "timeout" || soonAfter));
  if (early && (exitExplains || !startingFits)) {
    const hookFailed = early.pod.ending?.outcome === "hook-failed";
    return { cause: hookFailed ? "hook-failed" : "exit-before-endpoint-removed", pod: early.pod };
  }
  if (cut && atExit) return { cause: reused ? "keep-alive-cut" : "request-cut", pod: atExit.pod };
  return startingFits ? { cause: "traffic-before-ready", pod: starting } : { cause: "unknown" };
}

export function explainCause({ cause, pod, outage }: Diagnosis): { title: string; fix: string } {
  const finishRequests =
    "On SIGTERM, have the app stop accepting, answer with Connection: close, finish its requests, and only then exit.";
  switch (cause) {
    case "no-ready-pod":
      return {
        title: `No Pod was Ready. ${outage?.message}`,
        fix: outage?.fix ?? "",
      };
    case "hook-failed":
      return {
        title: `The preStop hook of container ${pod?.ending?.container} failed, so an old Pod stopped while traffic was still sent to it.`,
        fix: pod?.ending?.fix ?? "",
      };
    case "traffic-before-ready":
      return {
        title: "Traffic before ready: a new Pod got requests before it could answer them.",
        fix: pod?.probed
          ? "Its readiness probe passes too early. Point it at a path that answers only once the app can serve."
          : `Add a readiness probe, or annotate the Deployment with ${KEY.readiness}=http:PORT/PATH.`,
      };
    case "exit-before-endpoint-removed":
      return {
        title: "Exit before the endpoint was removed: an old Pod stopped while traffic was still sent to it.",
        fix:
          pod?.ending?.outcome === "early"
            ? (pod.ending.fix ?? "")
            : pod?.wait
              ? `Its preStop sleep of ${pod.wait} s is too short. Lengthen it with ${KEY.drain}, or with the ${KEY.profile} of your load balancer.`
              : `Give it a preStop sleep. softlanding adds one in a Namespace labelled ${KEY.enabled}=true.`,
      };
    case "keep-alive-cut":
      return {
        title: "A kept-alive connection was cut: an old Pod exited with a client still connected.",
        fix: pod?.proxied
          ? `It has the proxy, so this client went past it or came back late. Send to a port that the Service targets by name, or lengthen the preStop sleep of ${pod.wait} s with ${KEY.drain}.`
          : `Annotate the Deployment with ${KEY.drainHook}=proxy, which ends connections before the app exits. Or fix the app. ${finishRequests}`,
      };
    case "request-cut":
      return {
        title: "A request was cut: an old Pod exited while it was still answering.",
        fix: `${finishRequests} Or set ${KEY.drainHook}=connections.`,
      };
    case "killed-at-grace-end":
      return {
        title: "Killed at the end of the grace period: an old Pod was still at work when SIGKILL came.",
        fix: `Raise terminationGracePeriodSeconds from ${pod?.grace} to cover the slowest request, and make sure that the app gets SIGTERM and acts on it.`,
      };
    default:
      return {
        title: "No Pod was starting or stopping at the time.",
        fix: "Look beyond the rollout: the app's logs, its upstreams, DNS, and the proxy's timeouts.",
      };
  }
}
