import { waitOf } from "../../../ecosystem/waits.ts";
import { containerPath } from "../../../kube/containers.ts";
import { KEY } from "../../../kube/names.ts";
import type { PodContext, RuleFinding } from "../../rule.ts";

// What the rules say of a workload that runs one Pod on storage that outlives it.

function describeWriter({ model: { owner, soleWriterOf } }: PodContext): string {
  const isCounted = owner.kind === "DaemonSet" || owner.scale.current !== undefined;
  const replicas = isCounted ? "runs one Pod" : "may run only one Pod";
  const where = owner.kind === "DaemonSet" ? " on each node" : "";
  return `${owner.kind} ${owner.name} ${replicas}${where}, which writes to the volume ${soleWriterOf}`;
}

function advice({ model: { owner } }: PodContext): string {
  if (owner.recreate) return "Keep strategy Recreate.";
  if (owner.kind === "DaemonSet") return "Set maxSurge: 0, so that the old Pod stops before the new one starts.";
  return owner.kind === "Deployment" || owner.kind === "DeploymentConfig"
    ? "Set strategy.type: Recreate, so that the old Pod stops before the new one starts."
    : "Run it as a Deployment with strategy.type: Recreate, or as a StatefulSet.";
}

export function withholdWait(context: PodContext): RuleFinding {
  const message = `No preStop sleep was added: ${describeWriter(context)}, and with a sleep the old and the new Pod would write to it at the same time. ${advice(context)} If two Pods can share the volume, annotate the workload with ${KEY.drain}=15.`;
  return { atMost: "audit", reason: "sole-writer", message };
}

export function withholdProbe(context: PodContext, probe: "readiness" | "startup"): RuleFinding {
  const message = `No ${probe} probe was added: ${describeWriter(context)}, and if it locks that volume, a new Pod can't turn Ready until the old one has gone. ${advice(context)} If it takes no lock, write the probe yourself.`;
  return { atMost: "audit", reason: "sole-writer", message };
}

/** Recreate does not help here: a deleted or evicted Pod is replaced at once under either strategy. */
export function warnOfOwnWait(context: PodContext): RuleFinding[] {
  const { pod, model } = context;
  const waiting = model.sleep.reason === "sole-writer" && model.own.find((app) => waitOf(app));
  if (!waiting) return [];
  const removal =
    model.owner.kind === "DaemonSet"
      ? "Remove the sleep."
      : "Remove the sleep, and scale to 0 before you apply that change.";
  const message = `${describeWriter(context)}, and the preStop hook of ${waiting.name} waits ${waitOf(waiting)} s, during which a new Pod can write there too and corrupt the data. ${removal} ${advice(context)} If two Pods can share the volume, annotate the workload with ${KEY.drain}=${waitOf(waiting)}.`;
  const at = [...containerPath(pod.spec, waiting), "lifecycle", "preStop"];
  return [{ atMost: "warn", reason: "sole-writer-waits", message, at }];
}
