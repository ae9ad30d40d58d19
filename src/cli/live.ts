import { type Api, ApiError, RETRIES } from "../client/api.ts";
import { type ConnectOptions, connect } from "../client/credentials.ts";
import { covers } from "../client/install.ts";
import { installedPolicy } from "../client/installed-policy.ts";
import { type InstalledWebhook, readInstalledWebhook, webhookDifference } from "../cluster/installed-webhook.ts";
import { SNAPSHOT_KINDS, Snapshot } from "../cluster/snapshot.ts";
import { referencedDeployment } from "../ecosystem/argo-rollouts.ts";
import type { ReviewContext } from "../engine/finding.ts";
import { isKind, KINDS, type Kind } from "../kube/kinds.ts";
import { SYSTEM_NAMESPACES } from "../kube/names.ts";
import { describe, namespaceOf, templatePath } from "../kube/objects.ts";
import type { KubeObject } from "../kube/types.ts";
import { type RecentProblem, recentProblems } from "../patrol/recent.ts";
import { loadPolicy } from "../policy/load.ts";
import { UserError } from "../text/errors.ts";
import { printable } from "../text/printable.ts";
import { list } from "../text/prose.ts";
import { progress } from "../text/terminal.ts";
import type { OfflineOptions } from "./offline.ts";
import { printProblems } from "./output/print.ts";
import type { Reference } from "./reference.ts";

function inOneSentence(error: ApiError, { context, server, httpProxy }: Api): string {
  const cause = printable(error.message).replace(/\.$/, "");
  if (error.status === 0)
    return `Cannot reach ${server}${httpProxy ? ` through the proxy ${httpProxy}` : ""} (${cause}): check that the cluster is up and that ${context} is the right context.`;
  if (error.status === 401) return `${server} does not accept the credentials of context ${context}: log in again.`;
  return error.status === 403
    ? `${cause}: ask for that permission, or use another context.`
    : `The API server answered ${error.status}: ${cause}.`;
}

/** Runs a command against the user's cluster, and turns the API server's refusals into sentences. */
export async function withCluster<T>(options: ConnectOptions, work: (api: Api) => Promise<T>): Promise<T> {
  const api = await connect(options, RETRIES);
  try {
    return await work(api);
  } catch (error) {
    throw error instanceof ApiError ? new UserError(inOneSentence(error, api)) : error;
  } finally {
    progress("");
    api.close();
  }
}

/** The review context for stored objects. Its cache is empty until the caller reads into it. */
export async function liveContext(api: Api, options: OfflineOptions): Promise<ReviewContext & { view: Snapshot }> {
  const { policy, which } =
    options.policy === undefined
      ? await installedPolicy(api)
      : { policy: await loadPolicy(options.policy), which: `the policy in ${options.policy}` };
  const minor = options.kubernetesVersion ?? (await api.version()).minor;
  printProblems([{ message: `Using ${which}.` }], "note");
  return { policy, view: new Snapshot(), minor, now: Date.now(), excluded: SYSTEM_NAMESPACES, wholeSet: true };
}

/** Where the installed webhook would not do to an object's Pods what the command shows. */
function caveatsOf(
  object: KubeObject,
  context: ReviewContext & { view: Snapshot },
  webhook?: InstalledWebhook,
): string[] {
  if (!webhook) return [];
  const namespace = namespaceOf(object);
  const metadata = context.view.namespace(namespace);
  if (metadata && !webhook.registrations.some((each) => covers(each, namespace, metadata.labels)))
    return [`The installed webhook does not cover Namespace ${namespace}, so it patches none of these Pods.`];
  const unread = [...context.view.skipped].filter(
    (kind) => isKind(kind) && KINDS[kind].webhook && !webhook.forbidden.includes(kind),
  );
  const plurals = unread.map((kind) => KINDS[kind as Kind].plural);
  return [
    ...webhookDifference(object, context, webhook).map(({ message }) => message),
    ...(unread.length > 0 ? [`The installed webhook may decide differently: you may not list ${list(plurals)}.`] : []),
  ];
}

/** Some objects of a cluster, with their Namespace in view, and the caveats of each. */
export function readObjects(
  references: readonly Reference[],
  options: OfflineOptions & ConnectOptions,
): Promise<{ objects: KubeObject[]; reviewContext: ReviewContext; recent: RecentProblem[]; caveats: string[][] }> {
  return withCluster(options, async (api) => {
    const namespace = options.namespace ?? api.namespace;
    const reviewContext = await liveContext(api, options);
    const webhook = await readInstalledWebhook(api, reviewContext.view, options.policy !== undefined);
    const find = async (kind: Kind, name: string) => {
      const object = await api.find(kind, namespace, name);
      if (object) return object;
      throw new UserError(
        `There is no ${kind} ${name} in Namespace ${namespace}: check the name, or give its Namespace with -n.`,
      );
    };
    const objects: KubeObject[] = [];
    for (const { kind, name } of references) {
      const object = await find(kind, name);
      const deployment = referencedDeployment(object);
      if (deployment === undefined && !templatePath(object))
        throw new UserError(
          `${describe(object)} takes its template from something other than a Deployment: explain one of its Pods.`,
        );
      // The Rollout's Pods are made from that Deployment's template, and are explained through it.
      objects.push(deployment === undefined ? object : await find("Deployment", deployment));
    }
    for (const kind of SNAPSHOT_KINDS.filter((each) => each !== "Pod"))
      for await (const _ of reviewContext.view.read(api, kind, namespace)) progress(`Reading ${kind}`);
    const caveats = objects.map((object) => caveatsOf(object, reviewContext, webhook));
    return { objects, reviewContext, caveats, recent: await recentProblems(api, namespace, reviewContext.now) };
  });
}
