// The reducer: watch events and the time go in, and reports come out. It does no I/O and reads no clock.
import type { KubeObject } from "../kube/types.ts";
import { Endpoints } from "./endpoints.ts";
import type { Lookup } from "./facts.ts";
import { HOOK_FAILED, type HookEvent, type ObservedPod } from "./objects.ts";
import { Outages } from "./outages.ts";
import { lasted, verdictOf } from "./outcome.ts";
import { Pods, type Stopping } from "./pods.ts";
import type { Outage, Report, Termination } from "./reports.ts";
import { type SourceStatus, Sources } from "./sources.ts";
import { GAP_WORDS, terminationWords } from "./words.ts";
import { Workloads } from "./workloads.ts";

/** Milliseconds between a Pod's end and its report. A failed hook's Event can arrive after the Pod has gone. */
const DELAY = { withHook: 4000, without: 2000 };
/** A Pod whose node says nothing for this many milliseconds after the grace period has lost that node. */
const OVERDUE = 30_000;

export type Observation = { at: number } & (
  | { type: "put" | "remove"; object: KubeObject }
  | { type: "source"; kind: string; status: SourceStatus }
  /** A list has ended. `had` tells whether an object was in it. */
  | { type: "listed"; kind: string; had(namespace: string, name: string): boolean }
  /** Time has passed. Only this yields reports. */
  | { type: "tick" }
);

export class Observer {
  readonly #sources = new Sources();
  readonly #workloads = new Workloads(this.#sources);
  readonly #endpoints = new Endpoints();
  readonly #pods: Pods;
  readonly #outages: Outages;

  /** Without `keepsNames`, a Pod that ended in a gap of the watch is reported with an empty name. */
  constructor(lookup: Lookup, { keepsNames = true } = {}) {
    const [sources, workloads, endpoints] = [this.#sources, this.#workloads, this.#endpoints];
    this.#pods = new Pods(lookup, sources, workloads, keepsNames);
    this.#outages = new Outages({ lookup, sources, workloads, endpoints, pods: this.#pods });
  }

  reduce(observation: Observation): Report[] {
    const { at } = observation;
    if (observation.type === "tick") return this.#advance(at);
    if (observation.type === "source") {
      if (observation.kind === "Pod" && observation.status === "listing") this.#pods.beginList(at);
      this.#sources.set(observation.kind, observation.status, at);
    } else if (observation.type === "listed") this.#listed(observation.kind, observation.had, at);
    else this.#change(observation.object, observation.type === "remove", at);
    return [];
  }

  #listed(kind: string, had: (namespace: string, name: string) => boolean, at: number): void {
    if (kind === "Pod") this.#pods.endList(at);
    else if (kind === "EndpointSlice")
      for (const span of this.#endpoints.retain(had, { seen: at, listed: true })) this.#outages.begin(span);
    else this.#workloads.retain(kind, had);
    this.#sources.set(kind, "live", at);
  }

  #change(object: KubeObject, gone: boolean, at: number): void {
    const { kind = "" } = object;
    if (kind === "Pod") this.#pods.put(object as ObservedPod, gone, at);
    else if (kind === "Event") {
      if (!gone && (object as HookEvent).reason === HOOK_FAILED) this.#pods.putHookEvent(object, at);
    } else if (kind === "EndpointSlice") {
      const moment = { seen: at, listed: this.#sources.statusOf(kind) === "listing" };
      const span = this.#endpoints[gone ? "remove" : "put"](object, moment);
      if (span) this.#outages.begin(span);
    } else if (kind !== "Service") this.#workloads[gone ? "remove" : "put"](object, at);
  }

  #isDue({ endedAt, at, evidence }: Stopping, now: number): boolean {
    return endedAt === undefined
      ? this.#sources.caughtUp(at + (evidence.grace ?? 0) * 1000, OVERDUE, now)
      : this.#sources.caughtUp(endedAt, evidence.facts.hooks.size > 0 ? DELAY.withHook : DELAY.without, now);
  }

  #termination(stopping: Stopping): Termination {
    const { namespace, workload, pod, id, at, evidence, facts } = stopping;
    const departure = this.#pods.departureOf(id) ?? stopping;
    const intent = this.#pods.intentFor(stopping);
    const othersServe = facts.services.some((service) => this.#endpoints.hasReady(namespace, service));
    const verdict = verdictOf(evidence, {
      failedHooks: this.#pods.failedHooksOf(id),
      canReadEvents: !this.#sources.isMissing("Event"),
      canReadServices: !this.#sources.isMissing("Service"),
      intent: intent === "unknown" && othersServe ? "wanted" : intent,
      leftOutage: this.#outages.followed(stopping),
      vanished: stopping.vanished ?? false,
    });
    const { outcome, reason, container } = verdict;
    return {
      type: "termination",
      time: new Date(at).toISOString(),
      namespace,
      workload,
      pod,
      outcome,
      reason,
      container: container?.name,
      seconds: outcome === "hook-failed" ? container?.exit?.seconds : container && lasted(container, evidence),
      exitCode: container?.exit?.code,
      gracePeriod: evidence.grace,
      patched: facts.patched,
      ...terminationWords(verdict, evidence, departure),
    };
  }

  #advance(now: number): Report[] {
    const reports: Report[] = [];
    this.#outages.advance(now, reports);
    for (const stopping of this.#pods.stopping.values()) {
      if (stopping.reported || !this.#isDue(stopping, now)) continue;
      stopping.reported = true;
      reports.push(this.#termination(stopping));
    }
    for (const { namespace, workload, pod = "", at } of this.#pods.vanished.splice(0)) {
      const time = new Date(at).toISOString();
      const unknown = { outcome: "unknown", reason: "watch-gap", patched: false, ...GAP_WORDS } as const;
      reports.push({ type: "termination", time, namespace, workload, pod, ...unknown });
    }
    this.#pods.prune(now);
    this.#workloads.prune(now);
    return reports;
  }

  /** The Pods that have begun to stop and have not been reported. `ended` ones only wait for a late Event. */
  pending(): { namespace: string; workload: string; pod: string; ended: boolean }[] {
    return [...this.#pods.stopping.values()].flatMap(({ reported, namespace, workload, pod, endedAt }) =>
      reported ? [] : { namespace, workload, pod, ended: endedAt !== undefined },
    );
  }

  ongoingOutages(now: number): Outage[] {
    return this.#outages.ongoing(now);
  }

  /** True if everything that has already happened has been reported. */
  isSettled(now: number): boolean {
    const waiting = this.pending().some(({ ended }) => ended) || this.#outages.isUndecided;
    return !waiting && !this.isInterrupted(now);
  }

  /** True while a watch is broken, so that what the observer knows may be out of date. */
  isInterrupted(now: number): boolean {
    return !this.#sources.caughtUp(0, 0, now);
  }
}
