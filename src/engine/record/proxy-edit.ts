// Writes the proxy into a Pod, and takes it out again.

import {
  handlerOf,
  PORT_USERS,
  type PortUser,
  PROXY_CONTAINER,
  type ProxyEdit,
  proxyContainer,
  type TakenPort,
} from "../../envoy/proxy/container.ts";
import { equal, isObject, type JsonObject, without } from "../../kube/json.ts";
import { isPortName } from "../../kube/port-protocols.ts";
import { protocolOf } from "../../kube/ports.ts";
import { isPortNumber } from "../../kube/probes.ts";
import type { Container, IntOrString } from "../../kube/types.ts";
import type { Draft } from "./draft.ts";

function repoint(container: Container, user: PortUser, from: IntOrString, port: IntOrString): void {
  const handler = handlerOf(container, user);
  const kind = (["httpGet", "tcpSocket"] as const).find((each) => handler?.[each]?.port === from);
  if (!handler || !kind) return;
  const changed = { ...handler, [kind]: { ...handler[kind], port } };
  if (user === "postStart" || user === "preStop") container.lifecycle = { ...container.lifecycle, [user]: changed };
  else container[user] = changed;
}

function containersWith({ pod }: Draft, ports: readonly TakenPort[]): [Container, TakenPort][] {
  return ports.flatMap((port) =>
    pod.spec.containers.flatMap((container): [Container, TakenPort][] =>
      container.name === port.in ? [[container, port]] : [],
    ),
  );
}

/** The proxy goes last, so it starts after the Pod's other sidecars and stops before them. */
export function addProxy(draft: Draft, edit: ProxyEdit): void {
  for (const [container, { name, app, users }] of containersWith(draft, edit.ports)) {
    container.ports = container.ports?.map((port) => (port.name === name ? without(port, "name") : port));
    // The kubelet looks a name up in the probed container alone.
    for (const user of users) repoint(container, user, name, app);
  }
  // Another webhook may have pointed it at a mirror since the first pass.
  const { removedProxy, pod } = draft;
  const container = removedProxy && equal(removedProxy.edit, edit) ? removedProxy.container : proxyContainer(edit);
  pod.spec.initContainers = [...(pod.spec.initContainers ?? []), container];
}

/** Returns whether the sidecar was there. The names go back either way, or no Service would reach the Pod. */
export function removeProxy(draft: Draft, edit: ProxyEdit): boolean {
  for (const [container, { name, app, at, users }] of containersWith(draft, edit.ports)) {
    const ports = container.ports ?? [];
    const bare = [ports[at], ...ports].find(
      (port) => port?.containerPort === app && protocolOf(port) === "TCP" && !port.name,
    );
    if (!bare || ports.some((port) => port.name === name)) continue;
    container.ports = ports.with(ports.indexOf(bare), { ...bare, name });
    for (const user of users) repoint(container, user, app, name);
  }
  const { spec } = draft.pod;
  const container = spec.initContainers?.find(({ name }) => name === PROXY_CONTAINER);
  if (!container) return false;
  draft.removedProxy = { edit, container };
  spec.initContainers = spec.initContainers?.filter((each) => each !== container);
  if (spec.initContainers?.length === 0) delete spec.initContainers;
  return true;
}

const isTakenPort = (port: unknown) =>
  isObject(port) &&
  typeof port.in === "string" &&
  typeof port.name === "string" &&
  isPortName(port.name) &&
  isPortNumber(port.app as number) &&
  Number.isSafeInteger(port.at) &&
  Array.isArray(port.users) &&
  port.users.every((user) => PORT_USERS.includes(user));

/** Checks only the entry's shape, since a recorded proxy is removed but never added from the record. */
export function isProxyEdit({ ports, to }: JsonObject): boolean {
  return isObject(to) && Array.isArray(ports) && ports.length > 0 && ports.every(isTakenPort);
}
