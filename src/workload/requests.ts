// Whether a Pod takes requests.
import { isInvokedByDapr } from "../ecosystem/dapr-invocation.ts";
import { originalProbe } from "../ecosystem/istio-rewrites.ts";
import { bindsLoopback, commandMentions, hasOwnCommand, namesListener } from "../ecosystem/listening.ts";
import { registryOf } from "../ecosystem/registries.ts";
import { nameOf } from "../kube/objects.ts";
import { PROBE_FIELDS, probedPort, resolvePort } from "../kube/probes.ts";
import type { Container, Handler, Service } from "../kube/types.ts";
import { list } from "../text/prose.ts";
import { byRank, type Ranked } from "./evidence.ts";
import type { ModelInput } from "./input.ts";
import type { Layout } from "./layout.ts";
import type { DeclaredPort } from "./ports.ts";

interface Answer {
  /** Only `no` withholds a patch. `likely` and `unlikely` both mean that the manifest does not settle it. */
  answer: "yes" | "likely" | "unlikely" | "no";
  why: string;
}

export type Requests = Ranked<Answer>;

const yes = (why: string): Answer => ({ answer: "yes", why });
const likely = (why: string): Answer => ({ answer: "likely", why });
const no = (why: string): Answer => ({ answer: "no", why });
const NO_PORT = "no Service selects it, and it shows no port that it serves";

const mayServe = ({ use }: DeclaredPort) => use === "serving" || use === "unknown" || use === "admin";

/** The Services that may carry requests. One with no ports only lists its Pods, for clients that know the port. */
export function servingServices({ services, targets }: Pick<Layout, "services" | "targets">): Service[] {
  return services.filter(
    (service) =>
      !service.spec?.ports?.length || targets.some((each) => each.service === service && each.use !== "metrics"),
  );
}

/** The containers that may take requests. A word in a name is too weak to rule one out. */
function possibleServers({ parts }: Layout): Container[] {
  return parts
    .filter(({ role, rank }) => role === "app" || (role === "side" && (rank === "name" || rank === "default")))
    .map(({ container }) => container);
}

/** Whether a probe calls a port that is open to the network, and is not known to be for health or metrics alone. */
function checksServingPort(probe: Handler | undefined, container: Container, layout: Layout, { pod }: ModelInput) {
  const original = originalProbe(probe, pod);
  const called = probedPort(original);
  if (called === undefined || (original?.httpGet ?? original?.tcpSocket)?.host) return false;
  const number = resolvePort(container, called);
  return !layout.ports.some((each) => each.port.containerPort === number && !mayServe(each));
}

function isProbedAsServer(container: Container, layout: Layout, input: ModelInput): boolean {
  // Another webhook may have turned a probe into a command since softlanding copied it.
  const copies = input.earlier.filter((edit) => edit.in === container.name).map(({ to }): Handler => to);
  return [...PROBE_FIELDS.map((field) => container[field]), ...copies].some((probe) =>
    checksServingPort(probe, container, layout, input),
  );
}

/** Whether clients can reach a serving port at the node's own address. On the host network it need not be declared. */
export function servesOnNode(layout: Layout, input: ModelInput): boolean {
  const { hostNetwork } = input.pod.spec;
  if (layout.ports.some((each) => mayServe(each) && (each.port.hostPort || hostNetwork))) return true;
  const listens = (container: Container) =>
    checksServingPort(container.readinessProbe, container, layout, input) ||
    (!container.ports?.length && (namesListener(container) || isProbedAsServer(container, layout, input)));
  return hostNetwork === true && possibleServers(layout).some(listens);
}

function sender(layout: Layout): Answer | undefined {
  const [service] = servingServices(layout);
  if (service) return yes(`Service ${nameOf(service)} sends to it`);
  const [pool] = layout.pools;
  return pool && yes(`InferencePool ${pool.name} sends to it`);
}

function standby({ services }: Layout, { pod, owner, view, namespace }: ModelInput): Answer | undefined {
  const self = { namespace, kind: owner.kind, name: owner.name, labels: pod.metadata?.labels ?? {} };
  const service = view.servicesOfOtherRevisions(self).find((each) => !services.includes(each));
  return service && likely(`Service ${nameOf(service)} may be switched over to it`);
}

function servingPorts(layout: Layout): DeclaredPort[] {
  const servers = possibleServers(layout);
  return layout.ports.filter((each) => mayServe(each) && each.sent.length === 0 && servers.includes(each.container));
}

/** An author who has a serving port checked for readiness expects requests there, whichever Service brings them. */
function probedForReadiness(layout: Layout, { pod }: ModelInput): Answer | undefined {
  const probed = servingPorts(layout).find(({ container, port, use }) => {
    const called = probedPort(originalProbe(container.readinessProbe, pod));
    return use === "serving" && called !== undefined && resolvePort(container, called) === port.containerPort;
  });
  return (
    probed && likely(`its readiness probe checks port ${probed.port.containerPort}, and its Service may come next`)
  );
}

/** Workers have health ports too, so where the Services came first, the command has to name a listener as well. */
function probedOnUndeclaredPort(layout: Layout, input: ModelInput): Answer | undefined {
  const serves = (container: Container) =>
    !container.ports?.length &&
    checksServingPort(container.readinessProbe, container, layout, input) &&
    (input.owner.serviceOrder !== "first" || namesListener(container));
  return layout.services.length === 0 && possibleServers(layout).some(serves)
    ? likely("its readiness probe checks a port, and its Service may come next")
    : undefined;
}

/** A chart often declares its web port on its workers too, so this does not count where the Services came first. */
function declaresPort(layout: Layout, { owner }: ModelInput): Answer | undefined {
  const listens = ({ container, use, port: { containerPort } }: DeclaredPort) =>
    (use === "serving" || owner.serviceOrder === "unknown") &&
    !bindsLoopback(container, containerPort) &&
    (container.readinessProbe || !hasOwnCommand(container) || commandMentions(container, containerPort));
  return owner.serviceOrder !== "first" && servingPorts(layout).some(listens)
    ? likely("it declares a port, and its Service may come next")
    : undefined;
}

/** For a Pod that no Service selects, and that declares no port on which it is likely to listen. */
function byCommand(layout: Layout, input: ModelInput): Answer {
  const unlikely: Answer = { answer: "unlikely", why: NO_PORT };
  const shows = (container: Container) => namesListener(container) || isProbedAsServer(container, layout, input);
  if (servingPorts(layout).length > 0 || input.asksForProbe || possibleServers(layout).some(shows)) return unlikely;
  // Nothing like `kubectl create deployment` makes a DaemonSet, so its author would have written the port.
  if (input.owner.kind === "DaemonSet") return no(NO_PORT);
  return layout.apps.length > 0 && layout.apps.every(hasOwnCommand)
    ? no("no Service selects it, and it runs a command of its own that shows no port")
    : unlikely;
}

export const requestsOf = byRank<[Layout, ModelInput], Answer>({
  author: [
    // A Service says the same, and with more certainty.
    (layout, { expectsTraffic }) =>
      expectsTraffic && (sender(layout) ?? likely("its annotations are about draining traffic")),
  ],
  structure: [
    sender,
    (_, { pod }) => Boolean(pod.spec.readinessGates?.length) && likely("it has a readiness gate"),
    (layout, input) => servesOnNode(layout, input) && likely("it serves on a port of its node"),
    standby,
    probedForReadiness,
    probedOnUndeclaredPort,
  ],
  software: [
    ({ parts }) => parts.some(({ role }) => role === "gateway") && likely("it is an Istio gateway"),
    (_, { pod }) => isInvokedByDapr(pod) && likely("Dapr calls its port"),
    (layout) => {
      const registry = possibleServers(layout).map(registryOf).find(Boolean);
      return registry !== undefined && likely(`callers find it in ${registry}`);
    },
  ],
  name: [
    ({ services }) =>
      services.length > 0 && no(`only Service ${list(services.map(nameOf))} selects it, for scraping metrics`),
    declaresPort,
    (_, { owner }) =>
      owner.serviceOrder !== "unknown" &&
      no("no Service selects it, and Helm, Argo CD and Flux create a release's Services before its workloads"),
  ],
  default: byCommand,
});
