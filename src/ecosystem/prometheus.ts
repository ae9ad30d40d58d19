import { isYes } from "../kube/names.ts";
import type { IntOrString, Metadata } from "../kube/types.ts";

// The annotations that the Prometheus community chart's default scrape configuration reads, on Pods and on Services.

const SCRAPE = "prometheus.io/scrape";
const PORT = "prometheus.io/port";
/** Grafana's charts put this label on a Service that their ServiceMonitor has to skip. */
const SERVICE_MONITOR = "prometheus.io/service-monitor";

export const SCRAPE_KEYS = [SCRAPE, PORT, SERVICE_MONITOR];

/** Whether an object asks for a port to be scraped. With no port named, that is every port. */
export function isScraped(metadata: Metadata | undefined, aliases: readonly (IntOrString | undefined)[]): boolean {
  const port = metadata?.annotations?.[PORT];
  return isYes(metadata?.annotations?.[SCRAPE]) && (!port || aliases.some((alias) => String(alias) === port));
}

export function refusesScraping(metadata: Metadata | undefined): boolean {
  return metadata?.annotations?.[SCRAPE] === "false" || metadata?.labels?.[SERVICE_MONITOR] === "false";
}

/** A Service's annotations that name a port of its Pods, for a scraper or a load balancer's health check. */
export const POD_PORT_KEYS = /(?:prometheus|scrape|metrics|health-?check)[^/]*(?:\/|\/.*[-_.]|[-_.])port$/;

export function podPortsNamedBy(metadata: Metadata | undefined): IntOrString[] {
  return Object.entries(metadata?.annotations ?? {}).flatMap(([key, value]) =>
    POD_PORT_KEYS.test(key) ? Number(value) : [],
  );
}
