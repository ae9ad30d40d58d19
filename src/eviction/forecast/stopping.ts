// Whether a Pod drops requests as it stops.
import { checkObject } from "../../engine/check.ts";
import type { ReviewContext } from "../../engine/finding.ts";
import { trafficAfterDeletion } from "../../engine/traffic.ts";
import { runningContainers } from "../../kube/containers.ts";
import type { Pod } from "../../kube/types.ts";
import type { WorkloadModel } from "../../workload/model.ts";
import { shutdownOf } from "../../workload/shutdown.ts";
import type { Sleep } from "../../workload/sleep.ts";

/** `hook-failed` is what patrol has seen. The others are read from the Pod. */
export type EarlyStop = { reason: "hook-failed" } | EarlyContainer;

interface EarlyContainer {
  reason: "no-sleep" | "short-sleep" | "broken-hook" | "sidecar-first";
  container: string;
  /** For how many seconds after the deletion the container serves, and for how many it has to. */
  serves: number;
  needed: number;
  /** Why a sleep is not the fix, where the model says so. */
  noSleep?: Sleep;
}

/** The faults of `prestop-broken` that don't make a hook fail at once. The shutdown's timeline shows the last two. */
const NOT_FAILING = ["endless-loop", "stops-first", "sidecar-stops-first"];

/** The container whose hook can't run, also in a Namespace that is left alone. */
function brokenHook(pod: Pod, context: ReviewContext): string | undefined {
  if (runningContainers(pod.spec).every(({ lifecycle }) => !lifecycle?.preStop || lifecycle.preStop.sleep))
    return undefined;
  // The rules pass over a Pod that has a controller.
  const object = { ...pod, metadata: { ...pod.metadata, ownerReferences: undefined } };
  const [, field, index] =
    checkObject({ operation: "EXISTING", object }, { ...context, excluded: [], wholeSet: false }).find(
      ({ rule, reason }) => rule === "prestop-broken" && !NOT_FAILING.includes(reason),
    )?.at ?? [];
  return field === "containers" ? pod.spec.containers[Number(index)]?.name : undefined;
}

const stopsThatServe = (pod: Pod, model: WorkloadModel) =>
  shutdownOf(pod, model, false).filter(({ role }) => role === "app" || role === "proxy");

/** Whether only a real shutdown can show how long the Pod goes on serving. */
export const hasUnreadableHook = (pod: Pod, model: WorkloadModel) =>
  stopsThatServe(pod, model).some(({ unknown }) => unknown);

/** The webhook has no hook, since it keeps serving after SIGTERM for its --shutdown-delay. */
const isWebhook = ({ metadata }: Pod) => metadata?.labels?.["app.kubernetes.io/name"] === "softlanding";

/** A hook whose length can't be read is taken at its author's word. */
export function earlyStopOf(pod: Pod, model: WorkloadModel, context: ReviewContext): EarlyContainer | undefined {
  if (isWebhook(pod)) return undefined;
  const needed = trafficAfterDeletion(model, pod, context).seconds;
  const stops = stopsThatServe(pod, model);
  const broken = brokenHook(pod, context);
  if (broken && stops.some(({ name }) => name === broken))
    return { reason: "broken-hook", container: broken, serves: 0, needed };

  const known = stops.filter(({ unknown }) => !unknown);
  const apps = known.filter(({ role }) => role === "app");
  const app = apps.find(({ serves }) => serves < needed);
  if (app) {
    const { name, serves } = app;
    const noSleep = model.sleep.answer === "helps" ? undefined : model.sleep;
    return { reason: serves > 0 ? "short-sleep" : "no-sleep", container: name, serves, needed, noSleep };
  }
  const outlast = Math.max(needed, ...apps.map(({ serves }) => serves + 1));
  const proxy = known.find(({ role, serves }) => role === "proxy" && serves < outlast);
  return proxy && { reason: "sidecar-first", container: proxy.name, serves: proxy.serves, needed: outlast };
}
