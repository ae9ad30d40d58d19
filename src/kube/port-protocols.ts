// What a manifest shows of the protocol on a port.
import { PROBE_FIELDS, probedPort, resolvePort } from "./probes.ts";
import type { Container, ContainerPort, ServicePort } from "./types.ts";

/** `other` includes HTTP inside TLS. */
export type Speaks = "http1" | "http2" | "other";

/** The API server's rule for port names. */
export function isPortName(name: string): boolean {
  return name.length <= 15 && /^[a-z0-9]+(?:-[a-z0-9]+)*$/.test(name) && /[a-z]/.test(name);
}

function byAppProtocol(value: string): Speaks {
  if (/^(?:(?:kubernetes\.io\/)?h2c|http2|grpc)$/i.test(value)) return "http2";
  return /^(?:http|grpc-web|(?:kubernetes\.io\/)?ws)$/i.test(value) ? "http1" : "other";
}

function byName(name = ""): Speaks | undefined {
  if (/(?:^|-)(?:https|grpcs|wss|m?tls|ssl|secure)(?:-|$)|^tcp(?:-|$)/.test(name)) return "other";
  if (/(?:^|-)(?:h2c|http2|grpc(?!-web))(?:-|$)/.test(name)) return "http2";
  return /(?:^|-)(?:http|grpc-web)(?:-|$)/.test(name) ? "http1" : undefined;
}

function byProbes(container: Container, port: ContainerPort): (Speaks | undefined)[] {
  return PROBE_FIELDS.map((field) => {
    const probe = container[field];
    if (!probe || resolvePort(container, probedPort(probe)) !== port.containerPort) return undefined;
    if (probe.httpGet) return probe.httpGet.scheme === "HTTPS" ? "other" : "http1";
    return probe.grpc ? "http2" : undefined;
  });
}

/**
 * By the container's probes, and by the `appProtocol` of each Service port that reaches it or else the ports' names.
 * One sign of another protocol outweighs the rest. Nothing is returned where there is no sign at all.
 */
export function speaksOn(container: Container, port: ContainerPort, from: readonly ServicePort[]): Speaks | undefined {
  const declared = from.flatMap(({ appProtocol }) => (appProtocol ? byAppProtocol(appProtocol) : []));
  const named = declared.length > 0 ? declared : [port, ...from].map(({ name }) => byName(name ?? ""));
  const signs = [...named, ...byProbes(container, port)];
  return (["other", "http2", "http1"] as const).find((each) => signs.includes(each));
}
