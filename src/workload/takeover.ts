// Whether another Pod can take a Pod's requests while it stops.
import { electsLeader } from "../ecosystem/listening.ts";
import { WORKLOAD_KINDS } from "../kube/objects.ts";
import { findTarget, isHeadless, targetPortOf } from "../kube/ports.ts";
import { unavailableOf } from "../kube/strategy.ts";
import { declaredPorts, type WorkloadSummary } from "../kube/summary.ts";
import type { Labels, Service, ServicePort } from "../kube/types.ts";
import type { Arrival } from "./arrival.ts";
import type { ModelInput } from "./input.ts";
import { type Layout, readinessContainers } from "./layout.ts";
import { replicasOf } from "./replicas.ts";
import { servesOnNode, servingServices } from "./requests.ts";

type Answer = "yes" | "no" | "unknown";

export type Takeover = {
  /** Whether another Pod is Ready throughout a rollout. */
  inRollout: Answer;
  /** Whether another Pod is Ready when this one is evicted, at the least replica count and without replace-first. */
  inEviction: Answer;
  why: string;
} & (
  | { answer: "yes" | "unknown"; reason?: undefined }
  /** Its replacement starts only once it has gone, so a sleep would lengthen the outage. */
  | { answer: "no"; reason: "recreate" | "lone-stateful" | "stop-first" | "node-agent" }
);

const certain = (why: string): Takeover => ({ answer: "yes", inRollout: "yes", inEviction: "yes", why });
const OTHERS = certain("its workload runs another Pod while this one stops");
const SHARED = certain("its Service also sends to another workload");
const UNKNOWN: Takeover = {
  answer: "unknown",
  inRollout: "unknown",
  inEviction: "unknown",
  why: "it has no workload that softlanding can read",
};

const LONG_RUNNING = new Set<string>(WORKLOAD_KINDS);

/**
 * Whether one of its Services and pools, or `all` of them, also sends to another workload. A headless Service is often a
 * list of unlike peers.
 */
function sharesServices(layout: Layout, { view, namespace, owner }: ModelInput, all: boolean): boolean {
  const services = servingServices(layout).filter((service) => !isHeadless(service));
  const routed: { selector?: Labels; ports?: ServicePort[] }[] = [
    ...services.map(({ spec }) => spec ?? {}),
    ...layout.pools,
  ];
  // A Pod that lacks the name of a Service's target port gets no endpoint for it.
  const answers = (other: WorkloadSummary, port: ServicePort) =>
    typeof targetPortOf(port) === "number" ||
    findTarget(declaredPorts(other), port) ||
    !layout.targets.some((each) => each.port === port && each.declared && each.use !== "metrics");
  const isShared = ({ selector = {}, ports = [] }: (typeof routed)[number]) =>
    view
      .selectedBy(namespace, selector)
      .some(
        (each) =>
          LONG_RUNNING.has(each.kind) &&
          (each.kind !== owner.kind || each.name !== owner.name) &&
          !(each.kind === "Deployment" && view.rolloutUsing(namespace, each.name)) &&
          replicasOf(each, namespace, view).least !== 0 &&
          ports.every((port) => answers(each, port)),
      );
  return all ? routed.length > 0 && routed.every(isShared) : routed.some(isShared);
}

function ofDaemonSet(layout: Layout, input: ModelInput, { balancers }: Arrival): Takeover {
  // A load balancer that sends to the Pods themselves fails over to another node's.
  if (balancers.length > 0) return OTHERS;
  const agent = (what: string): Takeover => ({
    answer: "no",
    reason: "node-agent",
    inRollout: "no",
    inEviction: "no",
    why: `DaemonSet ${input.owner.name} ${what}`,
  });
  const serving = servingServices(layout);
  const onNode = servesOnNode(layout, input);
  if (serving.length === 0 && !onNode) {
    const { services, own, pools } = layout;
    if (pools.length > 0) return OTHERS;
    const ports = layout.ports.filter(({ container }) => own.includes(container));
    const scraped = services.length > 0 || (ports.length > 0 && ports.every(({ use }) => use === "metrics"));
    return scraped ? agent("is only scraped") : OTHERS;
  }
  // A load balancer or an Ingress controller fails over to another node, whatever the policy inside the cluster.
  const isLocal = ({ metadata, spec }: Service) =>
    spec?.internalTrafficPolicy === "Local" &&
    spec.type !== "LoadBalancer" &&
    spec.type !== "NodePort" &&
    input.view.routesTo(input.namespace, metadata?.name ?? "").length === 0;
  // With maxSurge the new Pod runs on the same node, unless both need the node's port.
  const succeeded = input.owner.surges !== false && !onNode;
  const local = layout.pools.length === 0 && serving.every(isLocal);
  return local && !succeeded ? agent("is reached node by node") : OTHERS;
}

/** Whether a rolling update may take every Pod out before any new one is Ready, at the least replica count. */
export function stopsAllAtOnce({ kind, scale, maxUnavailable, surges }: ModelInput["owner"]): boolean {
  if (maxUnavailable === undefined) return false;
  if (kind === "DaemonSet") return maxUnavailable === "100%";
  const { least = 0 } = scale;
  return least > 0 && unavailableOf(kind, maxUnavailable, surges === true, least) >= least;
}

function ofReplicas(layout: Layout, input: ModelInput): Takeover {
  const { kind, name, recreate, surges, scale } = input.owner;
  const { least, current } = scale;
  if (recreate) {
    const inEviction = (least ?? 0) > 1 || sharesServices(layout, input, true) ? "yes" : "no";
    const why = `${kind} ${name} stops all its Pods before it starts new ones`;
    return { answer: "no", reason: "recreate", inRollout: "no", inEviction, why };
  }
  if (kind === "Pod" || least === undefined || current === undefined) return UNKNOWN;
  if (least > 1) return OTHERS;
  if (sharesServices(layout, input, true)) return SHARED;
  if (surges) {
    const why = "a rollout starts its replacement first, though an eviction does not";
    return { answer: "yes", inRollout: "yes", inEviction: "no", why };
  }
  const alone = { inRollout: "no", inEviction: "no" } as const;
  if (current > 1) return { answer: "unknown", ...alone, why: "its autoscaler runs several Pods, but may leave one" };
  if (sharesServices(layout, input, false))
    return { answer: "unknown", ...alone, why: "only some of its Services also send to another workload" };
  return kind === "StatefulSet"
    ? { answer: "no", reason: "lone-stateful", ...alone, why: `StatefulSet ${name} has one replica` }
    : { answer: "no", reason: "stop-first", ...alone, why: `${kind} ${name} has one replica and maxSurge: 0` };
}

export function takeoverOf(layout: Layout, input: ModelInput, arrival: Arrival): Takeover {
  const { owner } = input;
  const takeover = owner.kind === "DaemonSet" ? ofDaemonSet(layout, input, arrival) : ofReplicas(layout, input);
  if (takeover.inRollout !== "yes" || !stopsAllAtOnce(owner) || sharesServices(layout, input, true)) return takeover;
  // The new Pods don't wait for the old ones to end, so a sleep still serves those who fall back on a stopping Pod.
  const why = `with maxUnavailable: ${owner.maxUnavailable}, a rollout stops every Pod at once`;
  return { answer: "unknown", inRollout: "no", inEviction: takeover.inEviction, why };
}

/** Whether the other replicas may be unready standbys. A manifest can't prove that, so no patch depends on it. */
export function mayServeOnlyAsLeader(layout: Layout): boolean {
  return readinessContainers(layout).some((container) => container.readinessProbe && electsLeader(container));
}
