// Which of a Pod's ports the proxy can take over, and why not the others.

import { hiddenHealthCheck } from "../../../ecosystem/derived-health-checks.ts";
import { sendsProxyProtocol } from "../../../ecosystem/proxy-protocol.ts";
import type { ProxyOptions } from "../../../envoy/proxy/container.ts";
import { handlerOf, PORT_USERS, type TakenPort } from "../../../envoy/proxy/container.ts";
import { runningContainers } from "../../../kube/containers.ts";
import { canonical, groupBy } from "../../../kube/json.ts";
import { allows, egressRulesTo, isolates } from "../../../kube/network-policies.ts";
import { nameOf, namespaceOf } from "../../../kube/objects.ts";
import { isPortName, speaksOn } from "../../../kube/port-protocols.ts";
import { isHeadless, protocolOf, targetPortOf, tcpPorts } from "../../../kube/ports.ts";
import { isPortNumber } from "../../../kube/probes.ts";
import type { Container, ContainerPort, Service, ServicePort } from "../../../kube/types.ts";
import { list } from "../../../text/prose.ts";
import type { PodContext } from "../../rule.ts";

/** The shortest wait in which a connection can age, be told twice to go away, and leave. */
const LEAST_WAIT = 3;
const ANYONE = "";

interface Route {
  service: Service;
  port: ServicePort;
}

/** Traffic that does not get the proxy. */
interface Bypass {
  /** A clause that ends in the fix. */
  why: string;
  /** Whether it is HTTP, for all that is known. Nobody expects the proxy on another port. */
  http: boolean;
}

interface PortChoice {
  taken: TakenPort[];
  /** The shortest wait among the containers behind the taken ports. */
  wait: number;
  bypasses: Bypass[];
}

export type ProxyContext = PodContext<{ proxy: ProxyOptions }>;

type PodInView = Pick<PodContext, "view" | "namespace" | "pod">;

/**
 * The NetworkPolicy rules that decide who reaches a port of this Pod: its own, and its clients'. Rules with the same
 * `clients` add up.
 */
function rulesAbout({ view, namespace, pod }: PodInView, { app, name, listen }: TakenPort) {
  const labels = pod.metadata?.labels ?? {};
  const namespaceLabels = view.namespace(namespace)?.labels;
  const inbound = view.networkPolicies(namespace, labels).filter((policy) => isolates(policy, "Ingress"));
  const outbound = new Set([app, listen].flatMap((port) => view.egressPolicies(port, name)));
  return [
    ...inbound.flatMap((policy) =>
      (policy.spec?.ingress ?? []).map((rule) => ({
        policy,
        rule,
        clients: rule.from?.length ? canonical(rule.from) : ANYONE,
        inbound: true,
      })),
    ),
    ...[...outbound].flatMap((policy) =>
      egressRulesTo(policy, { namespace, namespaceLabels, labels }).map((rule) => ({
        policy,
        rule,
        clients: canonical({ in: namespaceOf(policy), pods: policy.spec?.podSelector ?? {} }),
        inbound: false,
      })),
    ),
  ];
}

/**
 * Whoever could reach the app's port has to reach the proxy's, and nobody else. `direct` is whether clients still use
 * the app's. After the move only numbers count: Cilium, kube-router and others don't find a sidecar's port by name.
 */
export function policyObstacle(context: PodInView, port: TakenPort, direct: boolean) {
  const { name, app, listen } = port;
  const all = rulesAbout(context, port);
  const byClients = groupBy(all, ({ clients }) => clients);
  for (const { policy, rule, clients, inbound } of all) {
    const which = `NetworkPolicy ${namespaceOf(policy)}/${nameOf(policy)}`;
    const together = [...(byClients.get(clients) ?? []), ...((inbound && byClients.get(ANYONE)) || [])];
    const admitted = (target: ContainerPort) => together.some((each) => allows([each.rule], target));
    if (allows([rule], { containerPort: app, name })) {
      const missing = (direct ? [listen, app] : [listen]).filter((containerPort) => !admitted({ containerPort }));
      if (missing.length === 0) continue;
      const how = allows([rule], { containerPort: app })
        ? `port ${app}, but not the proxy's port`
        : `port ${name} by name alone, which some network plugins don't find once it is a sidecar's`;
      return `${which} admits ${how}, so add port ${list(missing)} to that rule`;
    }
    if (allows([rule], { containerPort: listen }) && !admitted({ containerPort: app, name }))
      return `${which} admits port ${listen}, which would open ${app} to more clients, so set another rules.prestop-drain.proxy.port in the policy`;
  }
  return undefined;
}

function portObstacle(
  context: PodContext,
  container: Container,
  port: ContainerPort,
  routes: readonly Route[],
  wait: number,
) {
  const { pod } = context;
  const { name = "", containerPort, hostPort } = port;
  const namesakes = runningContainers(pod.spec)
    .flatMap(tcpPorts)
    .filter((each) => each.name === name);
  if (!isPortName(name) || !isPortNumber(containerPort)) return "a port's name or number is invalid, so correct it";
  if (!pod.spec.containers.includes(container))
    return `port ${name} is that of the native sidecar ${container.name}, so serve it from an ordinary container`;
  if (namesakes.length > 1) return `several ports are named ${name}, so give each a name of its own`;
  if (hostPort) return `port ${name} has a hostPort, whose traffic would pass the proxy by, so remove that`;
  const prefixed = routes.find(({ service }) => sendsProxyProtocol(service));
  if (prefixed)
    return `Service ${nameOf(prefixed.service)} sends the PROXY protocol to port ${name}, which is not plain HTTP, so choose another hook`;
  const expected = { profile: context.settings.profileName };
  const hidden = routes.map((route) =>
    hiddenHealthCheck({ container, containerPort, ...route }, context.view, expected),
  );
  if (wait >= LEAST_WAIT) return hidden.find(Boolean);
  // A wait that was withheld may do harm, so none is advised.
  return context.model.sleep.answer !== "helps"
    ? "the proxy has no effect on a Pod that gets no preStop sleep, so choose another hook"
    : `${container.name} needs a preStop sleep of at least ${LEAST_WAIT} s for its connections to end, so give it one`;
}

function byNumber({ service, port }: Route, declared: ContainerPort | undefined): string {
  const fix = declared?.name
    ? `set targetPort: ${declared.name}`
    : `declare that port with a name such as http, and set targetPort to the name`;
  return `Service ${nameOf(service)} targets port ${targetPortOf(port)} by number, so ${fix}`;
}

export function choosePorts(
  context: ProxyContext,
  services: readonly Service[],
  waitOf: (container: Container) => number,
) {
  const routes = services.flatMap((service) =>
    (service.spec?.ports ?? []).flatMap((port): Route[] => (protocolOf(port) === "TCP" ? [{ service, port }] : [])),
  );
  const choice: PortChoice = { taken: [], wait: Number.POSITIVE_INFINITY, bypasses: [] };
  const unmatched = new Set(routes);

  for (const container of runningContainers(context.pod.spec)) {
    for (const port of tcpPorts(container)) {
      const { name = "", containerPort: app } = port;
      const named = routes.filter((route) => targetPortOf(route.port) === name);
      const numbered = routes.filter((route) => targetPortOf(route.port) === app);
      const reaching = [...named, ...numbered];
      const speaks = speaksOn(
        container,
        port,
        reaching.map((route) => route.port),
      );
      const http = speaks === "http1" || speaks === "http2";
      for (const route of numbered)
        if (unmatched.has(route)) choice.bypasses.push({ why: byNumber(route, port), http });
      for (const route of reaching) unmatched.delete(route);
      if (!named[0]) continue;

      const users = PORT_USERS.filter((user) => {
        const handler = handlerOf(container, user);
        return (handler?.httpGet ?? handler?.tcpSocket)?.port === name;
      });
      const listen = context.options.proxy.port + choice.taken.length;
      const at = container.ports?.indexOf(port) ?? 0;
      const taken: TakenPort = { in: container.name, name, at, app, listen, http2: speaks === "http2", users };
      const direct = numbered.length > 0 || services.some(isHeadless);
      const why = http
        ? (portObstacle(context, container, port, named, waitOf(container)) ?? policyObstacle(context, taken, direct))
        : `port ${name} is not known to speak plain HTTP, so if it does, set appProtocol: http or kubernetes.io/h2c on Service ${nameOf(named[0].service)}`;
      if (why) choice.bypasses.push({ why, http });
      else {
        choice.taken.push(taken);
        choice.wait = Math.min(choice.wait, waitOf(container));
      }
    }
  }
  for (const route of unmatched) {
    const target = targetPortOf(route.port);
    if (typeof target !== "number") continue;
    const speaks = speaksOn({ name: "" }, { containerPort: target }, [route.port]);
    choice.bypasses.push({ why: byNumber(route, undefined), http: speaks === "http1" || speaks === "http2" });
  }
  return choice;
}
