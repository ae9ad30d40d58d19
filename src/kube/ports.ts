import { list } from "../text/prose.ts";
import { commandLine } from "./containers.ts";
import { PREFIX } from "./names.ts";
import { isPortNumber } from "./probes.ts";
import type { Container, ContainerPort, IntOrString, Labels, Service, ServicePort } from "./types.ts";

export function protocolOf(port: { protocol?: string }): string {
  return port.protocol || "TCP";
}

export function targetPortOf(port: ServicePort): IntOrString {
  return port.targetPort || port.port;
}

export function isHeadless(service: Service): boolean {
  return service.spec?.clusterIP === "None" || service.spec?.clusterIPs?.[0] === "None";
}

export function tcpPorts(container: Container): ContainerPort[] {
  return container.ports?.filter((port) => protocolOf(port) === "TCP") ?? [];
}

/** The declared port that a Service port reaches: by name or by number, and in the same protocol. */
export function findTarget(ports: readonly ContainerPort[], wanted: ServicePort): ContainerPort | undefined {
  const target = targetPortOf(wanted);
  return ports.find(
    (port) => (port.name === target || port.containerPort === target) && protocolOf(port) === protocolOf(wanted),
  );
}

/** "8080 (http) and 53/UDP" */
export function describePorts(ports: readonly ContainerPort[]): string {
  const words = ports.map((port) => {
    const protocol = protocolOf(port) === "TCP" ? "" : `/${protocolOf(port)}`;
    return `${port.containerPort}${protocol}${port.name ? ` (${port.name})` : ""}`;
  });
  return list([...new Set(words)], "and", 10);
}

const OWN_HOST = /^(?:|0\.0\.0\.0|localhost|127\.0\.0\.1|0|tcp[46]?|udp[46]?|https?|listen|port)$/i;

/** The numbers in a text that could be a port of this Pod: `--port=80` and `:80` are, `db:80` and `1.80.2` are not. */
export function portsMentioned(text: string): number[] {
  const found: number[] = [];
  for (const { 0: digits, index } of text.matchAll(/(?<!\d|\d\.)\d{1,5}(?![\da-z]|\.\d)/gi)) {
    const before = text.slice(Math.max(0, index - 64), index);
    if (/[a-z]$/i.test(before) && !/(?:^|\s)-[a-z]$/i.test(before)) continue;
    const host = before.endsWith(":")
      ? before
          .slice(0, -1)
          .split(/[^\w.-]/)
          .at(-1)
      : "";
    if (OWN_HOST.test(host ?? "") && isPortNumber(Number(digits))) found.push(Number(digits));
  }
  return found;
}

export function containerMentions(container: Container): number[] {
  const texts = [...commandLine(container), ...(container.env ?? []).map(({ value }) => value ?? "")];
  return texts.flatMap(portsMentioned);
}

/** Annotations that tools write for their own records. A number in one is not a port. */
const BOOKKEEPING = /^(?:kubectl\.kubernetes\.io|deployment\.kubernetes\.io|deprecated\.daemonset|checksum)[/.]/;

export function annotationMentions(annotations: Labels | undefined): number[] {
  return Object.entries(annotations ?? {}).flatMap(([key, value]) =>
    BOOKKEEPING.test(key) || key.startsWith(PREFIX) ? [] : portsMentioned(value ?? ""),
  );
}
