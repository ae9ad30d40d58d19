// The role of each container in a Pod.
import { isKnownBackend, isNamedAsBackend } from "../ecosystem/app-servers.ts";
import { DEFAULT_CONTAINER, ISTIO_PROXY, isGateway } from "../ecosystem/istio.ts";
import { QUEUE_PROXY } from "../ecosystem/knative.ts";
import { namesListener } from "../ecosystem/listening.ts";
import { type HelperList, isHelper, isKnownSideJob, isMeshProxy, isNamedAsSideJob } from "../ecosystem/sidecars.ts";
import { commandLine } from "../kube/containers.ts";
import { containerMentions } from "../kube/ports.ts";
import { PROBE_FIELDS, probedPort } from "../kube/probes.ts";
import type { Container } from "../kube/types.ts";
import { byRank, type Ranked } from "./evidence.ts";
import type { ModelInput } from "./input.ts";
import type { DeclaredPort, Ports } from "./ports.ts";

/**
 * - `app` serves requests, stands behind a container that does, or does the Pod's work.
 * - `gateway` is Istio's proxy as the app. Its listeners and its probe come from the mesh.
 * - `side` takes no requests, and works beside an app: an exporter, a log shipper, a reloader.
 * - `helper` is a proxy or agent that the app needs until it has stopped.
 * - `mesh` is Istio's sidecar.
 * - `managed` has its hooks and probes from whoever added it: Knative, or softlanding.
 */
export type Role = "app" | "gateway" | "side" | "helper" | "mesh" | "managed";

type Verdict = { role: Role; why: string };

export interface Part extends Ranked<Verdict> {
  container: Container;
  /** A native sidecar, which Kubernetes stops after the others. */
  native: boolean;
  /** Set on a helper that is the app, because the Pod has no other. */
  usuallyHelper?: boolean;
}

const app = (why: string): Verdict => ({ role: "app", why });
const side = (why: string): Verdict => ({ role: "side", why });

/**
 * The role of a proxy or agent that works for the app. That a Service sends to one of its ports, as Dapr's does, says
 * nothing of whether the app needs it, so this is asked apart from which container serves.
 */
export function supportRole(
  container: Pick<Container, "name" | "image">,
  helpers: HelperList,
): Ranked<Verdict> | undefined {
  const { name } = container;
  if (name === ISTIO_PROXY) return { rank: "software", role: "mesh", why: "it is Istio's proxy" };
  if (name === QUEUE_PROXY || name.startsWith("softlanding-"))
    return { rank: "software", role: "managed", why: "Knative or softlanding added it" };
  if (!isHelper(container, helpers)) return undefined;
  return { rank: "software", role: "helper", why: "it is a known proxy or agent, or the policy names it" };
}

/** What the role of one container is decided from. */
interface Neighbours extends Ports {
  /** The author's containers that are no proxy or agent. */
  candidates: readonly Container[];
  /** The one of them that kubectl would pick. */
  main: Container | undefined;
  /** Those that a Service or pool sends requests to, by a port that they declare. */
  fronts: readonly Container[];
}

const servingPortsOf = (container: Container, ports: readonly DeclaredPort[]) =>
  ports.filter((each) => each.container === container && each.use === "serving");

const isSentTo = (container: Container, ports: readonly DeclaredPort[]) =>
  servingPortsOf(container, ports).some(({ sent }) => sent.length > 0);

/** A container need not declare the number that a Service sends to. */
function takesUndeclaredPort(container: Container, { undeclared, candidates }: Neighbours): Verdict | undefined {
  if (undeclared.length === 0 || !candidates.includes(container)) return undefined;
  const named = [...containerMentions(container), ...PROBE_FIELDS.map((field) => probedPort(container[field]))];
  if (isKnownSideJob(container)) return undefined;
  if (undeclared.some((port) => named.includes(port))) return app("it names the port that a Service sends to");
  const silent = candidates.filter((each) => !each.ports?.length && !isKnownSideJob(each));
  return silent.length === 1 && silent[0] === container
    ? app("a Service sends to a port that no other container declares")
    : undefined;
}

const KNOWN_SIDE_JOB = side("it is a known exporter, log shipper or reloader");
const BACKEND = app("it may get requests through another container");

const appOrSide = byRank<[Container, Neighbours], Verdict>({
  structure: [
    (container, { fronts }) => fronts.includes(container) && app("a Service sends to its port"),
    (container, { candidates }) => !candidates.includes(container) && side("another webhook added it"),
    (_, { candidates }) => candidates.length === 1 && app("the Pod has no other app"),
    takesUndeclaredPort,
  ],
  software: [
    (container) => isKnownSideJob(container) && KNOWN_SIDE_JOB,
    (container, { fronts }) => fronts.length > 0 && isKnownBackend(container, fronts) && BACKEND,
  ],
  // Conventions come before words, so that renaming a container seldom changes its role.
  name: [
    (container, { main }) => container === main && app("it is the Pod's default container"),
    (container, { fronts, ports }) =>
      fronts.length > 0 && (servingPortsOf(container, ports).length > 0 || namesListener(container)) && BACKEND,
    (container) => isNamedAsSideJob(container) && side("its name or image suggests so"),
    (container, { fronts }) =>
      fronts.length > 0 && commandLine(container).length === 0 && isNamedAsBackend(container, fronts) && BACKEND,
  ],
  default: (_, { fronts }) =>
    fronts.length > 0
      ? side("it shows no port, and the Services send to another container")
      : app("nothing shows it to be a sidecar"),
});

/** A Pod always has an app, even if it runs only what is usually a helper or a side container. */
function promote(parts: readonly Part[], candidates: readonly Container[], ports: readonly DeclaredPort[]): void {
  const ordinary = parts.filter(({ native }) => !native);
  const helpers = ordinary.filter(({ role, container }) => role === "helper" && !isMeshProxy(container));
  const apps = ordinary.filter(({ role }) => role === "app" || role === "gateway");
  // A database proxy that a Service sends to is the app, even beside its exporter.
  const served = helpers.filter(({ container }) => isSentTo(container, ports));
  const standsAlone = served.length > 0 && apps.every(({ container }) => isKnownSideJob(container));
  if (apps.length > 0 && !standsAlone) return;
  for (const part of apps.filter(({ container }) => !isSentTo(container, ports)))
    Object.assign(part, { rank: "software", ...KNOWN_SIDE_JOB });
  const groups = [
    served,
    ordinary.filter(({ role, container }) => role === "side" && candidates.includes(container)),
    helpers,
    ordinary.filter(({ role }) => role === "helper" || role === "side"),
    ordinary.filter(({ role }) => role === "managed"),
  ];
  for (const part of groups.find((each) => each.length > 0) ?? [])
    Object.assign(part, {
      rank: "structure",
      usuallyHelper: part.role === "helper",
      ...app("the Pod has no other app"),
    });
}

/** Gives each container its role, and returns those that a Service or pool sends requests to. */
export function partsOf(
  containers: readonly Container[],
  { ports, targets, undeclared }: Ports,
  { pod, helpers, authored }: ModelInput,
): { parts: Part[]; fronts: Container[] } {
  const isNative = (container: Container) => !pod.spec.containers.includes(container);
  const support = containers.map((container): Ranked<Verdict> | undefined =>
    isGateway(container, pod) && !isNative(container)
      ? { rank: "software", role: "gateway", why: "it is an Istio gateway" }
      : supportRole(container, helpers),
  );
  const others = containers.filter((_, index) => !support[index]);
  const candidates = authored ? others.filter(({ name }) => authored.includes(name)) : others;
  const preferred = pod.metadata?.annotations?.[DEFAULT_CONTAINER];
  const main = candidates.find(({ name }) => name === preferred) ?? candidates[0];
  const targeted = others.filter((container) => isSentTo(container, ports));
  // Beside another container that takes requests, what a Service sends to an exporter is scrapes.
  const sentTo = targeted.every(isKnownSideJob) ? targeted : targeted.filter((each) => !isKnownSideJob(each));
  const neighbours: Neighbours = { ports, targets, undeclared, candidates, main, fronts: sentTo };
  const parts = containers.map((container, index): Part => {
    const { rank, role, why } = support[index] ?? appOrSide(container, neighbours);
    return { container, native: isNative(container), rank, role, why };
  });
  if (containers.length === others.length && parts[0]?.role === "app") return { parts, fronts: sentTo };
  promote(parts, candidates, ports);
  const fronts = parts.filter(({ role, container }) => role === "app" && isSentTo(container, ports));
  return { parts, fronts: fronts.map(({ container }) => container) };
}
