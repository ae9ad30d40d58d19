// What a port's name says of its use. Names match by whole words: "promotions" has nothing to do with Prometheus.

export type Purpose = "metrics" | "admin" | "debug" | "health";

export interface NameHint {
  purpose: Purpose;
  /** Whether the name can hardly mean anything else. A server may well serve on "http-metrics" or "prometheus". */
  plain: boolean;
}

/** One of these words, alone or run together with a protocol or "port", as in "metricsport". */
const word = (words: string) => new RegExp(`(?:^|[^a-z])(?:https?|tcp)?(?:${words})(?:https?|port)?(?:[^a-z]|$)`, "i");

const METRICS = word("metrics?");
const SERVES = /https?|(?:^|-)(?:web|grpc|api|ui)(?:-|$)/i;
const WORDS: [Purpose, RegExp][] = [
  ["metrics", word("metrics?|prom|prometheus|exporter|scrape|monitor|monitoring|telemetry")],
  ["debug", word("debug|debugger|pprof|profiling|profiler|jmx|jmxremote|jdwp")],
  ["admin", word("admin")],
  ["health", word("health|healthz|healthcheck|livez|liveness|ready|readyz|readiness|probes?")],
];

function read(name: string): NameHint | undefined {
  const purpose = WORDS.find(([, pattern]) => pattern.test(name))?.[0];
  return purpose && { purpose, plain: purpose !== "metrics" || (METRICS.test(name) && !SERVES.test(name)) };
}

/** A cluster has few port names, and every review reads several. */
const hints = new Map<string, NameHint | undefined>();
const MOST_NAMES = 1024;
const LONGEST_NAME = 63;

export function hintOf(name: string | undefined): NameHint | undefined {
  if (!name || name.length > LONGEST_NAME) return undefined;
  if (!hints.has(name)) {
    if (hints.size >= MOST_NAMES) hints.clear();
    hints.set(name, read(name));
  }
  return hints.get(name);
}

/** Whether a port is named for something other than serving. */
export function isSidePort(port: { name?: string }): boolean {
  return hintOf(port.name) !== undefined;
}

/** Whether a port is named for HTTP or gRPC requests, and for nothing else. */
export function isWebPort(port: { name?: string }): boolean {
  return SERVES.test(port.name ?? "") && !isSidePort(port);
}
