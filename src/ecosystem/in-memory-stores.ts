import { hints } from "../kube/command.ts";
import { imageName } from "../kube/containers.ts";
import type { Container } from "../kube/types.ts";

// Servers whose data is in one process's memory, and whose clients keep their connections open.

const STORES = new Map([
  ["redis", "Redis"],
  ["redis-stack", "Redis"],
  ["redis-stack-server", "Redis"],
  ["valkey", "Valkey"],
  ["valkey-bundle", "Valkey"],
  ["keydb", "KeyDB"],
  ["dragonfly", "Dragonfly"],
  ["garnet", "Garnet"],
  ["memcached", "Memcached"],
]);

/** Red Hat's images carry a version and a base, as in `redis-7` and `valkey-8-c10s`. */
const VERSION = /-\d+(?:-[a-z]+\d+s?)?$/;

/** The same images also run Sentinel, clients and read-only replicas, none of which takes writes. */
const OTHER_USE = /(?:^|[\s/])(?:(?:redis|valkey|keydb)-(?:sentinel|cli|benchmark)|--(?:sentinel|replicaof|slaveof))\b/;

/** The in-memory store that a container runs, by its image. */
export function inMemoryStore(container: Container): string | undefined {
  const store = STORES.get(imageName(container).replace(VERSION, ""));
  if (!store) return undefined;
  const startsServer = hints(container, /(?:redis|valkey|keydb)-server(?!.*--(?:sentinel|replicaof|slaveof))(?:\s|$)/);
  return startsServer || !hints(container, OTHER_USE) ? store : undefined;
}
