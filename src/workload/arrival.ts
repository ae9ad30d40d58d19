// How requests reach a Pod, and so for how long they still come after it is deleted.
import {
  type Balancer,
  balancerOfGates,
  balancersOf,
  nodeBalancersOf,
  nodeHealthCheckTime,
  providerOf,
} from "../ecosystem/cloud-balancers.ts";
import { callerCacheOf, registryOf, sleepAfterDeregistering } from "../ecosystem/registries.ts";
import { nameOf } from "../kube/objects.ts";
import { isHeadless } from "../kube/ports.ts";
import { routeBackendsTo } from "../kube/route-backends.ts";
import type { ModelInput } from "./input.ts";
import type { Layout } from "./layout.ts";
import { servingServices } from "./requests.ts";

/** A way for requests to arrive that the usual preStop sleep does not cover. */
export interface Gap {
  reason: "registry" | "headless-dns" | "node-targets" | "local-traffic";
  /** What goes wrong, as a sentence. */
  why: string;
  /** What to do about it, where something can be done. */
  fix?: string;
  /** The sleep that covers it, in seconds, where one does. */
  coveredBy?: number;
}

export interface Arrival {
  /** The cloud load balancers that send to the Pod directly. With none, requests come by kube-proxy or the like. */
  balancers: Balancer[];
  /** Computed on demand, since no patch depends on them. */
  gaps(): Gap[];
}

function registryGaps({ apps }: Layout): Gap[] {
  return apps.flatMap((app): Gap[] => {
    const registry = registryOf(app);
    if (!registry) return [];
    const [cache, sleep] = [callerCacheOf(registry), sleepAfterDeregistering(app)];
    if (sleep !== undefined && sleep >= cache) return [];
    const leaves =
      sleep === undefined
        ? "leaves the registry only on SIGTERM, after the sleep"
        : `sleeps for only ${sleep} s after it leaves the registry`;
    return [
      {
        reason: "registry",
        why: `Callers that find it in ${registry} are not covered: ${app.name} ${leaves}, and they can keep its address for ${cache} s.`,
        fix: `Give ${app.name} a preStop hook that deregisters it and then sleeps for at least ${cache} s, and raise terminationGracePeriodSeconds by as much.`,
      },
    ];
  });
}

function headlessGaps(layout: Layout, { owner }: ModelInput): Gap[] {
  const serving = servingServices(layout);
  const headless = serving.find(isHeadless);
  if (!headless) return [];
  // A StatefulSet's peers, or a headless Service beside an ordinary one, use the addresses on purpose.
  const isOnlyWayIn =
    owner.kind === "Deployment" && serving.every((each) => isHeadless(each) && !each.spec?.publishNotReadyAddresses);
  return [
    {
      reason: "headless-dns",
      why: `Clients of the headless Service ${nameOf(headless)} keep a Pod's address until they ask DNS again, which a gRPC client does only when a connection ends.`,
      fix: isOnlyWayIn
        ? "Have the server end each connection well within the sleep, as gRPC's MaxConnectionAge does, or give the clients a Service with a cluster IP."
        : undefined,
    },
  ];
}

function nodeGaps(layout: Layout, { pod, view, namespace }: ModelInput): Gap[] {
  // Only a load balancer that sends to Pods adds a gate, even if no annotation shows ip targets.
  if (balancerOfGates(pod.spec, layout.services)) return [];
  return servingServices(layout).flatMap((service) => {
    const checkTime = nodeHealthCheckTime(service);
    return nodeBalancersOf(service, routeBackendsTo(view, namespace, nameOf(service))).map(({ what, fix }): Gap => {
      if (checkTime === undefined) {
        const why = `${what} appears to target nodes instead of Pods. A node that is removed stays a target until its health check fails, and no sleep helps that.`;
        return { reason: "node-targets", why, fix };
      }
      const why = `${what} sends to a node until that node's health check fails, which can take ${checkTime} s. With externalTrafficPolicy: Local, the node's last Pod has to keep serving for that long.`;
      return { reason: "local-traffic", why, fix, coveredBy: checkTime };
    });
  });
}

export function arrivalOf(layout: Layout, input: ModelInput): Arrival {
  const { pod, view, namespace } = input;
  const balancers: Balancer[] = [];
  for (const service of servingServices(layout))
    balancers.push(...balancersOf(service, routeBackendsTo(view, namespace, nameOf(service))));
  const gated = balancerOfGates(pod.spec, layout.services);
  // A Service or Ingress says which kind of load balancer put the gate there.
  if (gated && !balancers.some((balancer) => providerOf(balancer) === providerOf(gated))) balancers.push(gated);
  return {
    balancers,
    gaps: () => [...registryGaps(layout), ...headlessGaps(layout, input), ...nodeGaps(layout, input)],
  };
}

/** The load balancer whose profile has the longest sleep, and that sleep. */
export function slowestBalancer(
  { balancers }: Arrival,
  profiles: Record<string, { drain?: number }>,
): (Balancer & { seconds: number }) | undefined {
  let slowest: (Balancer & { seconds: number }) | undefined;
  for (const balancer of balancers) {
    const seconds = profiles[balancer.profile]?.drain ?? 0;
    if (seconds > (slowest?.seconds ?? 0)) slowest = { ...balancer, seconds };
  }
  return slowest;
}
