// Whether a rollout and a drain lose requests, for each workload of a Namespace.

import { patchObject, patchPodsOf } from "../../engine/patch.ts";
import { modelOfObject } from "../../engine/pods.ts";
import { Forecaster } from "../../eviction/forecast/forecast.ts";
import type { DrainInput } from "../../eviction/forecast/input.ts";
import { workloadKey } from "../../eviction/forecast/pod-index.ts";
import { hasUnreadableHook } from "../../eviction/forecast/stopping.ts";
import { runsToCompletion } from "../../kube/containers.ts";
import { groupBy } from "../../kube/json.ts";
import { KEY } from "../../kube/names.ts";
import { nameOf } from "../../kube/objects.ts";
import type { Pod, Workload } from "../../kube/types.ts";
import { servingServices } from "../../workload/requests.ts";
import type { Coverage } from "../findings.ts";
import { howToReplace } from "../missed.ts";
import { drainRisks } from "./drains.ts";
import { observedRisks } from "./observed.ts";
import { podRisks } from "./pods.ts";
import { byUrgency, type Risk, type WorkloadRisks, worstEffect } from "./risk.ts";
import { rolloutRisks } from "./rollouts.ts";
import { type SteadyState, steadyState } from "./steady-state.ts";

function howToPatch(pod: Pod, { context, namespace }: DrainInput, { installed, covered }: Coverage): string {
  if (!installed) return "Install softlanding, then restart it.";
  if (!covered) return `Label Namespace ${namespace} with ${KEY.enabled}=true, then restart it.`;
  return howToReplace(pod, context).replace(/^./, (first) => first.toUpperCase());
}

/** Compares a Pod with the one that admission would make of it, to see which risks a patch removes. */
function startAndStopRisks(pod: Pod, workload: Workload | undefined, state: SteadyState, coverage: Coverage): Risk[] {
  const { context, notRunning } = state;
  const byTemplate = workload && notRunning.has(workloadKey(pod));
  const now = podRisks(pod, context);
  if (now.length === 0) return now;
  const patched = byTemplate
    ? { ...pod, spec: patchPodsOf(workload, context).object.spec }
    : (patchObject({ operation: "EXISTING", object: pod }, context).object as Pod);
  const left = podRisks(patched, context);
  // Its Pods are yet to start, and will get the patches.
  if (byTemplate && coverage.installed && coverage.covered) return left;
  return now.map(
    (risk) =>
      left.find(({ code }) => code === risk.code) ?? {
        ...risk,
        removedBy: "patch",
        fix: howToPatch(pod, state, coverage),
      },
  );
}

/** Leaves out a second risk of one code, and the loss of some requests where there is an outage anyway. */
function worthSaying(all: readonly Risk[]): Risk[] {
  const certain = all.filter(({ removedBy }) => !removedBy);
  const isDown = (when: "rollout" | "drain") => certain.some((risk) => risk[when] === "outage");
  const isMoot = ({ code }: Risk) =>
    (code === "stops-early" || code === "no-readiness-probe") && isDown("rollout") && isDown("drain");
  return all
    .filter((risk, index) => !isMoot(risk) && all.findIndex(({ code }) => code === risk.code) === index)
    .sort(byUrgency);
}

export function assessNamespace(input: DrainInput, coverage: Coverage): WorkloadRisks[] {
  const state = steadyState(input);
  const { context, namespace } = state;
  const pods = state.pods.filter(({ metadata }) => !metadata?.deletionTimestamp);
  const forecaster = new Forecaster(state);
  const realPods = groupBy(input.pods, workloadKey);
  const { index } = forecaster;
  const usual = drainRisks(forecaster, pods);
  // Placeholders are Ready, so they would hide a budget that blocks now, and an outage that they would have prevented.
  const current = state.notRunning.size > 0 ? drainRisks(new Forecaster(input), input.pods) : undefined;
  const ofDrains = (key: string) => [...(usual.get(key) ?? []), ...(current?.get(key) ?? [])];

  return [...groupBy(pods, workloadKey)].flatMap(([key, group]): WorkloadRisks[] => {
    const [kind = "", name = ""] = key.split("/");
    const [first] = group as [Pod];
    const workload = index.workloadOf(first);
    const services = [...new Set(group.flatMap((pod) => servingServices(index.modelOf(pod)).map(nameOf)))];
    // Pods that share their containers differ in nothing that matters here.
    const variants = [...groupBy(group, ({ spec }) => spec.containers).values()].map(([pod]) => pod as Pod);
    const unreadable = variants.some((pod) => hasUnreadableHook(pod, index.modelOf(pod)));
    const found = [...ofDrains(key), ...observedRisks(index.problemsOf(first), unreadable, context.now)];
    // A Pod that runs to completion is no server, though its budget can still block a drain.
    if (runsToCompletion(first.spec) && found.length === 0) return [];
    if (services.length > 0 || index.modelOf(first).requests.answer === "yes") {
      found.push(...variants.flatMap((pod) => startAndStopRisks(pod, workload, state, coverage)));
      if (workload) found.push(...rolloutRisks(modelOfObject(workload, context), first.spec));
    }
    const risks = worthSaying(found);
    const sleeps = !unreadable && variants.every((pod) => !index.earlyStopOf(pod));
    const rollout = workload && worstEffect(risks.map((risk) => risk.rollout));
    const drain = kind === "DaemonSet" ? "safe" : worstEffect(risks.map((risk) => risk.drain));
    return [
      { namespace, kind, name, rollout, drain, risks, sleeps, services, pods: realPods.get(key)?.map(nameOf) ?? [] },
    ];
  });
}
