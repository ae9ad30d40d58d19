import { setImmediate as breathe } from "node:timers/promises";
import { findingsAtRest } from "../audit/findings.ts";
import { strandedPod, strandings } from "../audit/stranded.ts";
import { ownerOf } from "../ecosystem/argo-rollouts.ts";
import type { Finding, ReviewContext } from "../engine/finding.ts";
import { unpatched } from "../engine/patch.ts";
import { isPatchable, modelOfObject } from "../engine/pods.ts";
import { evictionFindings } from "../eviction/audit.ts";
import { runningContainers } from "../kube/containers.ts";
import { controllerOf, describe, namespaceOf } from "../kube/objects.ts";
import type { Container, Pod } from "../kube/types.ts";
import { appsIn } from "../workload/layout.ts";
import type { ClusterCache } from "./cluster-cache.ts";
import { keyOf, type Notice, type Reference, referenceTo } from "./notice.ts";
import { unpack } from "./packed.ts";
import type { Group } from "./pod-groups.ts";

/** Objects judged between two turns of the event loop, which has watches and probes to serve. */
const BATCH = 50;

export interface Stranded {
  on: Reference;
  /** The Pods' names, each with the time at which patrol first saw its current state. */
  pods: Map<string, number>;
}

/** What one Namespace looks like now. */
export interface AuditResult {
  notices: Map<string, Notice>;
  /** Under the key of their notice. */
  stranded: Map<string, Stranded>;
  /** Running Pods that a Service sends requests to, and those of them that have a readiness probe and a working hook. */
  serving: number;
  protected: number;
  /** When the next Pod will be stranded, if nothing changes. */
  due: number;
}

interface AuditOptions {
  /** Called for an object that can't be checked. The audit continues with the others. */
  failed(error: unknown): void;
  /** Whether a preStop hook of this workload has just failed. */
  hookFailed(workload: Reference): boolean;
}

export function emptyAuditResult(): AuditResult {
  return { notices: new Map(), stranded: new Map(), serving: 0, protected: 0, due: Number.POSITIVE_INFINITY };
}

function note({ notices }: AuditResult, on: Reference, { rule, level, reason, message }: Finding): void {
  // A hold within its timeout is a normal drain, and has Events of its own.
  if ((level !== "deny" && level !== "warn") || reason === "detached") return;
  const key = keyOf({ on, rule, reason });
  const earlier = notices.get(key);
  if (!earlier) notices.set(key, { on, rule, level, reason, message });
  else {
    earlier.message = [...new Set([...earlier.message.split("\n"), message])].sort().join("\n");
    if (level === "deny") earlier.level = level;
  }
}

/** The object that gets a Pod's Events: its workload, or else its controller, or else the Pod. */
function eventTargetOf(pod: Pod, cache: ClusterCache): Reference {
  const [namespace, owner, controller] = [namespaceOf(pod), ownerOf(pod.metadata), controllerOf(pod.metadata)];
  if (!owner || !controller) return referenceTo(pod);
  const { apiVersion, kind, name, uid } = controller;
  return cache.find(namespace, owner.kind, owner.name)?.reference ?? { apiVersion, kind, namespace, name, uid };
}

function countServing(
  result: AuditResult,
  pod: Pod,
  amount: number,
  context: ReviewContext,
  hookFailed: boolean,
): void {
  if (pod.status?.phase !== "Running" || !isPatchable(pod, context)) return;
  const model = modelOfObject(pod, context, unpatched(pod));
  if (model.requests.answer !== "yes") return;
  const running = runningContainers(pod.spec);
  const has = (wanted: readonly Container[], test: (container: Container) => unknown) =>
    running.some((each) => test(each) && wanted.some(({ name }) => name === each.name));
  const serving = appsIn(model);
  result.serving += amount;
  if (!hookFailed && has(serving, (each) => each.lifecycle?.preStop) && has(serving, (each) => each.readinessProbe))
    result.protected += amount;
}

function noteSuspects(
  result: AuditResult,
  { suspects }: Group,
  sample: Pod,
  on: Reference,
  context: ReviewContext,
): void {
  for (const [name, { waiting, seenAt }] of suspects ?? []) {
    const pod = { ...sample, metadata: { ...sample.metadata, name } };
    for (const { due } of strandings(pod, context, waiting))
      if (due > context.now) result.due = Math.min(result.due, due);
    for (const finding of strandedPod(pod, context, waiting)) {
      const key = keyOf({ on, ...finding });
      const stranded = result.stranded.get(key) ?? { on, pods: new Map() };
      result.stranded.set(key, stranded);
      stranded.pods.set(name, seenAt);
      // The workload gets the message of its first Pod by name, so that a restarted patrol chooses the same one.
      const earlier = result.notices.get(key);
      if (earlier && earlier.message < finding.message) continue;
      result.notices.delete(key);
      note(result, on, finding);
    }
  }
}

function auditGroup(
  result: AuditResult,
  group: Group,
  cache: ClusterCache,
  context: ReviewContext,
  { hookFailed }: AuditOptions,
): void {
  const pod = unpack<Pod>(group.sample);
  const on = eventTargetOf(pod, cache);
  const who = on.kind === "Pod" ? describe(pod) : `A Pod of ${on.kind} ${on.namespace}/${on.name}`;
  // The sample has no timestamps, so this finds everything except stranded Pods, which are tracked separately.
  for (const finding of findingsAtRest(pod, context, { installed: cache.installed, covered: true }))
    note(result, on, { ...finding, message: finding.message.replace(describe(pod), () => who) });
  noteSuspects(result, group, pod, on, context);
  countServing(result, pod, group.members.length, context, hookFailed(on));
}

/** A Pod stays detached also where nothing is covered any more, as after the webhook has been removed. */
export function auditUncovered(namespace: string, cache: ClusterCache, context: ReviewContext): AuditResult {
  const result = emptyAuditResult();
  for (const { sample } of cache.podGroups.groupsIn(namespace).filter(({ detached }) => detached)) {
    const pod = unpack<Pod>(sample);
    for (const finding of evictionFindings(pod, context)) note(result, eventTargetOf(pod, cache), finding);
  }
  return result;
}

/** Judges a covered Namespace. */
export async function auditNamespace(
  namespace: string,
  cache: ClusterCache,
  context: ReviewContext,
  options: AuditOptions,
): Promise<AuditResult> {
  const result = emptyAuditResult();
  const coverage = { installed: cache.installed, covered: true };
  for (const [index, each] of [...cache.objectsIn(namespace), ...cache.podGroups.groupsIn(namespace)].entries()) {
    try {
      if ("sample" in each) auditGroup(result, each, cache, context, options);
      else if (each.packed)
        for (const finding of findingsAtRest(unpack(each.packed), context, coverage))
          note(result, each.reference, finding);
    } catch (error) {
      options.failed(error);
    }
    if (index % BATCH === 0) await breathe();
  }
  return result;
}
