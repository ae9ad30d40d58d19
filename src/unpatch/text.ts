import { lastingFlag } from "../ecosystem/releases.ts";
import type { Entry } from "../engine/record/edit-kind.ts";
import { KEY } from "../kube/names.ts";
import { REPAIRED } from "../patrol/names.ts";
import { printable } from "../text/printable.ts";
import { count, list } from "../text/prose.ts";
import type { Paint } from "../text/terminal.ts";
import { isOutage, keyOf, type Risk, type RolloutStep, type SkipStep, type Step, type Subject } from "./plan.ts";

const EDITS: Partial<Record<Entry["set"], string>> = {
  preStop: "the preStop hook",
  postStart: "the postStart hook",
  readinessProbe: "the readiness probe",
  livenessProbe: "the liveness probe",
  startupProbe: "the startup probe",
  grace: "the longer grace period",
  sidecar: "the shutdown manager",
  first: "the order of the containers",
};

const RISKS: Record<Risk, string> = {
  recreate: "Outage: its strategy is Recreate, so every Pod stops before a new one starts.",
  "all-unavailable": "Outage: its rolling update lets every Pod stop before a new one is Ready.",
  "shared-volume": "The old and the new Pod briefly share a volume, as in any of its rollouts.",
  "no-readiness-probe": "With no readiness probe, new Pods may get requests before they listen.",
};

const POD_STATES: Record<RolloutStep["pods"], string | undefined> = {
  available: undefined,
  unavailable: "It has no available Pod, so unpatch does not wait for it.",
  paused: "It is paused, so the rollout starts when you resume it.",
  none: "It has 0 replicas, so no Pod is replaced.",
};

const editNames = (entries: readonly Entry[]) =>
  list([...new Set(entries.map((entry) => EDITS[entry.set] ?? ("name" in entry ? entry.name : entry.set)))]);

const argumentsFor = ({ kind, namespace, name }: Subject) => `${kind.toLowerCase()}/${name} -n ${namespace}`;

function rolloutLines({ subject, runner, removed, kept, pods, risk, restart }: RolloutStep): string[] {
  return [
    `takes back ${editNames(removed) || "the record"}`,
    runner.kind !== subject.kind && `${runner.kind} ${runner.name} runs its Pods, and rolls out the change.`,
    risk && RISKS[risk],
    POD_STATES[pods],
    kept.length > 0 && `Keeps ${editNames(kept)}, which your own hook or another webhook relies on.`,
    restart && "Also sets kubectl's restartedAt annotation, without which the running webhook keeps the old template.",
  ].filter((line) => typeof line === "string");
}

function skipLines(step: SkipStep): string[] {
  const { subject } = step;
  const target = argumentsFor(subject);
  switch (step.reason) {
    case "sole-writer": {
      const why = `its Pod writes to the volume ${step.volume} and has a preStop sleep, so it would go on writing beside its replacement`;
      if (subject.kind === "DaemonSet")
        return [why, "Set maxSurge: 0 and maxUnavailable: 1, which starts no rollout, and only then restart it."];
      return [
        why,
        "Don't restart or delete the Pod. Turn softlanding off in its Namespace, and pause any GitOps tool.",
        "Then take these steps, which cause a short outage:",
        `  kubectl scale ${argumentsFor(step.runner)} --replicas=0`,
        `  (wait until the Pod has gone from kubectl get pods -n ${subject.namespace})`,
        ...(step.templatePatched ? [`  softlanding unpatch ${target}`] : []),
        `  kubectl scale ${argumentsFor(step.runner)} --replicas=${step.replicas}`,
      ];
    }
    case "webhook-patches":
      return [
        "the webhook would patch it again",
        "First opt its Namespace out, then run unpatch again:",
        `  kubectl label namespace ${subject.namespace} ${KEY.enabled}=false --overwrite`,
      ];
    case "held":
      return [
        "the webhook is holding its eviction until a replacement is Ready",
        "Let the drain finish, then run unpatch again.",
      ];
    case "webhook-down":
      return [
        "the webhook is down and fails closed, so the API server refuses the change",
        "First delete its configurations, then run unpatch again:",
        "  kubectl delete mutatingwebhookconfiguration/00-softlanding validatingwebhookconfiguration/softlanding",
      ];
    case "damaged-record":
      return [
        `its annotation ${KEY.applied} is damaged, so softlanding's fields can't be told from yours`,
        "Restore it from your manifest with kubectl replace.",
      ];
    case "no-replica-set":
      return [
        "it is detached, and no longer names its ReplicaSet",
        `Once its Deployment has another Ready Pod, run: kubectl delete ${target}`,
      ];
    case "changed":
      return ["it changed after the plan was shown, and its rollout would now cause an outage", "Run unpatch again."];
    case "refused":
      return [`the API server refused the change: ${step.message}`];
  }
}

function linesOf(step: Step): string[] {
  const { kind } = step.subject;
  const target = argumentsFor(step.subject);
  switch (step.action) {
    case "give-back":
      return ["goes back to its ReplicaSet"];
    case "wait":
      return ["has no patch in its template, but is still replacing its patched Pods"];
    case "rollout":
      return rolloutLines(step);
    case "skip":
      return skipLines(step);
    case "pods-only":
      if (kind === "Pod") return ["can't be changed, so create it again"];
      return [
        count(step.pods, "patched Pod"),
        ...(["Deployment", "StatefulSet", "DaemonSet"].includes(kind)
          ? [`  kubectl rollout restart ${target}${lastingFlag(step.release)}`]
          : []),
      ];
    case "repaired": {
      // Patrol adds its rule to an exception that the author already had, and that one has to stay.
      const onlyPatrols = step.annotations[KEY.exceptReason]?.startsWith("softlanding patrol:");
      const keys = [REPAIRED, ...(onlyPatrols ? [KEY.except, KEY.exceptReason, KEY.exceptUntil] : [])];
      return ["to remove them, run", `  kubectl annotate ${target} ${keys.map((key) => `${key}-`).join(" ")}`];
    }
  }
}

const HEADINGS: Record<Step["action"], string> = {
  "give-back": "Detached Pods",
  wait: "Rollouts in progress",
  rollout: "Rollouts, one at a time",
  skip: "Skipped",
  "pods-only": "Patched only in their Pods, until those are replaced while softlanding is off",
  repaired: "Patrol's annotations, which keep a failing probe away if you install again",
};

export function stepText(step: Step, paint: Paint): string {
  const [first, ...rest] = linesOf(step).map(printable);
  const marked = step.action === "rollout" && isOutage(step.risk) ? RISKS[step.risk as Risk] : undefined;
  const details = rest.map((line) => `    ${line === marked ? paint("red", line) : line}\n`);
  return `  ${paint("bold", printable(keyOf(step.subject)))}: ${first}\n${details.join("")}`;
}

export function planText(steps: readonly Step[], paint: Paint): string {
  return Object.entries(HEADINGS)
    .flatMap(([action, heading]) => {
      const own = steps.filter((step) => step.action === action);
      return own.length === 0 ? [] : `${heading}:\n${own.map((step) => stepText(step, paint)).join("")}\n`;
    })
    .join("");
}
