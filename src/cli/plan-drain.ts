import type { Api } from "../client/api.ts";
import type { ConnectOptions } from "../client/credentials.ts";
import { SNAPSHOT_KINDS, type Snapshot } from "../cluster/snapshot.ts";
import { Forecaster } from "../eviction/forecast/forecast.ts";
import { DrainObjects, NEEDED_KINDS, readReplaceFirst } from "../eviction/forecast/read.ts";
import { isBeingDrained, type Node } from "../eviction/nodes.ts";
import { KINDS, type Kind, UNFINISHED_PODS } from "../kube/kinds.ts";
import { nameOf, namespaceOf } from "../kube/objects.ts";
import { recentProblems } from "../patrol/recent.ts";
import { type DrainPlan, formatPlan, planAsJson } from "../reports/drain-plan.ts";
import { UserError } from "../text/errors.ts";
import { quote } from "../text/printable.ts";
import { list } from "../text/prose.ts";
import { didYouMean } from "../text/suggest.ts";
import { painter, progress } from "../text/terminal.ts";
import { liveContext, withCluster } from "./live.ts";
import { printProblems } from "./output/print.ts";

interface PlanOptions extends ConnectOptions {
  selector?: string;
  together?: boolean;
  output: string;
  policy?: string;
}

/** Beyond this many nodes or Namespaces, one list of the whole cluster is quicker than a list for each. */
const FEW = 8;

async function chooseNodes(api: Api, all: Node[], names: string[], selector: string | undefined): Promise<string[]> {
  if (selector !== undefined) {
    const chosen = await api.list("Node", undefined, { labelSelector: selector });
    if (chosen.length > 0) return chosen.map(nameOf);
    throw new UserError(`No node in ${api.context} matches ${quote(selector)}: see kubectl get nodes --show-labels.`);
  }
  const known = all.map(nameOf);
  // As `kubectl get nodes -o name` prints them.
  const wanted = [...new Set(names.map((name) => name.replace(/^nodes?\//, "")))];
  const missing = wanted.find((name) => !known.includes(name));
  if (missing === undefined) return wanted;
  throw new UserError(`There is no node ${quote(missing)} in ${api.context}.${didYouMean(missing, known)}`);
}

/** The Namespaces to read: those with a Pod on these nodes, or `undefined` for all. */
async function namespacesOn(api: Api, nodes: readonly string[]): Promise<(string | undefined)[]> {
  if (nodes.length > FEW) return [undefined];
  const pods = await Promise.all(
    nodes.map((node) => api.list("Pod", undefined, { fieldSelector: `spec.nodeName=${node},${UNFINISHED_PODS}` })),
  );
  const namespaces = [...new Set(pods.flat().map(namespaceOf))];
  return namespaces.length > FEW ? [undefined] : namespaces;
}

async function readObjects(api: Api, view: Snapshot, nodes: readonly string[]): Promise<DrainObjects> {
  const objects = new DrainObjects();
  for (const namespace of await namespacesOn(api, nodes)) {
    progress(`Reading ${namespace === undefined ? "all Namespaces" : `Namespace ${namespace}`}`);
    await Promise.all(
      SNAPSHOT_KINDS.map(async (kind) => {
        for await (const page of view.read(api, kind, namespace)) for (const object of page) objects.add(object);
      }),
    );
  }
  const refused = NEEDED_KINDS.filter((kind) => view.skipped.has(kind)).map((kind) => KINDS[kind].plural);
  if (refused.length === 0) return objects;
  throw new UserError(
    `Context ${api.context} may not list ${list(refused)}, without which a forecast would be wrong: ask for the view role.`,
  );
}

async function makePlan(api: Api, names: string[], options: PlanOptions): Promise<DrainPlan> {
  const all = await api.list<Node>("Node");
  const nodes = await chooseNodes(api, all, names, options.selector);
  const context = await liveContext(api, options);
  const [objects, replaceFirst, recent] = await Promise.all([
    readObjects(api, context.view, nodes),
    readReplaceFirst(api),
    recentProblems(api, undefined, context.now),
  ]);

  const together = Boolean(options.together);
  const steps = together ? [nodes] : nodes.map((node) => [node]);
  const byName = new Map(all.map((node) => [nameOf(node), node]));
  const forecasts = objects
    .inputs(context, replaceFirst.statusOf, recent)
    .map((input) => new Forecaster({ ...input, nodes: byName }).forecast(steps));
  const open = all.filter((node) => !isBeingDrained(node)).map(nameOf);
  const unread = [...context.view.skipped].map((kind) => KINDS[kind as Kind].plural);
  return {
    nodes,
    together,
    services: forecasts.flatMap(({ services }) => services),
    blockers: forecasts.flatMap(({ blockers }) => blockers),
    noOtherNode: steps.some((step) => open.every((node) => step.includes(node))),
    unread: replaceFirst.known ? unread : [...unread, KINDS.ValidatingWebhookConfiguration.plural],
  };
}

export async function planDrain(names: string[], options: PlanOptions): Promise<number> {
  if (names.length > 0 === Boolean(options.selector?.trim()))
    throw new UserError("Name the nodes to drain, or choose them with --selector, but not both.");
  const selector = names.length > 0 ? undefined : options.selector;
  const plan = await withCluster(options, (api) => makePlan(api, names, { ...options, selector }));
  printProblems(
    plan.unread.map((plural) => ({ message: `you may not list ${plural}, so the forecast assumes there are none` })),
    "skipped",
  );
  process.stdout.write(options.output === "json" ? planAsJson(plan) : formatPlan(plan, painter()));
  return plan.blockers.length > 0 || plan.services.some(({ outcome }) => outcome === "down") ? 1 : 0;
}
