// What each port of a Pod is used for, by its name and by the Services that send to it.
import { originalScraping } from "../ecosystem/istio-rewrites.ts";
import { isScraped, refusesScraping } from "../ecosystem/prometheus.ts";
import { isKnownSideJob } from "../ecosystem/sidecars.ts";
import type { InferencePool } from "../kube/inference-pools.ts";
import { nameOf } from "../kube/objects.ts";
import { targetPortOf } from "../kube/ports.ts";
import type { Container, ContainerPort, Service, ServicePort } from "../kube/types.ts";
import type { ModelInput } from "./input.ts";
import { hintOf, type NameHint, type Purpose } from "./port-names.ts";

/** `unknown` is a port whose name suggests metrics, with nothing to bear that out. */
export type PortUse = "serving" | Purpose | "unknown";

interface Verdict {
  use: PortUse;
  why: string;
}

export interface DeclaredPort extends Verdict {
  container: Container;
  port: ContainerPort;
  /** The Service ports that target it, in whatever protocol. A pool's port counts as one. */
  sent: ServicePort[];
}

/** One port of a Service that selects the Pod. */
export interface ServiceTarget extends Verdict {
  service: Service;
  port: ServicePort;
  declared: DeclaredPort | undefined;
}

export interface Ports {
  ports: DeclaredPort[];
  targets: ServiceTarget[];
  /** The numbers that a Service or pool sends requests to, and that no container declares. */
  undeclared: number[];
}

const POOLED: Verdict = { use: "serving", why: "an InferencePool sends to it" };
const SENT: Verdict = { use: "serving", why: "a Service sends to it" };
const DECLARED: Verdict = { use: "serving", why: "it is declared" };
const SCRAPED: Verdict = { use: "metrics", why: "it is named for metrics, and is scraped" };
const UNSURE: Verdict = { use: "unknown", why: "only its name suggests metrics" };

function byName(hint: NameHint | undefined): Verdict {
  if (!hint) return DECLARED;
  return hint.plain ? { use: hint.purpose, why: "its name says so" } : UNSURE;
}

/** Signs that clients use a port: it has a web port's number, or can be reached from outside the cluster. */
function hasClients(service: Service, port: ServicePort, { view, namespace }: ModelInput): boolean {
  const { type } = service.spec ?? {};
  if (port.port === 80 || port.port === 443 || type === "LoadBalancer" || type === "NodePort") return true;
  return view.routesTo(namespace, nameOf(service)).some((route) => [port.port, port.name].includes(route.port));
}

/** A name alone is weak evidence, so one that could also be a server's needs a second sign. */
function metricsOrNot(
  { service, port, declared }: Omit<ServiceTarget, keyof Verdict>,
  plain: boolean,
  input: ModelInput,
): Verdict {
  if (hasClients(service, port, input)) return plain ? UNSURE : SENT;
  if (plain) return { use: "metrics", why: "its name says so" };
  if (refusesScraping(service.metadata)) return UNSURE;
  if (input.owner.kind === "DaemonSet") return { use: "metrics", why: "it is a node agent's, named for metrics" };
  if (declared && isKnownSideJob(declared.container))
    return { use: "metrics", why: "it is a known exporter's, named for metrics" };
  // An author who writes a readiness probe expects traffic.
  if (declared?.container.readinessProbe) return UNSURE;
  const aliases = [targetPortOf(port), port.name, declared?.port.name, declared?.port.containerPort];
  const scraped = isScraped(service.metadata, aliases) || isScraped(originalScraping(input.pod), aliases);
  return scraped || /(?:^|-)metrics(?:-service|-svc)?$/.test(nameOf(service)) ? SCRAPED : UNSURE;
}

function judge(target: Omit<ServiceTarget, keyof Verdict>, own: NameHint | undefined, input: ModelInput): Verdict {
  const outer = hintOf(target.port.name);
  if (outer?.purpose === "metrics" || own?.purpose === "metrics") {
    // A Service that calls the port "http" contradicts a container that calls it "metrics".
    const plain = outer ? outer.purpose === "metrics" && (outer.plain || own?.plain) : !target.port.name && own?.plain;
    return metricsOrNot(target, Boolean(plain), input);
  }
  const hint = target.declared ? own : (own ?? outer);
  return hint ? byName(hint) : SENT;
}

const RANK: Record<PortUse, number> = { serving: 3, unknown: 2, admin: 1, metrics: 0, debug: 0, health: 0 };

/** This runs for every Pod, and flatMap takes many times as long as a loop. */
export function portsOf(
  containers: readonly Container[],
  services: readonly Service[],
  pools: readonly InferencePool[],
  input: ModelInput,
): Ports {
  const ports: DeclaredPort[] = [];
  const hints: (NameHint | undefined)[] = [];
  for (const container of containers) {
    for (const port of container.ports ?? []) {
      const hint = hintOf(port.name);
      const { use, why } = byName(hint);
      ports.push({ container, port, sent: [], use, why });
      hints.push(hint);
    }
  }

  const targets: ServiceTarget[] = [];
  const undeclared: number[] = [];
  for (const service of services) {
    for (const port of service.spec?.ports ?? []) {
      const wanted = targetPortOf(port);
      const before = targets.length;
      for (const [index, declared] of ports.entries()) {
        if (declared.port.name !== wanted && declared.port.containerPort !== wanted) continue;
        const { use, why } = judge({ service, port, declared }, hints[index], input);
        // Where two Services disagree, the one that may carry requests decides.
        if (declared.sent.length === 0 || RANK[use] > RANK[declared.use]) Object.assign(declared, { use, why });
        declared.sent.push(port);
        targets.push({ service, port, declared, use, why });
      }
      if (targets.length > before) continue;
      const own = typeof wanted === "string" ? hintOf(wanted) : undefined;
      const { use, why } = judge({ service, port, declared: undefined }, own, input);
      targets.push({ service, port, declared: undefined, use, why });
      if (use === "serving" && typeof wanted === "number") undeclared.push(wanted);
    }
  }
  for (const { targetPorts } of pools) {
    for (const number of targetPorts) {
      const declared = ports.find(({ port }) => port.containerPort === number);
      if (declared) Object.assign(declared, POOLED).sent.push({ port: number });
      else undeclared.push(number);
    }
  }
  return { ports, targets, undeclared };
}
