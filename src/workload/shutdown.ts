import { blockTime } from "../ecosystem/dapr.ts";
import { ISTIO_PROXY } from "../ecosystem/istio.ts";
import { proxyShutdown } from "../ecosystem/istio-config.ts";
import { readHook, sleepsAsOnWindows, waitOf } from "../ecosystem/waits.ts";
import { graceOf, SIDECAR_MARGIN } from "../kube/hooks.ts";
import { MANAGER_CONTAINER } from "../kube/names.ts";
import { mayRunOnWindows } from "../kube/platform.ts";
import type { Container, PodTemplate } from "../kube/types.ts";
import { parseDuration } from "../text/duration.ts";
import type { Layout } from "./layout.ts";

/** One container's part in a Pod's shutdown, in seconds from the deletion. */
export interface Stop {
  name: string;
  container: Container;
  /** How long its preStop hook sleeps, where that can be read, even if the grace period ends first. */
  sleep: number | undefined;
  /** When it gets SIGTERM, at the earliest. */
  term: number;
  /** Until when it is sure to take requests. */
  serves: number;
  /** Whether its hook may take longer than can be read from the manifest. */
  open: boolean;
  /** Whether `serves` is a mere guess, because nothing of the hook can be read. */
  unknown: boolean;
  /** A `native` sidecar stops last. One that ends itself sooner counts as a `proxy`. */
  role: "app" | "side" | "proxy" | "native";
}

function stopOf(container: Container, pod: PodTemplate, role: Stop["role"]): Stop {
  const hook = container.lifecycle?.preStop;
  const grace = graceOf(pod.spec);
  const manager = hook?.httpGet && pod.spec.initContainers?.find(({ name }) => name === MANAGER_CONTAINER);
  const delay = manager
    ? parseDuration(manager.command?.find((word) => word.startsWith("--delay="))?.slice(8) ?? "")
    : undefined;
  const fails = hook?.exec !== undefined && sleepsAsOnWindows(hook) && !mayRunOnWindows(pod.spec);
  const sleep = waitOf(container);
  const wait = delay ?? sleep ?? (fails ? 0 : undefined);
  const term = Math.min(wait ?? 0, grace);
  // What a hook does after it has stopped the server keeps nothing serving.
  const polls =
    delay !== undefined ||
    (Boolean(hook?.exec?.command?.some((word) => /\b(?:while|until)\b/.test(word))) && !readHook(hook).stop);
  const unknown = grace > 0 && Boolean(hook) && wait === undefined;
  return { name: container.name, container, sleep, term, serves: term, open: polls || unknown, unknown, role };
}

/** Istio's classic proxy goes on after SIGTERM: for 5 s, unless it is told otherwise. */
function istioProxyStop(istioProxy: Container, pod: PodTemplate): Stop {
  const { stays, waitsForConnections, least } = proxyShutdown(pod, istioProxy);
  return lingering(stopOf(istioProxy, pod, "proxy"), pod, (waitsForConnections ? least : stays) ?? SIDECAR_MARGIN);
}

function lingering(stop: Stop, pod: PodTemplate, seconds: number): Stop {
  return { ...stop, serves: Math.min(stop.term + Math.ceil(seconds), graceOf(pod.spec)) };
}

function nativeStop(container: Container, last: number): Stop {
  const { wait, stop } = readHook(container.lifecycle?.preStop, true);
  const { name } = container;
  return stop !== undefined && wait !== undefined && wait <= last
    ? { name, container, sleep: wait, term: wait, serves: wait, open: false, unknown: false, role: "proxy" }
    : { name, container, sleep: wait, term: last, serves: last, open: true, unknown: false, role: "native" };
}

/** The apps and side containers. */
export function stopsOfOwn(pod: PodTemplate, { own, parts }: Layout): Stop[] {
  const isSide = (container: Container) => parts.some((each) => each.container === container && each.role === "side");
  return own.map((container) => stopOf(container, pod, isSide(container) ? "side" : "app"));
}

export function stopsOfHelpers(pod: PodTemplate, { helpers }: Layout): Stop[] {
  return helpers.map((helper) => lingering(stopOf(helper, pod, "proxy"), pod, blockTime(helper, pod)));
}

/** `expectProxy` adds the sidecar that Istio has yet to inject, as a classic one: the worse of the two cases. */
export function shutdownOf(pod: PodTemplate, layout: Layout, expectProxy: boolean): Stop[] {
  const { parts, own, meshProxy } = layout;
  const istioProxy =
    meshProxy ?? (expectProxy && !own.some(({ name }) => name === ISTIO_PROXY) ? { name: ISTIO_PROXY } : undefined);
  const ordinary = [
    ...stopsOfOwn(pod, layout),
    ...stopsOfHelpers(pod, layout),
    ...(istioProxy ? [istioProxyStop(istioProxy, pod)] : []),
  ];
  const last = Math.max(0, ...ordinary.map(({ term }) => term));
  return [...ordinary, ...parts.filter(({ native }) => native).map(({ container }) => nativeStop(container, last))];
}
