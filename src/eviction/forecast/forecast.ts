// What a drain does to each Service: a pure function of the objects. It takes the worst order of evictions.
import { groupBy } from "../../kube/json.ts";
import { controllerOf, isMirrorPod, isReady, nameOf } from "../../kube/objects.ts";
import type { Pod } from "../../kube/types.ts";
import { nodeNameOf } from "../nodes.ts";
import { type BudgetState, budgetState, coversPod, refuses } from "./budgets.ts";
import { holdOf } from "./hold.ts";
import { type DrainInput, onNode } from "./input.ts";
import {
  type Blocker,
  type BlockerReason,
  type Eviction,
  type Forecast,
  OUTCOME_OF,
  OUTCOMES,
  type ServiceForecast,
  type ServiceReason,
} from "./outcomes.ts";
import { PodIndex } from "./pod-index.ts";

/** Drain tools leave these where they are. */
const stays = ({ metadata }: Pod) => controllerOf(metadata)?.kind === "DaemonSet" || isMirrorPod(metadata);

/** A StatefulSet waits until the old Pod has gone, so its replacement needs no more of a quota. */
const isReplacedAtOnce = ({ metadata }: Pod) => (controllerOf(metadata)?.kind ?? "StatefulSet") !== "StatefulSet";

const isHeld = ({ hold }: Eviction) => hold.protects && hold.status === "active";

/** A Pod with no controller blocks a drain only until it is forced, and then it is gone. */
const isRefused = ({ blocker }: Eviction) => blocker !== undefined && blocker !== "no-controller";

const goesAtOnce = (eviction: Eviction) => !isHeld(eviction) && !isRefused(eviction);

function blockerOf(eviction: Eviction): BlockerReason | undefined {
  const { pod, budgets } = eviction;
  if (!controllerOf(pod.metadata)) return "no-controller";
  const [budget, another] = pod.status?.phase === "Pending" ? [] : budgets;
  if (another) return "several-budgets";
  if (!budget || !refuses(budget, pod, isHeld(eviction) ? 1 : 0)) return undefined;
  if (budget.failure !== undefined) return "budget-failing";
  return budget.desired < budget.expected ? "budget-unhealthy" : "no-disruptions-allowed";
}

/** How many of these Ready Pods can be gone at the same time, and whether a budget makes the others wait. */
function goneAtOnce(evictions: readonly Eviction[]): { gone: number; paced: boolean } {
  const free = evictions.filter(goesAtOnce);
  let gone = 0;
  // A Pod with no controller is never replaced, so waiting gains nothing.
  for (const [budget, group] of groupBy(free, ({ budgets, blocker }) => (blocker ? undefined : budgets[0])))
    gone += Math.min(group.length, budget?.allowed ?? group.length);
  return { gone, paced: gone < free.length };
}

/** How many held Pods go before they are replaced: a workload's holds all end once enough Pods are Ready. */
function releasedEarly(evictions: readonly Eviction[], ready: readonly Pod[], index: PodIndex): number {
  const held = evictions.filter((each) => isHeld(each) && !isRefused(each));
  const free = new Set(evictions.filter(goesAtOnce).map(({ pod }) => pod));
  let gone = 0;
  for (const group of groupBy(held, ({ pod }) => index.workloadOf(pod)).values()) {
    const { pod, hold, budgets } = group[0] as Eviction;
    const siblings = new Set(index.siblingsOf(pod));
    const left = ready.filter((each) => siblings.has(each) && !free.has(each)).length;
    const spare = left - Math.max(hold.keeps ?? 1, budgets[0]?.desired ?? 0);
    gone += Math.max(0, Math.min(group.length, spare));
  }
  return gone;
}

/** An eviction as one Service meets it. A hold does nothing for a Service that would not select the replacement. */
function seenFrom(service: string, eviction: Eviction): Eviction {
  const { status, leavesOut } = eviction.hold;
  const obstacle = "a replacement would lack the label that this Service selects";
  return leavesOut?.includes(service) ? { ...eviction, hold: { status, protects: false, obstacle } } : eviction;
}

function whyDown({ pods, ready, evictions }: Counts, index: PodIndex): ServiceReason {
  if (evictions.every(({ blocker }) => blocker === "no-controller")) return "no-controller";
  if (ready > 1) return "all-pods-drained";
  if (pods > 1) return "only-ready-pod";
  return evictions.some(({ pod }) => index.siblingsOf(pod).length > 1) ? "selects-one-pod" : "only-pod";
}

type Counts = Omit<ServiceForecast, "outcome" | "reason">;

function reasonOf(counts: Counts, paced: boolean, index: PodIndex): ServiceReason {
  const { pods, ready, leastReady, evictions, earlyStop } = counts;
  if (ready === 0) return "no-ready-pod";
  if (evictions.length === 0) return "not-evicted";
  if (leastReady === 0) return whyDown(counts, index);
  if (leastReady < ready && leastReady < pods / 2) return "few-pods-left";
  if (earlyStop) return "stops-early";
  if (evictions.some(isRefused)) return "blocked";
  if (evictions.some(isHeld)) return "replace-first";
  return paced ? "budget" : "ready-elsewhere";
}

const rank = ({ outcome }: ServiceForecast) => OUTCOMES.indexOf(outcome);

/** Forecasts drains in one Namespace. What it has worked out about a Pod serves for any number of them. */
export class Forecaster {
  readonly #input: DrainInput;
  readonly #budgets: BudgetState[];
  readonly index: PodIndex;

  constructor(input: DrainInput) {
    this.#input = input;
    this.#budgets = input.budgets.map((budget) => budgetState(budget, input.pods));
    this.index = new PodIndex(input);
  }

  /** Each step is the nodes that are drained at once. It begins when the Pods of the step before are Ready elsewhere. */
  forecast(steps: readonly (readonly string[])[]): Forecast {
    const worst = new Map<string, ServiceForecast>();
    const blocked: Eviction[] = [];
    const drained = new Set<string | undefined>();
    for (const nodes of steps) {
      const here = nodes.flatMap((node) => this.index.podsOn(node));
      const wasEvicted = (pod: Pod) => drained.has(nodeNameOf(pod)) && !stays(pod);
      const leaving = here.filter((pod) => !stays(pod));
      const evictions = new Map(leaving.map((pod) => [pod, this.#eviction(pod, leaving, nodes, wasEvicted)]));
      blocked.push(...[...evictions.values()].filter(({ blocker }) => blocker));
      for (const name of new Set(here.flatMap((pod) => this.index.servicesOf(pod)))) {
        const members = this.index.podsOf(name).filter((pod) => !wasEvicted(pod) || controllerOf(pod.metadata));
        const [forecast, before] = [this.#service(name, members, evictions, nodes), worst.get(name)];
        if (!before || (rank(forecast) - rank(before) || forecast.leastReady - before.leastReady) < 0)
          worst.set(name, forecast);
      }
      for (const node of nodes) drained.add(node);
    }
    return { services: [...worst.values()], blockers: this.#blockers(blocked) };
  }

  #eviction(pod: Pod, leaving: readonly Pod[], nodes: readonly string[], wasEvicted: (pod: Pod) => boolean): Eviction {
    const siblings = this.index.siblingsOf(pod).map((each) => (wasEvicted(each) ? onNode(each, undefined) : each));
    const rivals = () => {
      const own = new Set(this.index.siblingsOf(pod));
      return leaving.filter((each) => !own.has(each) && isReplacedAtOnce(each)).map(({ spec }) => spec);
    };
    const eviction = {
      pod,
      model: this.index.modelOf(pod),
      hold: holdOf(pod, { siblings, deployment: this.index.workloadOf(pod), nodes, rivals }, this.#input),
      budgets: this.#budgets.filter(({ budget }) => coversPod(budget, pod)),
    };
    return { ...eviction, blocker: blockerOf(eviction) };
  }

  #service(name: string, members: Pod[], all: Map<Pod, Eviction>, nodes: readonly string[]): ServiceForecast {
    const ready = members.filter(isReady);
    const evictions = ready.flatMap((pod) => all.get(pod) ?? []).map((each) => seenFrom(name, each));
    const { gone, paced } = goneAtOnce(evictions);
    const counts: Counts = {
      namespace: this.#input.namespace,
      name,
      nodes: nodes.filter((node) => members.some((pod) => nodeNameOf(pod) === node)),
      pods: members.length,
      ready: ready.length,
      leastReady: ready.length - gone - releasedEarly(evictions, ready, this.index),
      evictions,
      earlyStop: evictions.flatMap((each) => (isRefused(each) ? [] : (this.index.earlyStopOf(each.pod) ?? [])))[0],
    };
    const reason = this.index.takesRequests(name) ? reasonOf(counts, paced, this.index) : "metrics-only";
    return { ...counts, reason, outcome: OUTCOME_OF[reason] };
  }

  #blockers(blocked: readonly Eviction[]): Blocker[] {
    const cause = ({ pod, blocker, budgets }: Eviction) =>
      `${blocker} ${blocker === "no-controller" ? nameOf(pod) : budgets.map(({ budget }) => nameOf(budget))}`;
    return [...groupBy(blocked, cause).values()].map((group) => {
      const evictions = group as Blocker["evictions"];
      return { namespace: this.#input.namespace, reason: evictions[0].blocker as BlockerReason, evictions };
    });
  }
}
