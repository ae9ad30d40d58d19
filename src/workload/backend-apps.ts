// What a Service's backend shows of where its app listens.
import { type HelperList, isKnownSideJob, isPooler } from "../ecosystem/sidecars.ts";
import type { ContainerSummary, WorkloadSummary } from "../kube/summary.ts";
import { supportRole } from "./containers.ts";
import { isSidePort, isWebPort } from "./port-names.ts";

/**
 * The containers whose ports say where a backend's app listens. A denial depends on them, so words in their names
 * don't count. A gateway's listeners are not in its manifest.
 */
export function appsOf({ containers }: WorkloadSummary, helpers: HelperList): ContainerSummary[] {
  const authored = containers.filter(({ joins }) => joins !== "injected");
  const roles = authored.map((container) => supportRole(container, helpers)?.role);
  const others = authored.filter((_, index) => roles[index] === undefined);
  const groups = [
    others.filter((container) => !isKnownSideJob(container) && !isPooler(container)),
    others.filter(isPooler),
    others,
    authored.filter((_, index) => roles[index] === "helper"),
  ];
  return groups.find((group) => group.some(({ joins }) => joins !== "native")) ?? [];
}

/** Whether the app declares where it serves. A container that declares nothing may be the app, and listen anywhere. */
export function declaresServingPort(apps: readonly ContainerSummary[]): boolean {
  const [first] = apps;
  const server = apps.find(({ ports }) => !ports.every(isSidePort));
  if (!first?.ports.length || !server) return false;
  if (server.probed.length > 0) return true;
  // Without a probe, the port of a later container may be a sidecar's, beside an app that declares only its metrics.
  if (server !== first) return false;
  // Beside a first container that serves the web, one that declares nothing is a sidecar.
  return first.ports.some(isWebPort) || apps.every(({ ports, joins }) => ports.length > 0 || joins);
}

/** Whether a backend's Pods run to completion. */
export function isBatch({ kind, owner }: WorkloadSummary): boolean {
  return kind === "Job" || kind === "CronJob" || owner?.kind === "Job";
}
