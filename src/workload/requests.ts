// Whether a Pod takes requests.
import { isInvokedByDapr } from "../ecosystem/dapr-invocation.ts";
import { bindsLoopback, commandMentions, hasOwnCommand, namesListener } from "../ecosystem/listening.ts";
import { registryOf } from "../ecosystem/registries.ts";
import { nameOf } from "../kube/objects.ts";
import { PROBE_FIELDS, probedPort, resolvePort } from "../kube/probes.ts";
import type { Container, Handler, Service } from "../kube/types.ts";
import { list } from "../text/prose.ts";
import type { ModelInput } from "./input.ts";
import type { Layout } from "./layout.ts";
import type { DeclaredPort } from "./ports.ts";

export interface Requests {
  /** Only `no` withholds a patch. `likely` and `unlikely` both mean that the manifest does not settle it. */
  answer: "yes" | "likely" | "unlikely" | "no";
  why: string;
}

const likely = (why: string): Requests => ({ answer: "likely", why });
const no = (why: string): Requests => ({ answer: "no", why });

const mayServe = ({ use }: DeclaredPort) => use === "serving" || use === "unknown" || use === "admin";

/** The Services that may carry requests. One with no ports only lists its Pods, for clients that know the port. */
export function servingServices({ services, targets }: Pick<Layout, "services" | "targets">): Service[] {
  return services.filter(
    (service) =>
      !service.spec?.ports?.length || targets.some((each) => each.service === service && each.use !== "metrics"),
  );
}

/** Whether clients can reach a serving port at the node's own address. */
export function servesOnNode({ ports }: Layout, { pod }: ModelInput): boolean {
  return ports.some((each) => mayServe(each) && (each.port.hostPort || pod.spec.hostNetwork));
}

/** Whether a probe calls a port that is not known to be for health or metrics alone. */
function isProbedAsServer(container: Container, { ports }: Layout, { earlier }: ModelInput): boolean {
  // Another webhook may have turned a probe into a command since softlanding copied it.
  const copies = earlier.filter((edit) => edit.in === container.name).map(({ to }): Handler => to);
  return [...PROBE_FIELDS.map((field) => container[field]), ...copies].some((probe) => {
    const called = probedPort(probe);
    const number = resolvePort(container, called);
    return called !== undefined && !ports.some((each) => each.port.containerPort === number && !mayServe(each));
  });
}

/** For a Pod that no Service selects, and whose Service may still come. */
function byManifest(layout: Layout, input: ModelInput): Requests {
  const { ports, apps, mayProbe } = layout;
  const declared = ports.filter((each) => mayServe(each) && mayProbe.includes(each.container));
  const listens = ({ container, port: { containerPort } }: DeclaredPort) =>
    !bindsLoopback(container, containerPort) &&
    (container.readinessProbe || !hasOwnCommand(container) || commandMentions(container, containerPort));
  if (declared.some(listens)) return likely("it declares a port, and its Service may come next");

  const unlikely: Requests = { answer: "unlikely", why: "no Service selects it, and it shows no port that it serves" };
  const shows = (container: Container) => namesListener(container) || isProbedAsServer(container, layout, input);
  if (declared.length > 0 || input.asksForProbe || mayProbe.some(shows)) return unlikely;
  // Nothing like `kubectl create deployment` makes a DaemonSet, so its author would have written the port.
  if (input.owner.kind === "DaemonSet") return no("no Service selects it, and it shows no port that it serves");
  return apps.length > 0 && apps.every(hasOwnCommand)
    ? no("no Service selects it, and it runs a command of its own that shows no port")
    : unlikely;
}

export function requestsOf(layout: Layout, input: ModelInput): Requests {
  const { services, parts } = layout;
  const { pod, owner, view, namespace } = input;
  const [serving] = servingServices(layout);
  if (serving) return { answer: "yes", why: `Service ${nameOf(serving)} sends to it` };

  if (input.expectsTraffic) return likely("its annotations are about draining traffic");
  if (pod.spec.readinessGates?.length) return likely("it has a readiness gate");
  if (parts.some(({ role }) => role === "gateway")) return likely("it is an Istio gateway");
  if (isInvokedByDapr(pod)) return likely("Dapr calls its port");
  const registry = layout.apps.map(registryOf).find(Boolean);
  if (registry) return likely(`callers find it in ${registry}`);
  if (servesOnNode(layout, input)) return likely("it serves on a port of its node");
  const self = { namespace, kind: owner.kind, name: owner.name, labels: pod.metadata?.labels ?? {} };
  const standby = view.servicesOfOtherRevisions(self).find((service) => !services.includes(service));
  if (standby) return likely(`Service ${nameOf(standby)} may be switched over to it`);

  if (services.length > 0) return no(`only Service ${list(services.map(nameOf))} selects it, for scraping metrics`);
  return owner.servicesFirst
    ? no("no Service selects it, and Helm, Argo CD and Flux create a release's Services before its workloads")
    : byManifest(layout, input);
}
