// Which spans without a Ready endpoint are outages, and why.
import type { Departure } from "./departures.ts";
import { type EmptySpan, type Endpoints, secondsOf } from "./endpoints.ts";
import type { Lookup } from "./facts.ts";
import type { Pods } from "./pods.ts";
import type { Outage, OutageCause, OutageStart, Report } from "./reports.ts";
import type { Sources } from "./sources.ts";
import { outageWords } from "./words.ts";
import type { Workloads } from "./workloads.ts";

/** Milliseconds for the watches of Pods and workloads to show why a Service is empty. */
export const OUTAGE_DELAY = 1500;
/** How long to wait for a new Pod to show that a workload which can't be read is still wanted. */
const REPLACEMENT_DELAY = 60_000;
/** Endpoints that move from one slice to another can be in neither for a moment. */
const SHUFFLE_SECONDS = 1;

interface Finding {
  cause: OutageCause;
  of: Partial<Departure>;
}

export class Outages {
  /** A span has no finding until it has been judged. */
  readonly #spans = new Map<EmptySpan, { finding?: Finding; departures: Departure[] }>();
  /** When each Service last lost its last Ready endpoint, by NAMESPACE/NAME. */
  readonly #emptiedAt = new Map<string, number>();
  readonly #world: { lookup: Lookup; sources: Sources; workloads: Workloads; pods: Pods; endpoints: Endpoints };

  constructor(world: { lookup: Lookup; sources: Sources; workloads: Workloads; pods: Pods; endpoints: Endpoints }) {
    this.#world = world;
  }

  begin(span: EmptySpan): void {
    this.#spans.set(span, { departures: [] });
    this.#emptiedAt.set(`${span.namespace}/${span.service}`, span.from.seen);
  }

  /** Whether one of a Pod's Services was left empty when the Pod began to stop. */
  followed({ namespace, facts, at }: Departure): boolean {
    const near = (service: string) => Math.abs((this.#emptiedAt.get(`${namespace}/${service}`) ?? 0) - at) < 3000;
    return facts.services.some(near);
  }

  #isGone({ namespace, service }: EmptySpan): boolean {
    const { lookup, sources, endpoints } = this.#world;
    return sources.isMissing("Service")
      ? !endpoints.hasSlices(namespace, service)
      : lookup.service(namespace, service) === "absent";
  }

  /** For a Service whose last Pods left it for no reason of their own. `stopped` is one that has stopped since. */
  #judgeDeselected(span: EmptySpan, stopped: Departure | undefined, now: number): Finding | "no-outage" {
    const { lookup, workloads, pods } = this.#world;
    const { namespace, service, last, from, to } = span;
    const pod = pods.running.find(namespace, last[0] ?? 0) ?? stopped;
    const kind = lookup.service(namespace, service);
    const isShuffle = to && secondsOf(span, now) < SHUFFLE_SECONDS;
    // What a gap in the watch hides may have been a scale-down.
    if (isShuffle || (from.listed && !pod) || kind === "metrics") return "no-outage";
    if (pod && workloads.isPreview(namespace, pod.workload, service)) return "no-outage";
    const cause = pod && !from.listed && kind !== "no-selector" ? "selector" : "unknown";
    const finding: Finding = { cause, of: pod ?? {} };
    return this.#isRetired(span, finding, now) ? "no-outage" : finding;
  }

  #judge(span: EmptySpan, departures: Departure[], now: number): Finding | "no-outage" | "undecided" {
    const { sources, workloads, pods } = this.#world;
    const { namespace, service, last, from } = span;
    if (this.#isGone(span) || sources.isMissing("Service") || last.every((id) => pods.isTask(id))) return "no-outage";
    if (!departures.some(({ facts }) => facts.selectedBy.includes(service)))
      return this.#judgeDeselected(span, departures[0], now);
    const serving = departures.filter(({ facts }) => facts.services.includes(service));
    const intents = serving.map((each) =>
      workloads.isScaledAway(namespace, each.workload, each.pod) ? "retired" : pods.intentFor(each),
    );
    const of = serving[intents.indexOf("wanted")];
    if (of) return { cause: of.cause, of };
    return intents.includes("unknown") && now - from.seen < REPLACEMENT_DELAY ? "undecided" : "no-outage";
  }

  #start({ namespace, service, from }: EmptySpan, { cause, of }: Finding, seconds?: number): OutageStart {
    const { workload, pod, container } = of;
    const start = new Date(from.listed ? Math.min(from.seen, from.stored ?? from.seen) : from.seen).toISOString();
    const words = outageWords(service, cause, of, seconds);
    return { type: "outage-start", namespace, service, start, cause, workload, pod, container, ...words };
  }

  #outage(span: EmptySpan, finding: Finding, now: number): Outage {
    const seconds = secondsOf(span, now);
    const approximate = span.from.listed || span.to?.listed || undefined;
    return { ...this.#start(span, finding, seconds), type: "outage", seconds, approximate };
  }

  /** The outages that have begun and not ended, with their length so far. */
  ongoing(now: number): Outage[] {
    return [...this.#spans].flatMap(([span, { finding }]) =>
      finding ? { ...this.#outage(span, finding, now), ...outageWords(span.service, finding.cause, finding.of) } : [],
    );
  }

  /** True while some span may yet turn out to be an outage. */
  get isUndecided(): boolean {
    return [...this.#spans.values()].some(({ finding }) => !finding);
  }

  /** Whether the workload behind an outage has been scaled to 0 or deleted, and no other is meant to take its place. */
  #isRetired({ namespace, service }: EmptySpan, { cause, of: { workload, id = 0 } }: Finding, now: number) {
    const { lookup, workloads, pods } = this.#world;
    if (workload === undefined || (cause === "selector" && lookup.selectsWorkload(namespace, service))) return false;
    if (workload.startsWith("Pod/")) return pods.stopping.get(id)?.cause === "deletion";
    return workloads.intent(namespace, workload, now) === "retired";
  }

  /** Whether the owner has given up an outage's Service or workload, which ends the outage. */
  #isAbandoned(span: EmptySpan, finding: Finding, now: number): boolean {
    if (!this.#world.sources.caughtUp(0, OUTAGE_DELAY, now)) return false;
    return this.#isGone(span) || this.#isRetired(span, finding, now);
  }

  advance(now: number, reports: Report[]): void {
    const { sources, pods, endpoints } = this.#world;
    for (const [span, state] of this.#spans) {
      if (!state.finding) {
        if (!sources.caughtUp(span.from.seen, OUTAGE_DELAY, now)) continue;
        if (state.departures.length === 0) state.departures = span.last.flatMap((id) => pods.departureOf(id) ?? []);
        const judged = this.#judge(span, state.departures, now);
        if (judged === "undecided") continue;
        if (judged !== "no-outage") {
          state.finding = judged;
          reports.push(this.#start(span, judged));
        }
      }
      const { finding } = state;
      if (finding && !span.to && !this.#isAbandoned(span, finding, now)) continue;
      if (finding) reports.push(this.#outage(span, finding, now));
      this.#spans.delete(span);
      endpoints.release(span);
    }
    // A Pod is reported at its exit, which can be as late as the longest load balancer's time.
    for (const [key, at] of this.#emptiedAt) if (now - at > 600_000) this.#emptiedAt.delete(key);
  }
}
