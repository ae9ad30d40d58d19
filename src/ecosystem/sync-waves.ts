import type { ServiceOrder } from "../kube/summary.ts";
import type { KubeObject } from "../kube/types.ts";
import { sendsServicesFirst, toolsOf } from "./releases.ts";

const ARGO_CD_KEY = "argocd.argoproj.io/";

/** Argo CD applies Services first only within one wave. */
const SYNC_WAVE = `${ARGO_CD_KEY}sync-wave`;

/** When the tool that applies a workload creates the Services that belong to it. */
export function serviceOrderOf(object: KubeObject): ServiceOrder {
  const { annotations, labels } = object.metadata ?? {};
  if (!sendsServicesFirst(object) || annotations?.[SYNC_WAVE] !== undefined) return "unknown";
  const keys = [...Object.keys(annotations ?? {}), ...Object.keys(labels ?? {})];
  const byArgoCd =
    keys.some((key) => key.startsWith(ARGO_CD_KEY)) || toolsOf(object).some((manager) => manager.includes("argocd"));
  return byArgoCd ? "usually-first" : "first";
}
