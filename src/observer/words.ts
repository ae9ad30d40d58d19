// The sentences of a report. The observer sees no requests, so none of them counts any. None quotes a hook.
import { DEFAULT_GRACE } from "../kube/hooks.ts";
import { KEY } from "../kube/names.ts";
import { DEFAULT_DRAIN } from "../rules/choices.ts";
import type { Departure } from "./departures.ts";
import type { Evidence } from "./evidence.ts";
import { lasted, type Verdict } from "./outcome.ts";
import type { OutageCause } from "./reports.ts";

export interface Words {
  message: string;
  fix: string;
}

const MORE_REPLICAS = "2 or more replicas";
const SURGE_ON_NODE =
  "If two of its Pods can run on one node, which a host port rules out, set maxSurge: 1 and maxUnavailable: 0.";

function outageFix(cause: OutageCause, { workload = "", container, facts }: Partial<Departure>): string {
  const isDeployment = workload.startsWith("Deployment/");
  const mayOverlap = isDeployment && facts?.overlap !== "unsafe" && facts?.overlap !== "no";
  switch (cause) {
    case "recreate":
      return "If two of its Pods can run side by side, change its strategy to RollingUpdate. Otherwise roll out at a quiet time.";
    case "rollout":
      if (workload.startsWith("DaemonSet/")) return SURGE_ON_NODE;
      return isDeployment
        ? "If two of its Pods can run side by side, set maxUnavailable: 0 and a maxSurge of 1 or more."
        : `Run ${MORE_REPLICAS} if the app allows it. Otherwise roll out at a quiet time.`;
    case "eviction":
      return `${mayOverlap ? "Turn on replace-first, or run" : "If the app allows it, run"} ${MORE_REPLICAS} on different nodes with a PodDisruptionBudget of maxUnavailable: 1.`;
    case "deletion":
      return mayOverlap
        ? `Replace Pods with kubectl rollout restart instead of deleting them, or run ${MORE_REPLICAS}.`
        : `Run ${MORE_REPLICAS} if the app allows it, and delete one Pod at a time.`;
    case "crash":
      return `Find out why it exited, with kubectl logs --previous -c ${container}. If its liveness probe restarted it, kubectl describe pod shows that.`;
    case "readiness":
      return "See the failures with kubectl describe pod. A readiness probe that checks a shared dependency takes every replica out at once.";
    case "node-lost":
      return `If the app allows it, run ${MORE_REPLICAS} and spread them over nodes.`;
    case "selector":
      return "Check the Service's selector against the Pods' labels. When you change both, start the new Pods first.";
    case "unknown":
      return "Compare kubectl describe service with its EndpointSlices, and look at whatever writes them.";
  }
}

function outageCause(cause: OutageCause, { workload, pod, container }: Partial<Departure>): string {
  const last = pod ? `its last Ready Pod, ${pod},` : "its last Ready Pod";
  const texts: Record<OutageCause, string> = {
    recreate: `${workload} uses Recreate, so its rollout stopped every Pod before it started a new one`,
    rollout: `the rollout of ${workload} stopped ${last} before a new one was Ready`,
    eviction: `${last} was evicted`,
    deletion: `${last} was deleted`,
    crash: `container ${container} of ${last} exited`,
    readiness: container
      ? `container ${container} of ${last} failed its readiness probe`
      : `${last} failed a readiness gate`,
    "node-lost": `the node of ${last} stopped responding, or was tainted`,
    selector: "it stopped selecting Pods that were still Ready",
    unknown: "the objects don't show why",
  };
  return texts[cause];
}

/** Without `seconds`, the outage is still going on. */
export function outageWords(service: string, cause: OutageCause, of: Partial<Departure>, seconds?: number): Words {
  const why = outageCause(cause, of);
  return {
    message:
      seconds === undefined
        ? `Service ${service} has no Ready endpoint: ${why}. Requests to it are probably failing.`
        : `Service ${service} had no Ready endpoint for ${seconds} s: ${why}. Requests to it probably failed.`,
    fix: outageFix(cause, of),
  };
}

export const GAP_WORDS: Words = {
  message: "The Pod ended during a gap in the watch, so it is not known how its containers stopped.",
  fix: "Watch its next rollout.",
};

const UNREADABLE = { events: "Events", services: "Services", workload: "its workload" };

/** `departure` says why the Pod was stopped, for the fix of an outage. */
export function terminationWords(verdict: Verdict, evidence: Evidence, departure: Departure): Words | undefined {
  const { reason, container, missing = "events" } = verdict;
  if (!reason || !container) return undefined;
  const { facts, grace = DEFAULT_GRACE } = evidence;
  const { name } = container;
  const hook = facts.hooks.get(name);
  const seconds = lasted(container, evidence);
  const serves = facts.services.length > 0 && facts.serving.includes(name);
  const cutOff = serves
    ? "Requests that it was still answering were probably cut off."
    : facts.apps.includes(name)
      ? "Work that it had not finished was probably lost."
      : "It is a sidecar, so requests were probably not affected.";
  const exited = `Container ${name} exited ${seconds ? `${seconds} s after` : "within a second of"} the deletion`;
  const tooSoon = `${exited}, but traffic is assumed to arrive for ${facts.traffic} s. Requests in that time probably failed.`;
  const sleep = Math.max(DEFAULT_DRAIN, facts.traffic);
  const undecided = "It is not known whether requests failed.";

  switch (reason) {
    case "hook-failed":
      return {
        message: `The preStop hook of container ${name} failed, and Kubernetes then sent SIGTERM at once. ${serves && (seconds ?? 0) < facts.traffic ? "Requests that were still arriving probably failed." : "Requests and work that depended on the hook may have failed."}`,
        fix: hook?.added
          ? `softlanding added this hook. Choose one that the image can run with ${KEY.drainHook}, and see the kubelet's log for the error.`
          : `Check that the hook's program is in the image, or that its port is open. If it only sleeps, remove it and annotate the workload with ${KEY.drain}=${sleep}.`,
      };
    case "grace-period":
      return {
        message: `Container ${name} was still running at the end of its grace period of ${grace} s. ${cutOff}`,
        fix: `If it needs more time, set terminationGracePeriodSeconds to cover ${hook ? "its hook and " : ""}its longest work, such as ${grace + Math.max(grace, DEFAULT_GRACE)}. If it ignores SIGTERM, make it handle the signal; a shell must start it with exec.`,
      };
    case "hook-too-long":
      return {
        message: `Container ${name} was still running at the end of its grace period of ${grace} s, and so probably was its preStop hook. ${cutOff}`,
        fix: `Shorten the hook, or set terminationGracePeriodSeconds to ${Math.max(hook?.wait ?? 0, grace) + DEFAULT_GRACE} or more.`,
      };
    case "out-of-memory":
      return {
        message: `Container ${name} ran out of memory while it stopped. ${cutOff}`,
        fix: "Raise its memory limit, or reduce what it loads on shutdown.",
      };
    case "node-stopped-it":
      return {
        message:
          verdict.outcome === "killed"
            ? `The kubelet killed container ${name}, as it does when a node runs short of resources or shuts down. ${cutOff}`
            : `The kubelet stopped container ${name}, and did not record when it began. ${undecided}`,
        fix: "Check the node's Events for pressure or a shutdown, and set resource requests that cover the Pod's use.",
      };
    case "forced-delete":
      return {
        message: `The Pod was deleted with no grace period, so nothing recorded how container ${name} stopped. ${undecided}`,
        fix: "Delete Pods without --force, and keep terminationGracePeriodSeconds above 0.",
      };
    case "no-final-state":
      return {
        message: `The node never reported how container ${name} stopped. ${undecided}`,
        fix: "Check whether the node is Ready. Drain a node before you remove it.",
      };
    case "watch-gap":
      return {
        message: `The Pod began to stop or ended while it was not being watched, so the evidence for container ${name} is incomplete. ${undecided}`,
        fix: GAP_WORDS.fix,
      };
    case "unreadable":
      return {
        message: `How container ${name} ended can't be judged without reading ${UNREADABLE[missing]}. ${undecided}`,
        fix: `Allow list and watch on ${UNREADABLE[missing]}, if it is a kind that softlanding knows.`,
      };
    case "no-takeover":
      return {
        message: `${exited}, and no other Pod could take over. Requests probably failed until a new Pod was Ready: the problem is that outage.`,
        fix: outageFix(departure.cause, departure),
      };
    case "node-local":
      return {
        message: `${exited}, and its Service sends only to the Pod on a client's own node. Requests from that node probably failed until a new Pod was Ready.`,
        fix: SURGE_ON_NODE,
      };
    case "recreate":
      return {
        message: tooSoon,
        fix: "Under Recreate, a preStop sleep would lengthen the outage of every rollout. If two of its Pods can run side by side, change its strategy to RollingUpdate, and softlanding adds the sleep.",
      };
    case "unsafe-overlap":
      return {
        message: tooSoon,
        fix: `It may be the only holder of its data, so keeping it running beside its replacement can lose or corrupt that data. If two Pods can run at once, annotate the workload with ${KEY.drain}=${sleep}. Otherwise use Recreate or a StatefulSet.`,
      };
    case "no-sleep":
      return {
        message: tooSoon,
        fix: `Give it a preStop sleep of ${sleep} s. softlanding adds one to new Pods in a Namespace labelled ${KEY.enabled}=true; where it leaves the sleep out, ask for it with ${KEY.drain}=${sleep}.`,
      };
    case "short-sleep":
      return {
        message: tooSoon,
        fix: hook?.added
          ? `Lengthen its preStop sleep: annotate the workload with ${KEY.drain}=${sleep}.`
          : `Make its preStop hook sleep for ${sleep} s before anything else, and set terminationGracePeriodSeconds to ${Math.max(grace, sleep + DEFAULT_GRACE)}.`,
      };
    case "hook-ended-early":
      return {
        message: `${tooSoon} Its preStop hook should have kept it running for ${hook?.wait} s.`,
        fix: `Check that the hook's sleep really runs, and that nothing stops the app sooner. Or remove the hook and annotate the workload with ${KEY.drain}=${sleep}.`,
      };
  }
}
