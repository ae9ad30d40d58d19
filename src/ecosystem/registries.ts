// Service registries. An app leaves one when it gets SIGTERM, after any preStop sleep, and its callers then go on
// with their own copy of the list.
import { hints, settingsOf } from "../kube/command.ts";
import { imageName } from "../kube/containers.ts";
import type { Container } from "../kube/types.ts";
import { waitOf } from "./waits.ts";

/**
 * For how many seconds callers can keep an address that has left the registry. Eureka has three caches in a row: the
 * server's (30 s), the client's (30 s) and Spring Cloud's load balancer's (35 s).
 */
export const callerCacheOf = (registry: string) => (registry === "Eureka" ? 95 : 30);

/** By the setting's name. One that is only about configuration, such as nacos.config, registers nothing. */
const REGISTRIES: Record<string, RegExp> = {
  Eureka: /(?:^|-)eureka-(?:client|instance|url|uri|server|service|host|default-?zone)/,
  Nacos: /(?:^|-)nacos-(?:discovery|naming|server-?addr|addr|host|url)/,
  Consul: /(?:^|-)consul-(?:discovery|regist)|^spring-cloud-consul-host$/,
  ZooKeeper: /(?:^|-)zookeeper-discovery/,
  Dubbo: /(?:^|-)dubbo-registry/,
};
const SWITCH = /(?:eureka-client|discovery|consul)-(?:enabled|register(?:-?enabled|-?with-?eureka)?)$/;

/** The registry that a container enters its own address in. */
export function registryOf(container: Container): string | undefined {
  if (!hints(container, /eureka|nacos|consul|zookeeper|dubbo/i)) return undefined;
  // The registry itself has such settings too.
  if (/(?:^|-)(?:eureka|nacos|consul)(?:-server)?$/.test(imageName(container))) return undefined;
  const settings = settingsOf(container);
  if (settings.some(({ name, value }) => SWITCH.test(name) && /^false$/i.test(value))) return undefined;
  return Object.keys(REGISTRIES).find((key) => settings.some(({ name }) => REGISTRIES[key]?.test(name)));
}

/** The sleep of a preStop hook that deregisters the container. A hook that can't be read may sleep for any time. */
export function sleepAfterDeregistering(container: Container): number | undefined {
  const hook = container.lifecycle?.preStop;
  if (!hook) return undefined;
  const wait = waitOf(container);
  if (wait === undefined) return Number.POSITIVE_INFINITY;
  const calls = hook.exec?.command?.some((word) => /\b(?:curl|wget|consul|deregister)\b|\.sh\b/.test(word));
  return calls ? wait : undefined;
}
