import { announcesLinkerd, LINKERD_PROXY } from "../../../ecosystem/linkerd.ts";
import {
  bindsEverywhere,
  bindsLoopback,
  commandMentions,
  electsLeader,
  hasOwnCommand,
  namesHost,
} from "../../../ecosystem/listening.ts";
import { countsFailedLogins } from "../../../ecosystem/logins.ts";
import { expectedPorts, isNamedAsSideJob, isPooler } from "../../../ecosystem/sidecars.ts";
import { runningContainers } from "../../../kube/containers.ts";
import { KEY } from "../../../kube/names.ts";
import { nameOf } from "../../../kube/objects.ts";
import { isHeadless, protocolOf, targetPortOf } from "../../../kube/ports.ts";
import type { Container, ContainerPort, ServicePort } from "../../../kube/types.ts";
import type { DeclaredPort } from "../../../workload/ports.ts";
import type { PodContext } from "../../rule.ts";

export interface Guess {
  container: Container;
  port: number;
  declared: boolean;
}

/** Why no port is probed. */
export interface PortGuessFailure {
  reason:
    | "cannot-guess"
    | "leader-only"
    | "loopback"
    | "udp"
    | "linkerd"
    | "no-service"
    | "side-port"
    | "own-dns"
    | "failed-login";
  why: string;
  /** What the author can do about it. */
  advice: string;
}

/** A port that could be probed, whether a container declares it or only a Service names it. */
interface Candidate {
  container: Container;
  port: ContainerPort;
  sent: ServicePort[];
}

const isTcp = (port: { protocol?: string }) => protocolOf(port) === "TCP";

const isSelected = ({ model }: PodContext) => model.services.length > 0 || model.pools.length > 0;

function declaredBy({ model }: PodContext, apps: readonly Container[]): DeclaredPort[] {
  return model.ports.filter(({ container, port }) => apps.includes(container) && isTcp(port));
}

function undeclared({ model }: PodContext, container: Container, containerPort: number): Candidate {
  const sent = model.targets.map(({ port }) => port).filter((port) => targetPortOf(port) === containerPort);
  return { container, port: { containerPort }, sent };
}

/** A headless Service lists only Ready Pods, so a Pod that is looked up there while it starts must be Ready first. */
export function neededBeforeReady({ model, pod }: PodContext): PortGuessFailure | undefined {
  const own = model.services.find(
    (service) =>
      isHeadless(service) &&
      !service.spec?.publishNotReadyAddresses &&
      (pod.spec.subdomain === nameOf(service) || model.apps.some((app) => namesHost(app, nameOf(service)))),
  );
  return (
    own && {
      reason: "own-dns",
      why: `it names its own headless Service ${nameOf(own)}, which lists only Ready Pods, so it may need to be Ready before it listens`,
      advice: `Set publishNotReadyAddresses on Service ${nameOf(own)}.`,
    }
  );
}

/** Why a TCP check of this port could fail or do harm. */
function objection(
  context: PodContext,
  apps: Container[],
  { container, port, sent }: Candidate,
): PortGuessFailure | undefined {
  const { pod, view, namespace, earlier, model } = context;
  const number = port.containerPort;
  // Containers that were injected after the first pass must not change its decision.
  const isFirst = !earlier.some(({ set }) => set === "readinessProbe");
  if (sent.length > 0 && !sent.some(isTcp))
    return {
      reason: "udp",
      why: `its Service sends UDP to port ${number}, which a probe can't check`,
      advice: "Write an exec probe if it needs one.",
    };
  if (bindsLoopback(container, number))
    return {
      reason: "loopback",
      why: `it binds port ${number} to loopback, where no probe or Service reaches it`,
      advice: "Bind it to 0.0.0.0, or write an exec probe.",
    };
  if ((isFirst ? model.apps : apps).some(electsLeader))
    return {
      reason: "leader-only",
      why: `its arguments or environment enable leader election, so port ${number} may open only once the old Pod has gone`,
      advice: "Write a probe on a health port that every replica serves.",
    };
  if (countsFailedLogins(container, port, sent))
    return {
      reason: "failed-login",
      why: `a bare connection to port ${number} may count as a failed login, and get the node's address banned`,
      advice: "Write an exec probe, or an HTTP probe on another port.",
    };
  // A proxy that joined after the first pass makes the probe useless, but not harmful.
  const proxied = isFirst && runningContainers(pod.spec).some(({ name }) => name === LINKERD_PROXY);
  if (proxied || announcesLinkerd(pod, view.namespace(namespace)))
    return {
      reason: "linkerd",
      why: "a TCP check always passes under Linkerd",
      advice: `Write an HTTP or gRPC probe, or annotate it with ${KEY.readiness}=http:${number}/PATH, for a path that answers 200.`,
    };
  return neededBeforeReady(context);
}

/** The one TCP number that a Pod's Services send to, where they send to no other workload. */
function onlyTarget({ model, view, namespace, pod }: PodContext): number | undefined {
  const { owner } = model;
  // The port of a headless Service is often a placeholder.
  const routed = model.targets.filter(
    ({ service, port, use }) => !isHeadless(service) && isTcp(port) && use !== "metrics",
  );
  const [target, ...others] = new Set(routed.map(({ port }) => targetPortOf(port)));
  if (typeof target !== "number" || others.length > 0 || !routed.some(({ use }) => use === "serving")) return undefined;
  if (expectedPorts(pod, view.namespace(namespace)).some(({ containerPort }) => containerPort === target))
    return undefined;
  const isSelf = (each: { kind: string; name: string }) => each.kind === owner.kind && each.name === owner.name;
  const alone = routed.every(({ service: { spec } }) =>
    view.selectedBy(namespace, spec?.selector ?? {}).every((each) => isSelf(each.owner ?? each)),
  );
  return alone ? target : undefined;
}

function candidate(context: PodContext, apps: Container[]): (Candidate & { declared: boolean }) | undefined {
  if (apps.every(({ ports }) => !ports?.length)) {
    const port = onlyTarget(context);
    const container =
      port && (apps.find((app) => commandMentions(app, port)) ?? apps.find((app) => !hasOwnCommand(app)));
    return container ? { ...undeclared(context, container, port), declared: false } : undefined;
  }
  const selected = isSelected(context);
  // With no Service to tell them apart, a health port may be the only one of two that is open.
  const [only, another] = declaredBy(context, apps).filter(
    ({ use }) => use === "serving" || (use === "health" && !selected),
  );
  // A declared port that none of the Pod's Services targets may never be opened.
  if (!only || another || (selected && only.sent.length === 0)) return undefined;
  return { container: only.container, port: only.port, sent: only.sent, declared: true };
}

/** The port that an author would most likely name, as a Service's target or else as declared. Never a metrics port. */
function likeliest(context: PodContext, apps: Container[]): Candidate | undefined {
  const declared = declaredBy(context, apps);
  for (const each of context.model.targets) {
    const target = targetPortOf(each.port);
    if (each.use !== "serving" || !isTcp(each.port)) continue;
    if (each.declared && declared.includes(each.declared)) return each.declared;
    if (typeof target === "number") return undeclared(context, apps[0] as Container, target);
  }
  return declared.find(({ use }) => use === "serving");
}

/** Why a Pod whose port is not guessed gets no probe. Nothing, where it has no TCP port at all. */
export function guessFailure(context: PodContext, apps: Container[], why: string): PortGuessFailure | undefined {
  const likely = likeliest(context, apps);
  if (!likely) {
    if (declaredBy(context, apps).length === 0) return undefined;
    return {
      reason: "side-port",
      why: "it declares only metrics or admin ports, which don't show whether the app is ready",
      advice: "Write one if it takes requests.",
    };
  }
  const { container, port } = likely;
  // A command of the author's own that names no port, such as sleep, may not listen at all.
  const silent =
    !container.ports?.length && hasOwnCommand(container) && !commandMentions(container, port.containerPort);
  const advice = silent
    ? "If it does listen, declare its port."
    : `Write one, or if it listens on ${port.containerPort}, annotate it with ${KEY.readiness}=tcp:${port.containerPort}.`;
  return objection(context, apps, likely) ?? { reason: "cannot-guess", why, advice };
}

/** Why a declared port may be closed to a probe, where no Service shows that it is open. */
function doubtWithoutService({ model, earlier }: PodContext, container: Container, port: number): string | undefined {
  // Without the workload's template, a container that joined after the first pass can't be told from the author's.
  const settled =
    !model.authored && earlier.some((edit) => edit.set === "readinessProbe" && edit.in === container.name);
  const apps = model.parts.filter((part) => (settled ? part.container === container : part.role === "app"));
  const first = apps.find((part) => !isNamedAsSideJob(part.container)) ?? apps[0];
  // A database proxy listens on loopback unless it is told otherwise, often in a file that the manifest does not show.
  const isProxy = first?.usuallyHelper || (isPooler(container) && model.own.length > 1);
  if (container !== first?.container || (isProxy && !bindsEverywhere(container)))
    return `no Service selects it, and port ${port} belongs to ${container.name}, which may listen on loopback only`;
  return hasOwnCommand(container) && !commandMentions(container, port)
    ? `no Service selects it and its command does not mention port ${port}, which may be a leftover`
    : undefined;
}

/** The port that a TCP check would pass on as soon as the app listens, where the manifest shows one. */
export function guessPort(context: PodContext, apps: Container[]): Guess | PortGuessFailure | undefined {
  const guess = candidate(context, apps);
  if (!guess) {
    const declares = apps.some(({ ports }) => ports?.length);
    return guessFailure(
      context,
      apps,
      declares
        ? "it is unclear which port serves requests"
        : "it declares no port, and nothing shows that it listens where its Services send",
    );
  }
  const { container, declared } = guess;
  const port = guess.port.containerPort;
  const objected = objection(context, apps, guess);
  if (objected) return objected;
  const why = isSelected(context) ? undefined : doubtWithoutService(context, container, port);
  if (!why) return { container, port, declared };
  return { reason: "no-service", why, advice: "Its Pods get one once a Service selects them." };
}
