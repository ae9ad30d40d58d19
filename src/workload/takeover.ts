// Whether another Pod can take a Pod's requests while it stops.
import { isHeadless } from "../kube/ports.ts";
import type { Service } from "../kube/types.ts";
import type { ModelInput } from "./input.ts";
import type { Layout } from "./layout.ts";
import { servesOnNode, servingServices } from "./requests.ts";

export type Takeover =
  | { answer: "yes" | "unknown"; why: string }
  | { answer: "no"; reason: "recreate" | "lone-stateful" | "stop-first" | "node-agent"; why: string };

const OTHERS: Takeover = { answer: "yes", why: "its workload runs another Pod while this one stops" };
const UNKNOWN: Takeover = { answer: "unknown", why: "it has no workload that softlanding can read" };

/** Whether one of these Services also sends to another workload. A headless one is often a list of unlike peers. */
function sharesServices(services: readonly Service[], { view, namespace, owner }: ModelInput): boolean {
  const routed = services.filter((service) => !isHeadless(service));
  const isOther = ({ kind, name }: { kind: string; name: string }) => kind !== owner.kind || name !== owner.name;
  return routed.some(({ spec }) =>
    view
      .selectedBy(namespace, spec?.selector ?? {})
      .some((each) => /^(?:Deployment|StatefulSet|DaemonSet)$/.test(each.kind) && each.replicas > 0 && isOther(each)),
  );
}

function ofDaemonSet(layout: Layout, input: ModelInput): Takeover {
  const agent = (what: string): Takeover => ({
    answer: "no",
    reason: "node-agent",
    why: `DaemonSet ${input.owner.name} ${what}`,
  });
  const serving = servingServices(layout);
  const onNode = servesOnNode(layout, input);
  if (serving.length === 0 && !onNode) {
    const { services, ports } = layout;
    const scraped = services.length > 0 || (ports.length > 0 && ports.every(({ use }) => use === "metrics"));
    return scraped ? agent("is only scraped") : OTHERS;
  }
  // A load balancer in front of the Service fails over to another node, whatever the policy inside the cluster.
  const isLocal = ({ spec }: Service) => spec?.internalTrafficPolicy === "Local" && spec.type !== "LoadBalancer";
  // With maxSurge the new Pod runs on the same node, unless both need the node's port.
  const succeeded = input.owner.surges !== false && !onNode;
  return serving.every(isLocal) && !succeeded ? agent("is reached node by node") : OTHERS;
}

export function takeoverOf(layout: Layout, input: ModelInput): Takeover {
  const { owner, view, namespace } = input;
  const { kind, name, replicas } = owner;
  if (owner.recreate)
    return { answer: "no", reason: "recreate", why: `${kind} ${name} stops all its Pods before it starts new ones` };
  if (kind === "DaemonSet") return ofDaemonSet(layout, input);
  if (kind === "Pod" || replicas === undefined) return UNKNOWN;
  if (owner.surges || Math.max(replicas, view.autoscaler(namespace, kind, name)?.spec?.minReplicas ?? 0) > 1)
    return OTHERS;
  if (sharesServices(servingServices(layout), input))
    return { answer: "yes", why: "its Service also sends to another workload" };
  return kind === "StatefulSet"
    ? { answer: "no", reason: "lone-stateful", why: `StatefulSet ${name} has one replica` }
    : { answer: "no", reason: "stop-first", why: `${kind} ${name} has one replica and maxSurge: 0` };
}
