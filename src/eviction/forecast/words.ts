// A forecast's codes as sentences: why it comes out so, and the one thing to do.
import { KEY } from "../../kube/names.ts";
import { nameOf } from "../../kube/objects.ts";
import { clip } from "../../text/printable.ts";
import { count, list } from "../../text/prose.ts";
import type { WorkloadModel } from "../../workload/model.ts";
import type { ReplaceFirstStatus } from "./input.ts";
import type { Blocker, Eviction, ServiceForecast } from "./outcomes.ts";
import type { EarlyStop } from "./stopping.ts";

export interface Advice {
  why: string;
  fix?: string;
}

const TURN_ON: Partial<Record<ReplaceFirstStatus, string>> = {
  "not-installed": "install replace-first",
  "not-running": "get the webhook running (softlanding doctor)",
  "not-covered": `label the Namespace ${KEY.enabled}=true`,
};

/** replace-first is offered only where it would hold these very Pods. */
function orReplaceFirst(evictions: readonly Eviction[]): string {
  const hold = evictions.find((each) => each.hold.protects)?.hold;
  const step = hold && TURN_ON[hold.status];
  return step ? `, or ${step}` : "";
}

function whyNotHeld(evictions: readonly Eviction[]): string {
  const obstacle = evictions.find(({ hold }) => hold.status === "active" && hold.obstacle)?.hold.obstacle;
  return obstacle ? ` replace-first can't help: ${obstacle}.` : "";
}

const budgetsOf = (evictions: readonly Eviction[]) =>
  list([...new Set(evictions.flatMap(({ budgets }) => budgets.map(({ budget }) => nameOf(budget))))]);

function budgetFix(evictions: readonly Eviction[]): string {
  if (evictions.some(({ budgets }) => budgets.length === 0))
    return `Add a PodDisruptionBudget with maxUnavailable: 1${orReplaceFirst(evictions)}.`;
  return `Set maxUnavailable: 1 on PodDisruptionBudget ${budgetsOf(evictions)}${orReplaceFirst(evictions)}.`;
}

/** Whether a second replica would damage or split the data. */
export const cannotScale = ({ overlap }: WorkloadModel) =>
  overlap.reason === "sole-writer" || overlap.reason === "in-memory";

/** Where the author keeps Pods from overlapping, a second replica may not be safe. */
function replicaProviso({ owner, overlap }: WorkloadModel): string {
  if (owner.kind === "StatefulSet") return " if the app replicates its data";
  return overlap.reason === "recreate" || overlap.reason === "no-surge" ? " if two may run side by side" : "";
}

function secondReplica(evictions: readonly Eviction[]): string {
  const { model } = evictions[0] as Eviction;
  const { owner, overlap } = model;
  if (cannotScale(model)) return `Plan for the outage, and don't add a replica: ${overlap.why}.`;
  const scale = owner.scale.autoscaler ? "Set its autoscaler's minReplicas to 2" : "Run 2 replicas";
  const budget = evictions.some(({ budgets }) => budgets.length > 0) ? "" : " with a PodDisruptionBudget";
  return `${scale}${budget}${replicaProviso(model)}${orReplaceFirst(evictions)}.`;
}

export function describeEarlyStop(stop: EarlyStop): Required<Advice> {
  if (stop.reason === "hook-failed")
    return {
      why: "Its preStop hook failed within the last hour.",
      fix: "Correct the hook: softlanding audit shows the Event.",
    };
  const { reason, container, serves, needed, noSleep } = stop;
  const sleep = !noSleep
    ? `Give ${container} a preStop sleep of ${needed} s or more.`
    : noSleep.reason === "grace-zero"
      ? `Raise terminationGracePeriodSeconds, since ${noSleep.why}.`
      : `A sleep is no fix: ${noSleep.why}.`;
  switch (reason) {
    case "no-sleep":
      return {
        why: `Container ${container} has no preStop sleep, so it may stop while requests still arrive.`,
        fix: sleep,
      };
    case "short-sleep":
      return {
        why: `Container ${container} stops after ${serves} s, but requests arrive for ${needed} s.`,
        fix: sleep,
      };
    case "broken-hook":
      return {
        why: `The preStop hook of ${container} can't run.`,
        fix: "Correct the hook, as softlanding explain says.",
      };
    case "sidecar-first":
      return { why: `Sidecar ${container} stops after ${serves} s, before the app has finished.`, fix: sleep };
  }
}

export function describeService(service: ServiceForecast): Advice {
  const { reason, pods, ready, leastReady, evictions, earlyStop } = service;
  const [pod] = evictions.map((each) => nameOf(each.pod));
  const left = `${leastReady} of its ${count(pods, "Pod")} ${leastReady === 1 ? "stays" : "stay"} Ready`;
  const notHeld = whyNotHeld(evictions);
  switch (reason) {
    case "no-controller":
      return { why: `Nothing replaces Pod ${pod}, which has no controller.`, fix: "Run it as a Deployment." };
    case "only-pod":
      return { why: `Its only Pod is evicted.${notHeld}`, fix: secondReplica(evictions) };
    case "selects-one-pod":
      return {
        why: `Of its workload's Pods it sends only to ${pod}.${notHeld}`,
        fix: "Move its clients, or its leader, to another Pod first.",
      };
    case "only-ready-pod":
      return {
        why: `Only ${pod} is Ready, of its ${pods} Pods.${notHeld}`,
        fix: `Get another Pod Ready first${orReplaceFirst(evictions)}.`,
      };
    case "all-pods-drained":
      return { why: `All its ${ready} Ready Pods are evicted at once.${notHeld}`, fix: budgetFix(evictions) };
    case "few-pods-left": {
      const fix = ready - leastReady > 1 ? budgetFix(evictions) : "Get its other Pods Ready first.";
      return { why: `Only ${left}.${notHeld}`, fix };
    }
    case "stops-early":
      return describeEarlyStop(earlyStop as EarlyStop);
    case "blocked":
      return { why: `It keeps serving, because PodDisruptionBudget ${budgetsOf(evictions)} blocks the drain.` };
    case "replace-first":
      return { why: "replace-first holds the eviction until a replacement is Ready." };
    case "budget":
      return { why: `PodDisruptionBudget ${budgetsOf(evictions)} makes the drain wait, and ${left}.` };
    case "ready-elsewhere":
      return { why: `${left} on other nodes.` };
    case "not-evicted":
      return { why: "None of its Ready Pods is evicted." };
    case "metrics-only":
      return { why: "It is only scraped for metrics." };
    case "no-ready-pod":
      return { why: "It has no Ready Pod even now." };
  }
}

export function describeBlocker({ reason, evictions }: Blocker): Required<Advice> {
  const [{ pod, budgets, model }] = evictions;
  const names = budgetsOf(evictions);
  const [state] = budgets;
  if (reason === "no-controller" || !state)
    return {
      why: `Pod ${nameOf(pod)} has no controller, so kubectl drain refuses it.`,
      fix: "Run it as a Deployment, or drain with --force and lose it.",
    };
  if (reason === "several-budgets")
    return {
      why: `PodDisruptionBudgets ${names} select the same Pod, so Kubernetes refuses to evict it.`,
      fix: "Leave it with one budget.",
    };
  if (reason === "budget-failing")
    return {
      why: `PodDisruptionBudget ${names} allows no disruption, because Kubernetes can't work it out: ${clip(state.failure ?? "", 200)}.`,
      fix: "Narrow its selector to the Pods of workloads that have a replica count.",
    };
  if (reason === "budget-unhealthy")
    return {
      why: `PodDisruptionBudget ${names} allows no disruption while only ${state.healthy} of its ${state.expected} Pods are Ready.`,
      fix: "Get its other Pods Ready first.",
    };
  const alone = model.requests.answer === "yes" && state.expected <= 1;
  const mayScale = !cannotScale(model);
  const fix = !alone
    ? "Set maxUnavailable: 1 on it instead"
    : mayScale
      ? `Run 2 replicas${replicaProviso(model)}, with maxUnavailable: 1 in the budget`
      : "Set maxUnavailable: 1 on it instead, and plan for the outage";
  return { why: `PodDisruptionBudget ${names} allows no disruption.`, fix: `${fix}${orReplaceFirst(evictions)}.` };
}
