import { setTimeout as sleep } from "node:timers/promises";
import { RecentDecisions } from "../admission/recent-decisions.ts";
import type { Api } from "../client/api.ts";
import type { Cluster } from "../cluster/cluster.ts";
import { Replacer } from "../eviction/replacer.ts";
import { SYSTEM_NAMESPACES } from "../kube/names.ts";
import { loadPolicy } from "../policy/load.ts";
import type { Log } from "../telemetry/log.ts";
import type { Metrics } from "../telemetry/metrics.ts";
import { messageOf } from "../text/errors.ts";
import { type CertificateFiles, type Credentials, loadClientCa, loadCredentials } from "./certificate.ts";
import { createHealthServer } from "./health.ts";
import { listen } from "./listen.ts";
import { watchFiles } from "./watch-files.ts";
import { createWebhookServer, type ServerState } from "./webhook.ts";

/** How long requests in flight get at the very end. */
const LAST_REQUESTS = 5000;

export interface ServerOptions {
  host: string;
  port: number;
  metricsPort: number;
  /** Generated when absent. */
  certificate?: CertificateFiles;
  clientCa?: string;
  policy?: string;
  ownNamespace?: string;
  openCluster(): Promise<Cluster>;
  /** The connection that replace-first works through. Without one, every eviction passes. */
  evictionApi?: Api;
}

export interface Server {
  port: number;
  metricsPort: number;
  /** Keeps answering for `delay` milliseconds, closing each connection as it does, then finishes what is in flight. */
  stop(delay: number): Promise<void>;
}

async function credentialsFor({ certificate, clientCa }: ServerOptions): Promise<Credentials> {
  const ca = await loadClientCa(clientCa);
  return certificate ? loadCredentials(certificate, ca) : (await import("./self-signed.ts")).selfSigned(ca);
}

function troubleOf({ cluster, draining }: ServerState): string | undefined {
  if (draining) return "shutting down";
  if (cluster.ready) return undefined;
  const waiting = cluster.state().flatMap(({ kind, synced }) => (synced ? [] : kind));
  return `waiting for the cluster: ${waiting.join(", ") || "its version"}`;
}

export async function startServer(options: ServerOptions, log: Log, metrics: Metrics): Promise<Server> {
  const { host, certificate, clientCa } = options;
  let markStarted = () => {};
  const started = new Promise<void>((resolve) => {
    markStarted = resolve;
  });
  const reloader = (what: "policy" | "certificate", reload: () => Promise<void>) => async () => {
    await started;
    const failure = await reload().then(() => undefined, messageOf);
    metrics[`${what}Reloads`].add(failure === undefined ? "success" : "failure");
    if (what === "policy") metrics.policyValid.set(failure === undefined ? 1 : 0);
    if (failure === undefined) log.info(`${what} reloaded`);
    else log.error({ error: failure }, `${what} not reloaded; the last good one stays`);
  };
  const tlsFiles = [certificate?.tlsCert, certificate?.tlsKey, clientCa].filter((file) => file !== undefined);
  const watchers = await Promise.all([
    watchFiles(
      options.policy === undefined ? [] : [options.policy],
      reloader("policy", async () => {
        state.policy = await loadPolicy(options.policy);
        state.cluster.adopt(state.policy);
      }),
    ),
    watchFiles(
      tlsFiles,
      reloader("certificate", async () => {
        const ca = await loadClientCa(clientCa);
        credentials = certificate
          ? await loadCredentials(certificate, ca)
          : { ...credentials, tls: { ...credentials.tls, ca } };
        webhook.server.setSecureContext(credentials.tls);
        metrics.certificateExpiry.set(credentials.expires / 1000);
      }),
    ),
  ]);

  const policy = await loadPolicy(options.policy);
  let credentials = await credentialsFor(options);
  const excluded = options.ownNamespace ? [...SYSTEM_NAMESPACES, options.ownNamespace] : SYSTEM_NAMESPACES;
  const state: ServerState = {
    policy,
    cluster: await options.openCluster(),
    excluded,
    recent: new RecentDecisions(),
    holdsEvictions: () => options.evictionApi !== undefined,
    draining: false,
  };
  state.cluster.adopt(policy);
  if (options.evictionApi) state.replacer = new Replacer(options.evictionApi, state, log, metrics);
  metrics.certificateExpiry.set(credentials.expires / 1000);
  const webhook = createWebhookServer(state, credentials, log, metrics);
  const health = createHealthServer(
    () => troubleOf(state),
    () => metrics.registry.metrics(),
  );

  async function stop(delay: number): Promise<void> {
    state.draining = true;
    await sleep(delay);
    const cutOff = setTimeout(() => webhook.server.closeAllConnections(), LAST_REQUESTS);
    await Promise.race([webhook.close(), sleep(LAST_REQUESTS + 100, undefined, { ref: false })]);
    clearTimeout(cutOff);
    await health.close();
    state.replacer?.stop();
    state.cluster.stop();
    for (const stopWatching of watchers) stopWatching();
  }

  try {
    const port = await listen(webhook, host, options.port, "--port");
    const metricsPort = await listen(health, host, options.metricsPort, "--metrics-port");
    const caBundle = certificate ? undefined : Buffer.from(credentials.tls.cert).toString("base64");
    log.info({ host, port, metricsPort, caBundle }, "listening");
    markStarted();
    return { port, metricsPort, stop };
  } catch (error) {
    await stop(0);
    throw error;
  }
}
