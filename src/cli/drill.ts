import { access, constants, writeFile } from "node:fs/promises";
import { validateHeaderName, validateHeaderValue } from "node:http";
import { dirname } from "node:path";
import type { Api } from "../client/api.ts";
import type { ConnectOptions } from "../client/credentials.ts";
import type { Action } from "../drill/disruptions.ts";
import { drillHtml } from "../drill/html.ts";
import type { Load } from "../drill/load.ts";
import { buildReport, type DrillReport } from "../drill/report.ts";
import { runDrill } from "../drill/run.ts";
import { localSender, podSender } from "../drill/senders.ts";
import { findTarget, type TargetOptions } from "../drill/target.ts";
import { drillText } from "../drill/text.ts";
import { toJson } from "../reports/json.ts";
import { fileProblem, UserError } from "../text/errors.ts";
import { printable, quote } from "../text/printable.ts";
import { painter, progress } from "../text/terminal.ts";
import { isConfirmed } from "./confirm.ts";
import { withCluster } from "./live.ts";
import { parseReference } from "./reference.ts";

interface DrillOptions extends ConnectOptions, TargetOptions {
  namespace?: string;
  image?: string;
  rate: number;
  method: string;
  path?: string;
  header?: string[];
  body?: string;
  keepAlive?: boolean;
  insecure?: boolean;
  timeout: number;
  maxDuration: number;
  output: string;
  html?: string;
  yes?: boolean;
}

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

function parseHeader(header: string): [string, string] {
  const colon = header.indexOf(":");
  const [name, value] = [header.slice(0, Math.max(0, colon)).trim(), header.slice(colon + 1).trim()];
  try {
    validateHeaderName(name);
    validateHeaderValue(name, value);
    return [name, value];
  } catch {
    throw new UserError(`--header ${quote(name || header)} is no header: write "Name: value" on one line.`);
  }
}

/** All that can be known of the load before the cluster is asked. */
function loadOf(options: DrillOptions): Omit<Load, "url"> {
  if (options.url !== undefined && !(URL.canParse(options.url) && /^https?:\/\//i.test(options.url))) {
    throw new UserError(`--url ${quote(options.url)} is no address: write one that starts with http:// or https://.`);
  }
  if (!/^[a-z]{1,20}$/i.test(options.method))
    throw new UserError(`--method ${quote(options.method)} is no HTTP method: write GET, POST or the like.`);
  return {
    method: options.method.toUpperCase(),
    headers: Object.fromEntries((options.header ?? []).map(parseHeader)),
    body: options.body,
    rate: options.rate,
    keepAlive: options.keepAlive === true,
    // A Service's certificate is never made out to its cluster IP.
    insecure: options.insecure === true || options.url === undefined,
    timeout: Math.ceil(options.timeout * 1000),
    duration: (options.maxDuration + 2 * options.timeout + 30) * 1000,
  };
}

async function confirm(plan: string, action: Action, yes: boolean | undefined): Promise<void> {
  process.stderr.write(`${printable(plan)}\n`);
  if (!yes && !(await isConfirmed())) throw new UserError(`Nothing was ${action}ed: answer y, or pass --yes.`);
}

async function drillIn(
  api: Api,
  name: string,
  options: DrillOptions,
  request: Omit<Load, "url">,
): Promise<DrillReport> {
  const { context } = api;
  const namespace = options.namespace ?? api.namespace;
  const target = await findTarget(api, namespace, name, options);
  // Appended as text, so that a path such as //other.example can't change the host.
  const url =
    options.path === undefined
      ? target.url
      : new URL(`${target.url.href.slice(0, target.url.href.indexOf("/", 8))}/${options.path.replace(/^\//, "")}`);
  const shown = `${request.method} ${url.origin}${url.pathname}`;
  const load = { ...request, url: url.href };
  const action = options.evict ? "evict" : "restart";
  await confirm(
    `In context ${context}, this ${options.evict ? "evicts every Pod of" : "restarts"} Deployment ${namespace}/${name} while it sends ${request.rate} requests a second: ${shown}`,
    action,
    options.yes,
  );

  const interrupted = new AbortController();
  const interrupt = () => interrupted.abort();
  for (const signal of SIGNALS) process.on(signal, interrupt);
  try {
    const throughBalancer = options.url !== undefined;
    const sender = throughBalancer
      ? localSender(load)
      : podSender(api, namespace, target.deployment, load, options.image);
    const recording = await runDrill(api, { ...target, url }, sender, {
      action,
      maxDuration: options.maxDuration * 1000,
      throughBalancer,
      signal: interrupted.signal,
      progress,
    });
    return buildReport({ context, namespace, deployment: name, target: shown }, recording);
  } catch (error) {
    const leftBehind = error instanceof UserError && error.message.includes("could not be removed");
    throw interrupted.signal.aborted && !leftBehind
      ? new UserError(
          `Interrupted: the load has stopped, and ${options.evict ? "an eviction" : "a restart"} that had begun goes on by itself.`,
        )
      : error;
  } finally {
    for (const signal of SIGNALS) process.off(signal, interrupt);
  }
}

export async function drill(reference: string, options: DrillOptions): Promise<number> {
  const { kind, name } =
    (reference.includes("/") ? parseReference(reference) : { kind: "Deployment", name: reference }) ?? {};
  if (kind !== "Deployment" || !name)
    throw new UserError(`${quote(reference)} is no Deployment: write deployment/NAME.`);
  const request = loadOf(options);
  const { html } = options;
  const cannotWrite = (error: unknown) =>
    Promise.reject(new UserError(`--html ${html} cannot be written: ${fileProblem(error)}.`));
  if (html !== undefined) await access(dirname(html), constants.W_OK).catch(cannotWrite);

  const report = await withCluster(options, (api) => drillIn(api, name, options, request));
  process.stdout.write(options.output === "json" ? toJson(report) : drillText(report, painter()));
  if (html !== undefined) await writeFile(html, drillHtml(report)).catch(cannotWrite);
  return report.lost > 0 ? 1 : 0;
}
