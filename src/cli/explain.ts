import { existsSync } from "node:fs";
import type { ConnectOptions } from "../client/credentials.ts";
import { expectsInjection, isInjected } from "../ecosystem/istio.ts";
import type { Finding, ReviewContext } from "../engine/finding.ts";
import { leavesAlone, POLICY_SOURCE } from "../engine/finding.ts";
import { judge } from "../engine/judge.ts";
import { patchPodsOf, unpatched } from "../engine/patch.ts";
import { isPatchable, modelOfObject } from "../engine/pods.ts";
import { recordOf } from "../engine/record/record.ts";
import { trafficAfterDeletion } from "../engine/traffic.ts";
import { graceOf } from "../kube/hooks.ts";
import { describe, makesPods, nameOf, namespaceOf, templateOf } from "../kube/objects.ts";
import type { KubeObject, PodTemplate, Workload } from "../kube/types.ts";
import type { RecentProblem } from "../patrol/recent.ts";
import { LEVEL_COLOURS } from "../reports/text.ts";
import { UserError } from "../text/errors.ts";
import { printable } from "../text/printable.ts";
import { type Paint, painter, wrap } from "../text/terminal.ts";
import type { WorkloadModel } from "../workload/model.ts";
import { shutdownOf } from "../workload/shutdown.ts";
import { mayServeOnlyAsLeader, stopsAllAtOnce } from "../workload/takeover.ts";
import { sendsToUnready } from "../workload/unready.ts";
import { type OfflineOptions, openFiles } from "./offline.ts";
import { describeModel } from "./output/model-text.ts";
import { printProblems } from "./output/print.ts";
import { contradictions, describeProblems, problemsOf } from "./output/recent-text.ts";
import { drawTimelines, LEGEND, type Scene } from "./output/timeline.ts";
import { parseReference } from "./reference.ts";

interface Explained {
  object: KubeObject;
  context: ReviewContext;
  kustomization?: string;
  /** What patrol has seen happen in the Namespace. */
  recent?: readonly RecentProblem[];
  /** Where the installed webhook would do otherwise. */
  caveats?: string[];
}

/** `model` is that of the Pod as its author wrote it. */
function scene(
  title: string,
  pod: PodTemplate,
  model: WorkloadModel,
  object: KubeObject,
  context: ReviewContext,
): Scene {
  const { view } = context;
  const { requests, takeover, services } = model;
  const namespace = namespaceOf(object);
  const expectProxy = !isInjected(pod) && expectsInjection(pod, view.namespace(namespace)?.labels);
  const shown = modelOfObject(object, context, pod);
  // A gateway gets its probe from Istio.
  const probed = shown.parts.some(
    ({ role, container }) =>
      role === "gateway" || (role === "app" && (container.readinessProbe || container.startupProbe)),
  );
  const traffic = requests.answer === "yes" || requests.answer === "likely";
  const publishesUnready = services.find((service) => sendsToUnready(service, view, namespace));
  const stops = shutdownOf(pod, shown, expectProxy);
  const serves = Math.min(...stops.filter(({ role }) => role === "app").map((stop) => stop.serves));
  return {
    title,
    grace: graceOf(pod.spec),
    stops,
    idle: traffic ? undefined : requests.why,
    alone: takeover.answer === "no" ? takeover.why : undefined,
    allAtOnce:
      takeover.answer !== "no" && takeover.inRollout === "no" && stopsAllAtOnce(model.owner) ? takeover.why : undefined,
    leaderOnly: mayServeOnlyAsLeader(model),
    gaps: model.arrival
      .gaps()
      .filter(({ coveredBy }) => coveredBy === undefined || serves < coveredBy)
      .map(({ why }) => why),
    unprobed: traffic && !probed,
    connectionAge: recordOf(pod)?.edits.find((edit) => edit.set === "proxy")?.to.age,
    publishesUnready: publishesUnready && nameOf(publishesUnready),
  };
}

function decision({ level, rule, message, source }: Finding, paint: Paint): string {
  return `    ${paint(LEVEL_COLOURS[level], level)} [${rule}] ${paint("dim", printable(`by ${source ?? POLICY_SOURCE}`))}\n${wrap(printable(message), 6)}`;
}

function explainOne(
  { object: stored, context, kustomization, recent = [], caveats = [] }: Explained,
  paint: Paint,
): string {
  const before = unpatched(templateOf(stored) as PodTemplate);
  const object =
    stored.kind === "Pod"
      ? before
      : ({ ...stored, spec: { ...(stored as Workload).spec, template: before } } as Workload);
  const after = patchPodsOf(object, context).object;
  const model = modelOfObject(object, context);
  const { seconds: traffic, way } = trafficAfterDeletion(model, object, context);
  const assumed = `This assumes that requests still arrive for ${traffic} s after the Pod is deleted, through ${way}.`;
  const decisions = judge(object, context).map((finding) => decision(finding, paint));
  const problems = problemsOf(model, recent);
  const scenes = [scene("Before", before, model, object, context), scene("After", after, model, object, context)];
  for (const { gaps } of scenes) gaps.push(...contradictions(problems));
  const leftAlone = leavesAlone(context, namespaceOf(object))
    ? "its Namespace is excluded"
    : !isPatchable(before, context) && "it is no long-running Pod of a kind that is patched";
  return [
    paint("bold", printable(`${describe(stored)}${kustomization ? ` (in ${kustomization})` : ""}`)),
    ...caveats.map((caveat) => paint(LEVEL_COLOURS.warn, wrap(printable(caveat), 2))),
    drawTimelines(scenes, traffic, paint),
    paint("dim", `  ${LEGEND}\n${wrap(printable(assumed), 2)}`),
    ...describeProblems(problems, context.now, paint),
    describeModel(model, paint),
    decisions.length > 0
      ? `  ${paint("bold", "Decisions")}\n${decisions.join("\n")}`
      : `  Nothing is changed${leftAlone ? `: ${leftAlone}` : ""}.`,
  ].join("\n\n");
}

export async function explain(targets: string[], options: OfflineOptions & ConnectOptions): Promise<number> {
  const references = targets.flatMap((target) => (existsSync(target) ? [] : (parseReference(target) ?? [])));
  const textOf = (each: Explained) => `${explainOne(each, painter())}\n`;
  const print = (texts: string[]) => process.stdout.write(texts.join("\n"));
  if (references.length > 0) {
    if (references.length < targets.length) throw new UserError("Give either files or KIND/NAME, not both.");
    const { readObjects } = await import("./live.ts");
    const { objects, reviewContext: context, recent, caveats } = await readObjects(references, options);
    print(objects.map((object, index) => textOf({ object, context, recent, caveats: caveats[index] })));
    return 0;
  }
  const { set, reviewContextOf } = await openFiles(targets, options);
  const texts = set.manifests
    .filter(({ object }) => object.kind === "Pod" || makesPods(object))
    .map((manifest) => textOf({ ...manifest, context: reviewContextOf(manifest) }));
  if (texts.length + set.problems.length === 0)
    set.problems.push({ message: "there is no Pod or workload to explain" });
  print(texts);
  printProblems(set.problems);
  return set.problems.length > 0 ? 2 : 0;
}
