import { exceptionsOn } from "../audit/exceptions.ts";
import { findingsAtRest, isJudged } from "../audit/findings.ts";
import { type Overview, unpatchedNamespaces } from "../audit/overview.ts";
import { assessNamespace } from "../audit/risks/assess.ts";
import { type Api, unlessForbidden } from "../client/api.ts";
import type { ConnectOptions } from "../client/credentials.ts";
import { covers, isOurs, registrations } from "../client/install.ts";
import { type Kind, resourceOf } from "../client/resources.ts";
import { readInstalledWebhook, webhookDifference } from "../cluster/installed-webhook.ts";
import { SNAPSHOT_KINDS } from "../cluster/snapshot.ts";
import { type Finding, leavesAlone } from "../engine/finding.ts";
import { DrainObjects, NEEDED_KINDS, readReplaceFirst } from "../eviction/forecast/read.ts";
import { namespaceOf, WORKLOAD_KINDS } from "../kube/objects.ts";
import type { KubeObject } from "../kube/types.ts";
import { recentProblems } from "../patrol/recent.ts";
import { type Report, type ReportOptions, reported, subjectOf } from "../reports/report.ts";
import { UserError } from "../text/errors.ts";
import { progress } from "../text/terminal.ts";
import { liveContext, withCluster } from "./live.ts";
import { printProblems, printReport } from "./output/print.ts";

interface AuditOptions extends ReportOptions, ConnectOptions {
  namespace?: string;
  allNamespaces?: boolean;
  policy?: string;
}

/** Whether a finding rests on a kind that could not be read, and so says nothing. */
function isBlind({ evidence = [] }: Finding, skipped: ReadonlySet<string>): boolean {
  const kinds = evidence.flatMap((each) =>
    "selector" in each
      ? [...WORKLOAD_KINDS, "Pod"]
      : each.kind === "Endpoints"
        ? [each.kind, "EndpointSlice"]
        : each.kind,
  );
  return kinds.some((kind) => skipped.has(kind));
}

async function auditCluster(api: Api, options: AuditOptions): Promise<Report> {
  const namespace = options.allNamespaces ? undefined : (options.namespace ?? api.namespace);
  const reviewContext = await liveContext(api, options);
  const { view } = reviewContext;
  const webhook = await readInstalledWebhook(api, view, options.policy !== undefined);
  // Where the user may not see the configurations, every Namespace counts as covered.
  const ours = await registrations(api, "Mutating").then((all) => all.filter(isOurs), unlessForbidden);
  const installed = ours?.length !== 0;
  const covered = (name: string) =>
    !ours?.length || !view.namespace(name) || ours.some((each) => covers(each, name, view.namespace(name)?.labels));

  const replaceFirst = await readReplaceFirst(api);
  if (replaceFirst.known)
    reviewContext.holdsEvictions = (name) => replaceFirst.statusOf(name, reviewContext) === "active";

  const scope = `${namespace === undefined ? "all Namespaces" : `Namespace ${namespace}`} of ${api.context}`;
  const report: Report = { subjects: [], findings: [], problems: [], scope };
  const exceptions: Overview["exceptions"] = [];
  const add = (object: KubeObject) => {
    const subject = subjectOf(object);
    report.subjects.push(subject);
    if (isJudged(object))
      for (const exception of exceptionsOn(object, reviewContext)) exceptions.push({ on: subject, exception });
    for (const finding of findingsAtRest(object, reviewContext, { installed, covered: covered(subject.namespace) }))
      if (!isBlind(finding, view.skipped)) report.findings.push(reported(finding, subject));
    if (isJudged(object) && covered(subject.namespace))
      report.findings.push(...webhookDifference(object, reviewContext, webhook).map((each) => reported(each, subject)));
  };

  const waiting: KubeObject[] = [];
  const kept = new DrainObjects();
  const seen = new Set<string>(namespace === undefined ? [] : [namespace]);
  for (const kind of SNAPSHOT_KINDS) {
    let read = 0;
    for await (const page of view.read(api, kind, namespace)) {
      read += page.length;
      progress(`Reading ${resourceOf(kind).plural}: ${read}`);
      for (const object of page) if (kind === "Namespace" || object.metadata?.namespace) seen.add(namespaceOf(object));
      for (const object of page.filter((each) => !reviewContext.excluded.includes(namespaceOf(each)))) {
        if (!leavesAlone(reviewContext, namespaceOf(object))) kept.add(object);
        if (kind === "Pod") add(object);
        else if (isJudged(object)) waiting.push(object);
      }
    }
    if (kind === "Namespace" && namespace !== undefined && read === 0 && !view.skipped.has(kind)) {
      throw new UserError(`There is no Namespace ${namespace} in ${api.context}: check the name, or use -A for all.`);
    }
  }
  if ([...WORKLOAD_KINDS, "Service", "Pod"].every((kind) => !view.knows(kind as Kind))) {
    throw new UserError(
      `Context ${api.context} may not list workloads, Services or Pods in ${namespace ?? "all Namespaces"}: ask for the view role, or choose a Namespace with -n.`,
    );
  }
  for (const object of waiting) add(object);
  report.problems = [...view.skipped].map((kind) => ({
    message: `${kind}: you may not list ${resourceOf(kind as Kind).plural}, so what depends on them is not judged`,
  }));

  progress("Forecasting rollouts and drains");
  const recent = await recentProblems(api, namespace, reviewContext.now);
  report.overview = {
    now: reviewContext.now,
    recent,
    installed: ours && installed,
    workloads: kept
      .inputs(reviewContext, replaceFirst.statusOf, recent)
      .flatMap((input) => assessNamespace(input, { installed, covered: covered(input.namespace) })),
    exceptions,
    namespaces: unpatchedNamespaces(seen, reviewContext, covered),
    unread: NEEDED_KINDS.filter((kind) => view.skipped.has(kind)).map((kind) => resourceOf(kind).plural),
  };
  return report;
}

export async function audit(options: AuditOptions): Promise<number> {
  const report = await withCluster(options, (api) => auditCluster(api, options));
  printProblems(report.problems, "skipped");
  // Text has just named the skipped kinds, and they are no failure. Other formats carry them.
  return printReport(options.output === "text" ? { ...report, problems: [] } : report, options);
}
