// `drain-hook: proxy`: whether a Pod can have the proxy, and the edit that adds it.

import { meshOf } from "../../../ecosystem/meshes.ts";
import { firstUserOf, isOpenShift } from "../../../ecosystem/openshift.ts";
import { PROXY_CONTAINER, PROXY_LIMITS, PROXY_USER, type TakenPort } from "../../../envoy/proxy/container.ts";
import { authorDeclares } from "../../../kube/authorship.ts";
import { runningContainers } from "../../../kube/containers.ts";
import { equal } from "../../../kube/json.ts";
import { KEY } from "../../../kube/names.ts";
import { nameOf } from "../../../kube/objects.ts";
import { annotationMentions, containerMentions, isHeadless, targetPortOf } from "../../../kube/ports.ts";
import { PROBE_FIELDS, probedPort } from "../../../kube/probes.ts";
import type { Container, Service } from "../../../kube/types.ts";
import { list } from "../../../text/prose.ts";
import type { Change, PodContext, RuleFinding } from "../../rule.ts";
import { fitContainer } from "../shared/added-container.ts";
import { fallBack, servicesOfNamespace } from "../shared/withheld.ts";
import type { ProxyContext } from "./proxy-ports.ts";
import { choosePorts } from "./proxy-ports.ts";

/** From this version on, a Service finds a named port on a native sidecar. */
const SIDECAR_PORTS_MINOR = 33;
const OLDEST_CONNECTION = 5;

/** A client has the other three quarters of the sleep to come back and be told to leave. */
const ageFor = (wait: number) => Math.min(Math.max(Math.floor(wait / 4), 1), OLDEST_CONNECTION);

function mayUseIpv6(services: readonly Service[]): boolean {
  return services.some(({ spec }) => spec?.ipFamilies?.join() !== "IPv4");
}

function podObstacle({ pod, model: { owner }, minor, view, namespace }: PodContext): string | undefined {
  const { spec } = pod;
  const mesh = meshOf(pod, view.namespace(namespace));
  if (mesh) return `the Pod is in ${mesh}'s mesh, whose own proxy holds its connections, so choose another hook`;
  if (owner.kind === "Pod" && authorDeclares(pod, ["spec", "containers"]))
    return "a Pod's ports are immutable, so this one could not be applied again; run it from a Deployment";
  if (spec.hostNetwork) return "it would take a port on the node, so turn hostNetwork off or choose another hook";
  if (minor < SIDECAR_PORTS_MINOR)
    return `Services find a sidecar's port only from Kubernetes 1.${SIDECAR_PORTS_MINOR}, so upgrade from 1.${minor}`;
  if (!view.knows("NetworkPolicy"))
    return "NetworkPolicies could block it and can't be read, so let softlanding list and watch them";
  return undefined;
}

/** A limit would cap the Pod's connections and throughput, so the proxy gets one only where it must have one. */
function fitProxy(context: ProxyContext): Container | string {
  const { resources } = context.options.proxy;
  const fitted = fitContainer(context, { name: PROXY_CONTAINER, resources });
  if (typeof fitted !== "string" && equal(fitted.resources?.limits, resources.limits)) return fitted;
  const limits = { ...PROXY_LIMITS, ...resources.limits };
  return fitContainer(context, { name: PROXY_CONTAINER, resources: { ...resources, limits } });
}

/**
 * Envoy's image has shipped as root, which runAsNonRoot would keep from starting. So the proxy names a user, unless it
 * inherits the Pod's. The app's own passes whatever rule admitted the app, and OpenShift wants one from its range.
 */
function userFor({ pod: { spec }, view, namespace }: PodContext): number | undefined {
  if (typeof spec.securityContext?.runAsUser === "number") return undefined;
  const ofApp = spec.containers.map(({ securityContext }) => securityContext?.runAsUser).find(Boolean);
  const metadata = view.namespace(namespace);
  return ofApp ?? (isOpenShift(metadata) ? firstUserOf(metadata) : PROXY_USER);
}

function takenPort({ pod }: PodContext, services: readonly Service[], ports: readonly TakenPort[]) {
  const used = new Set([
    ...runningContainers(pod.spec).flatMap((container) => [
      ...(container.ports ?? []).map(({ containerPort }) => containerPort),
      ...PROBE_FIELDS.map((field) => probedPort(container[field])),
      ...containerMentions(container),
    ]),
    ...annotationMentions(pod.metadata?.annotations),
    ...services.flatMap(({ spec }) => spec?.ports?.map(targetPortOf) ?? []),
  ]);
  const clash = ports.find(({ listen }) => used.has(listen) || listen > 65_535);
  return clash && `port ${clash.listen} is taken, so set rules.prestop-drain.proxy.port in the policy`;
}

/** What the author may not expect of a proxy that was added. */
function cautions(services: readonly Service[], ports: readonly TakenPort[]): RuleFinding[] {
  const through = services.filter(({ spec }) =>
    spec?.ports?.some((port) => ports.some(({ name }) => name === targetPortOf(port))),
  );
  const notes: RuleFinding[] = [];
  const local = through.find(({ spec }) => spec?.externalTrafficPolicy === "Local");
  if (local) {
    const message = `Service ${nameOf(local)} keeps its clients' addresses, but the proxy hides them from the app. If the app reads them, remove ${KEY.drainHook}=proxy.`;
    notes.push({ atMost: "warn", reason: "proxy-hides-client", message });
  }
  if (through.every(isHeadless)) {
    const message = `Service ${list(through.map(nameOf))} is headless, so clients that dial port ${list(ports.map(({ app }) => app))} pass the proxy by. Give them a Service with a cluster IP.`;
    notes.push({ atMost: "warn", reason: "proxy-bypassed", message });
  }
  return notes;
}

function decideProxy(context: ProxyContext, waitOf: (container: Container) => number): (Change | RuleFinding)[] {
  const { options, view, settings } = context;
  const instead = (why: string) => [fallBack("proxy", why)];
  const obstacle = podObstacle(context);
  if (obstacle) return instead(obstacle);
  const { image, workers } = options.proxy;
  const fitted = fitProxy(context);
  if (typeof fitted === "string") return instead(fitted);

  const { services } = context.model;
  const { taken: ports, wait, bypasses } = choosePorts(context, services, waitOf);
  if (ports.length === 0) {
    const [first] = [...bypasses.filter(({ http }) => http), ...bypasses];
    const why = first?.why ?? "no Service targets a TCP port of the Pod, so create one before the Pods start";
    const note = { ...fallBack("proxy", why), evidence: servicesOfNamespace(context) };
    // The Service may be in another file.
    return [view.source === "files" && services.length === 0 ? { ...note, atMost: "audit" } : note];
  }
  const clash = takenPort(context, services, ports);
  if (clash) return instead(clash);

  const age = ageFor(wait);
  const ipv6 = mayUseIpv6(services);
  const runAsUser = userFor(context);
  const securityContext = { ...fitted.securityContext, ...(runAsUser && { runAsUser }) };
  const names = list(ports.map(({ name, app }) => `${name} (${app})`));
  return [
    {
      reason: "proxy",
      message: `An Envoy sidecar takes over port ${names}, and ends each kept-alive connection after ${age} s, so none is left when the preStop sleep ends.`,
      edits: [
        {
          set: "proxy",
          ports,
          to: { age, ipv6, workers, image, resources: fitted.resources, securityContext },
        },
      ],
      source: settings.hook.source,
    },
    ...bypasses.map(
      ({ why, http }): RuleFinding => ({
        atMost: http ? "warn" : "audit",
        reason: "proxy-bypassed",
        message: `Some traffic does not get the proxy: ${why}.`,
      }),
    ),
    ...cautions(services, ports),
  ];
}

const LEFT_TO_WEBHOOK: RuleFinding = {
  atMost: "audit",
  reason: "left-to-webhook",
  message: `The proxy of ${KEY.drainHook}=proxy is added to each Pod by the webhook. This manifest gets only the preStop sleep.`,
};

/** Only a Pod is changed. A template's author still hears what stands in the way, since nobody reads a Pod's warnings. */
export function proxyDrain(context: ProxyContext, waitOf: (container: Container) => number): (Change | RuleFinding)[] {
  const outcomes = decideProxy(context, waitOf);
  if (context.stage === "pod") return outcomes;
  const notes = outcomes.filter((outcome) => !("edits" in outcome));
  return context.stage === "manifest" ? [LEFT_TO_WEBHOOK, ...notes] : notes;
}
