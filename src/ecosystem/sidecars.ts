import { imageName, runsImage } from "../kube/containers.ts";
import type { Container, ContainerPort, Metadata, PodTemplate } from "../kube/types.ts";
import { DAPR_SIDECAR, daprPorts } from "./dapr.ts";
import { expectsInjection, INJECT, PROXY_PORTS } from "./istio.ts";
import { announcesLinkerd, LINKERD_INJECT, LINKERD_PORTS, LINKERD_PROXY } from "./linkerd.ts";
import { VAULT_AGENT } from "./vault.ts";

/** Container names and image names of proxies and agents that an app needs until it has finished. */
const KNOWN_HELPERS = {
  names: new Set([
    LINKERD_PROXY,
    DAPR_SIDECAR,
    VAULT_AGENT,
    "cloud-sql-proxy",
    "cloudsql-proxy",
    "alloydb-auth-proxy",
    "consul-dataplane",
    "envoy-sidecar",
    "kuma-sidecar",
  ]),
  images: [
    "linkerd/proxy",
    "cloud-sql-proxy",
    "cloudsql-docker/gce-proxy",
    "alloydb-auth-proxy",
    DAPR_SIDECAR,
    "consul-dataplane",
    "kuma-dp",
  ],
};

export interface HelperList {
  names: readonly string[];
  images: readonly string[];
}

type Named = Pick<Container, "name" | "image">;

export function isHelper(container: Named, more: HelperList): boolean {
  if (KNOWN_HELPERS.names.has(container.name) || runsImage(container, KNOWN_HELPERS.images)) return true;
  return more.names.includes(container.name) || runsImage(container, more.images);
}

const MESH_PROXIES = new Set([LINKERD_PROXY, DAPR_SIDECAR, "consul-dataplane", "envoy-sidecar", "kuma-sidecar"]);

/** Whether a helper is one that an injector adds in front of an app, and so is never the app itself. */
export const isMeshProxy = ({ name }: Named) => MESH_PROXIES.has(name);

const SIDE_JOB_IMAGES = new Set([
  "aws-for-fluent-bit",
  "configmap-reload",
  "filebeat",
  "fluent-bit",
  "fluentd",
  "nats-server-config-reloader",
  "prometheus-config-reloader",
  "promtail",
  "vector",
]);
const EXPORTER_IMAGES =
  /^(?:apache|elasticsearch|haproxy|jmx|kafka|memcached|mongodb|mysqld|nginx(?:-prometheus)?|pgbouncer|php-fpm|postgres|prometheus-nats|rabbitmq|redis|statsd)[-_]exporter$/;

/** Whether a container runs the image of a well-known exporter, log shipper or reloader. */
export function isKnownSideJob(container: Named): boolean {
  const image = imageName(container);
  return SIDE_JOB_IMAGES.has(image) || EXPORTER_IMAGES.test(image);
}

const POOLER_IMAGES = new Set(["odyssey", "pgbouncer", "pgcat", "proxysql"]);

/** Whether a container is a database connection pooler. As a sidecar, one often listens on loopback only. */
export const isPooler = (container: Named) => POOLER_IMAGES.has(imageName(container));

const SIDE_JOB_WORDS =
  /(?:^|[-_ ])(?:(?:exporter|metrics)(?: |$)|(?:reload(?:er)?|watcher|shipper|logs?|logger|logging|logrotate|fluent(?:d|-?bit)|filebeat|promtail)(?:[-_ ]|$))/;

/** Whether a word in a container's name or image suggests such a job. An app may be named `audit-log` too. */
export function isNamedAsSideJob(container: Named): boolean {
  return SIDE_JOB_WORDS.test(`${container.name} ${imageName(container)}`);
}

/** The ports of every sidecar that is known to be coming, which no template declares. */
export function expectedPorts(pod: PodTemplate, namespace: Metadata | undefined): ContainerPort[] {
  return [
    ...(expectsInjection(pod, namespace?.labels) ? PROXY_PORTS : []),
    ...(announcesLinkerd(pod, namespace) ? LINKERD_PORTS : []),
    ...daprPorts(pod.metadata?.annotations),
  ];
}

/** The annotations that `expectedPorts` reads. */
export const announcesSidecar = (key: string) =>
  key === INJECT || key === LINKERD_INJECT || /^dapr\.io\/(?:enabled|.*-port)$/.test(key);
