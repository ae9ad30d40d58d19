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

interface Registry {
  name: string;
  /** The settings that show it. One that is only about configuration, such as nacos.config, registers nothing. */
  setting: RegExp;
  /** The settings that, when false, stop the app from registering there. */
  toggle: RegExp;
}

/** A pattern for a registry's own switches and for Spring Cloud's, which apply to every registry that it drives. */
const orSpringCloud = (own: RegExp) =>
  new RegExp(`${own.source}|^spring-cloud-(?:discovery|service-?registry-auto-?registration)-enabled$`);

const REGISTRIES: Registry[] = [
  {
    name: "Eureka",
    setting: /(?:^|-)eureka-(?:client|instance|url|uri|server|service|host|default-?zone)/,
    toggle: orSpringCloud(/eureka-(?:client-)?(?:enabled|register(?:-?with-?eureka)?)$/),
  },
  {
    name: "Nacos",
    setting: /(?:^|-)nacos-(?:discovery|naming|server-?addr|addr|host|url)/,
    toggle: orSpringCloud(/nacos-discovery-(?:enabled|register(?:-?enabled)?)$/),
  },
  {
    name: "Consul",
    setting: /(?:^|-)consul-(?:discovery|regist)|^spring-cloud-consul-host$/,
    toggle: orSpringCloud(/consul-(?:discovery-)?(?:enabled|register)$/),
  },
  {
    name: "ZooKeeper",
    setting: /(?:^|-)zookeeper-discovery/,
    toggle: orSpringCloud(/zookeeper-(?:discovery-)?(?:enabled|register)$/),
  },
  { name: "Dubbo", setting: /(?:^|-)dubbo-registry/, toggle: /dubbo-(?:enabled|registry-register)$/ },
];

/** The registry that a container enters its own address in. */
export function registryOf(container: Container): string | undefined {
  if (!hints(container, /eureka|nacos|consul|zookeeper|dubbo/i)) return undefined;
  // The registry itself has such settings too.
  if (/(?:^|-)(?:eureka|nacos|consul)(?:-server)?$/.test(imageName(container))) return undefined;
  const settings = settingsOf(container);
  const isOff = ({ toggle }: Registry) =>
    settings.some(({ name, value }) => toggle.test(name) && /^false$/i.test(value));
  return REGISTRIES.find((each) => settings.some(({ name }) => each.setting.test(name)) && !isOff(each))?.name;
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
