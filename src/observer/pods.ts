// The state of each Pod that is unready or stopping, from its first sign of trouble until it is reported.

import { ownerOf } from "../ecosystem/argo-rollouts.ts";
import { runsToCompletion } from "../kube/containers.ts";
import { fingerprint } from "../kube/fingerprint.ts";
import { isMirrorPod, isReady, nameOf, namespaceOf } from "../kube/objects.ts";
import type { Pod } from "../kube/types.ts";
import { type Departure, stoppingCause, unreadyCause } from "./departures.ts";
import { addEvidence, beginEvidence, type Evidence, hasFinished } from "./evidence.ts";
import type { Lookup } from "./facts.ts";
import { type HookEvent, type ObservedPod, timeOf } from "./objects.ts";
import { type Member, Roster } from "./roster.ts";
import type { Sources } from "./sources.ts";
import type { Intent, Workloads } from "./workloads.ts";

/** For how many milliseconds the watches of Events and EndpointSlices may still need what is known of a Pod. */
const MEMORY = 10_000;

export interface Stopping extends Departure {
  evidence: Evidence;
  /** When its last container had exited, or the Pod was gone. */
  endedAt?: number;
  goneAt?: number;
  vanished?: boolean;
  /** True while its facts come from a cache that had not listed everything yet. */
  provisional: boolean;
  reported?: boolean;
}

function memberOf(pod: ObservedPod): Member & { pod: string } {
  const { kind, name } = ownerOf(pod.metadata) ?? { kind: "Pod", name: nameOf(pod) };
  return {
    namespace: namespaceOf(pod),
    workload: `${kind}/${name}`,
    id: fingerprint(pod.metadata?.uid),
    pod: nameOf(pod),
  };
}

const isLongRunning = (pod: ObservedPod) =>
  !runsToCompletion(pod.spec) && Array.isArray(pod.spec?.containers) && !isMirrorPod(pod.metadata);

export class Pods {
  readonly running: Roster;
  readonly stopping = new Map<number, Stopping>();
  /** Running Pods that a relist did not have. */
  readonly vanished: (Member & { at: number })[] = [];
  readonly #unready = new Map<number, Departure & { readyAt?: number }>();
  readonly #failedHooks = new Map<number, { at: number; containers: Map<string, number> }>();
  /** Pods that run to completion, such as a Job's, each with the time at which it ended. */
  readonly #tasks = new Map<number, number | undefined>();
  /** When each workload last had a Pod that was not running yet, by NAMESPACE/KIND/NAME. */
  readonly #replaced = new Map<string, number>();
  /** During a relist, the Pods that it has had so far. */
  #listed: Roster | undefined;
  #hasListed = false;
  readonly #lookup: Lookup;
  readonly #sources: Sources;
  readonly #workloads: Workloads;

  constructor(lookup: Lookup, sources: Sources, workloads: Workloads, keepsNames: boolean) {
    this.running = new Roster(keepsNames);
    this.#lookup = lookup;
    this.#sources = sources;
    this.#workloads = workloads;
  }

  beginList(now: number): void {
    // The list puts back those that still run.
    for (const [id, endedAt] of this.#tasks) this.#tasks.set(id, endedAt ?? now);
    this.#listed = this.#hasListed ? new Roster(false) : undefined;
  }

  endList(now: number): void {
    const listed = this.#listed;
    this.#listed = undefined;
    this.#hasListed = true;
    if (!listed) return;
    const missing: Member[] = [];
    for (const member of this.running) if (!listed.delete(member)) missing.push(member);
    for (const member of missing) {
      this.running.delete(member);
      this.#unready.delete(member.id);
      this.vanished.push({ ...member, at: now });
    }
    for (const each of this.stopping.values()) {
      if (each.goneAt !== undefined || listed.delete(each)) continue;
      Object.assign(each, { vanished: true, goneAt: now, endedAt: each.endedAt ?? now });
    }
  }

  /** `gone` says that this is the Pod's last update. */
  put(pod: ObservedPod, gone: boolean, now: number): void {
    if (runsToCompletion(pod.spec)) this.#putTask(fingerprint(pod.metadata?.uid), gone || hasFinished(pod), now);
    if (!isLongRunning(pod)) return;
    const member = memberOf(pod);
    const inList = this.#sources.statusOf("Pod") === "listing";
    this.#listed?.add(member);
    let stopping = this.stopping.get(member.id);
    if (!stopping && !gone && !pod.metadata?.deletionTimestamp && !hasFinished(pod)) {
      this.#putRunning(pod, member, inList, now);
      return;
    }
    stopping ??= this.#beginStopping(pod, member, inList, now);
    if (!stopping) return;
    const { evidence } = stopping;
    if (stopping.provisional) {
      stopping.facts = evidence.facts = this.#lookup.factsOf(pod as Pod);
      stopping.provisional = !this.#sources.caughtUp(0, 0, now);
    }
    addEvidence(evidence, pod, this.#sources.interruptedSince(evidence.seenAt), now);
    if (gone) stopping.goneAt = now;
    if (gone || hasFinished(pod) || evidence.containers.every(({ exit }) => exit)) stopping.endedAt ??= now;
  }

  #putTask(id: number, ended: boolean, now: number): void {
    if (!ended) this.#tasks.set(id, undefined);
    else if (this.#tasks.has(id)) this.#tasks.set(id, this.#tasks.get(id) ?? now);
  }

  isTask(id: number): boolean {
    return this.#tasks.has(id);
  }

  #putRunning(pod: ObservedPod, member: Member & { pod: string }, inList: boolean, now: number): void {
    // A Pod changes its workload when it is orphaned or adopted.
    const known =
      inList && !this.#hasListed ? undefined : this.running.find(member.namespace, member.id, member.workload);
    if (known && known.workload !== member.workload) this.running.delete(known);
    this.running.add(member);
    const unready = this.#unready.get(member.id);
    if (isReady(pod as Pod)) {
      if (unready) unready.readyAt ??= now;
    } else if (pod.status?.phase !== "Running") this.#replaced.set(`${member.namespace}/${member.workload}`, now);
    else if (this.#hasListed && (!unready || unready.readyAt !== undefined))
      this.#unready.set(member.id, {
        ...member,
        ...unreadyCause(pod),
        at: now,
        facts: this.#lookup.factsOf(pod as Pod),
      });
    // A probe can fail in the moment before the kubelet notices the exit.
    else if (unready?.cause === "readiness") Object.assign(unready, unreadyCause(pod));
  }

  #beginStopping(pod: ObservedPod, member: Member & { pod: string }, inList: boolean, now: number) {
    const known = this.running.find(member.namespace, member.id, member.workload);
    if (known) this.running.delete(known);
    // The remains of an earlier ending, such as an evicted Pod that nobody has deleted.
    else if (hasFinished(pod)) return undefined;
    const evidence = beginEvidence(pod, this.#lookup.factsOf(pod as Pod), inList, now);
    const cause = stoppingCause(evidence, this.#workloads.isRolling(member.namespace, member.workload));
    const stopping: Stopping = { ...member, at: now, cause, facts: evidence.facts, evidence, provisional: inList };
    this.stopping.set(member.id, stopping);
    return stopping;
  }

  putHookEvent({ involvedObject, lastTimestamp }: HookEvent, now: number): void {
    const container = /\{(.+)\}/.exec(involvedObject?.fieldPath ?? "")?.[1];
    if (!container) return;
    const id = fingerprint(involvedObject?.uid);
    const containers = this.#failedHooks.get(id)?.containers ?? new Map<string, number>();
    const failedAt = timeOf(lastTimestamp) ?? Number.POSITIVE_INFINITY;
    containers.set(container, Math.max(containers.get(container) ?? 0, failedAt));
    this.#failedHooks.set(id, { at: now, containers });
  }

  failedHooksOf(id: number): ReadonlyMap<string, number> | undefined {
    return this.#failedHooks.get(id)?.containers;
  }

  /** Why a Pod stopped being Ready, if that is known. */
  departureOf(id: number): Departure | undefined {
    const [stopping, unready] = [this.stopping.get(id), this.#unready.get(id)];
    if (!stopping || (unready && stopping.evidence.wasReady === false)) return unready;
    // The workload's watch may have been behind when the Pod was deleted.
    if (stopping.cause === "deletion")
      stopping.cause = stoppingCause(
        stopping.evidence,
        this.#workloads.isRolling(stopping.namespace, stopping.workload),
      );
    return stopping;
  }

  /** Where the workload can't be read, a new Pod shows that it is still wanted. */
  intentFor({ namespace, workload, at, cause }: Departure): Intent {
    // A Pod with no controller is its own workload.
    if (workload.startsWith("Pod/")) return cause === "deletion" ? "retired" : "wanted";
    const intent = this.#workloads.intent(namespace, workload, at);
    if (intent !== "unknown") return intent;
    const isReplaced = (this.#replaced.get(`${namespace}/${workload}`) ?? 0) >= at - MEMORY;
    return isReplaced || cause !== "deletion" ? "wanted" : "unknown";
  }

  /** Forgets what no report can need any more, so that memory does not grow with the Pods that have ended. */
  prune(now: number): void {
    const isOld = (time: number | undefined) => time !== undefined && this.#sources.caughtUp(time, MEMORY, now);
    for (const [id, { reported, goneAt }] of this.stopping) {
      if (!reported || !isOld(goneAt)) continue;
      this.stopping.delete(id);
      this.#unready.delete(id);
    }
    for (const [id, { readyAt }] of this.#unready) if (isOld(readyAt)) this.#unready.delete(id);
    for (const [id, { at }] of this.#failedHooks) if (!this.stopping.has(id) && isOld(at)) this.#failedHooks.delete(id);
    for (const [id, endedAt] of this.#tasks) if (isOld(endedAt)) this.#tasks.delete(id);
    for (const [key, at] of this.#replaced) if (isOld(at + 6 * MEMORY)) this.#replaced.delete(key);
  }
}
