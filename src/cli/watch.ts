import { type Api, unlessForbidden } from "../client/api.ts";
import type { ConnectOptions } from "../client/credentials.ts";
import { UserError } from "../text/errors.ts";
import { painter } from "../text/terminal.ts";
import { runWatch } from "../watch/run.ts";
import type { Summary } from "../watch/summary.ts";
import { reportLine, summaryText } from "../watch/text.ts";
import { liveContext, withCluster } from "./live.ts";
import { printProblems } from "./output/print.ts";

interface WatchOptions extends ConnectOptions {
  namespace?: string;
  allNamespaces?: boolean;
  for?: number;
  policy?: string;
  output: string;
}

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

const print = (line: string) => process.stdout.write(`${line}\n`);
const note = (message: string) => printProblems([{ message }], "note");

async function watchCluster(
  api: Api,
  command: string[],
  options: WatchOptions,
  interrupted: AbortSignal,
): Promise<Summary> {
  const namespace = options.allNamespaces ? undefined : (options.namespace ?? api.namespace);
  const context = await liveContext(api, options);
  // A command may be about to create it.
  if (namespace !== undefined && command.length === 0) {
    const exists = await api.find("Namespace", undefined, namespace).then(Boolean, unlessForbidden);
    if (exists === false)
      throw new UserError(`There is no Namespace ${namespace} in ${api.context}: check the name, or use -A for all.`);
  }
  const scope = `${namespace === undefined ? "all Namespaces" : `Namespace ${namespace}`} of ${api.context}`;
  const paint = painter();
  return runWatch(api, context, {
    namespace,
    command,
    limit: options.for,
    interrupted,
    started: () =>
      note(`Watching ${scope}.${command.length > 0 || options.for ? "" : " Press Ctrl-C for the summary."}`),
    report: (report) => print(options.output === "json" ? JSON.stringify(report) : reportLine(report, paint)),
    warn: (message) => printProblems([{ message }], "warning"),
  });
}

export async function watch(command: string[], options: WatchOptions): Promise<number> {
  const interrupted = new AbortController();
  const interrupt = () => interrupted.abort();
  // A second Ctrl-C ends the program at once.
  for (const signal of SIGNALS) process.once(signal, interrupt);
  // A reader such as `head` has left.
  process.stdout.once("error", interrupt);
  const summary = await withCluster(options, (api) => watchCluster(api, command, options, interrupted.signal));
  if (command.length > 0 && !summary.workloads.some(({ rollout }) => rollout)) note("The command changed no workload.");
  print(options.output === "json" ? JSON.stringify(summary) : summaryText(summary, painter()));
  return summary.passed ? 0 : 1;
}
