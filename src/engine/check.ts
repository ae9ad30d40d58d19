import { ROLLOUT } from "../ecosystem/argo-rollouts.ts";
import { equal } from "../kube/json.ts";
import { controllerOf, isMirrorPod, isWorkload, nameOf, namespaceOf } from "../kube/objects.ts";
import type { Service } from "../kube/types.ts";
import type { RuleId } from "../rules/index.ts";
import { CHECK_RULES } from "../rules/index.ts";
import type { CheckRule, RuleFinding, Subject } from "../rules/rule.ts";
import { summarizeWorkload } from "../workload/summarize.ts";
import { type Finding, LEVELS, type Level, leavesAlone, type Request, type ReviewContext } from "./finding.ts";
import { once } from "./once.ts";
import { patchPodsOf } from "./patch.ts";
import { modelOfObject } from "./pods.ts";
import { replaceFirstOutlook } from "./replace-first.ts";
import { describeException, exceptionFor, howToExcept, readException } from "./settings/exceptions.ts";
import { layersOf } from "./settings/layers.ts";
import { capped, modeOf, modeSource, resolveSettings, type Settings } from "./settings/settings.ts";

function subjectOf({ object, old, operation, user }: Request, context: ReviewContext): Omit<Subject, "options"> {
  return {
    object,
    old,
    operation,
    wholeSet: context.wholeSet === true,
    namespace: namespaceOf(object),
    user: user?.username,
    helpers: context.policy.rules["sidecar-drain"],
    profiles: context.policy.profiles,
    view: context.view,
    minor: context.minor,
    summary: once(() => summarizeWorkload(object)),
    model: once(() => modelOfObject(object, context)),
    replaceFirst: () => replaceFirstOutlook(object, context),
    patchedPod: once(() => patchPodsOf(object, context).object),
  };
}

const milder = (a: Level, b: Level | undefined): Level => (b && LEVELS.indexOf(b) > LEVELS.indexOf(a) ? b : a);
const keyOf = (ruleFinding: RuleFinding) => ruleFinding.key ?? ruleFinding.message;

const CHECKED_FIELDS = [
  ...new Set(["selector", "ports", "type", ...CHECK_RULES.flatMap(({ reads }) => reads?.serviceFields ?? [])] as const),
];

/** Whether an update leaves a Service's traffic where it was, as a controller's finalizer or annotation does. */
export function leavesTrafficAlone({ object, old }: Request): boolean {
  const routing = ({ spec }: Service) => CHECKED_FIELDS.map((field) => spec?.[field]);
  return object.kind === "Service" && old !== undefined && equal(routing(object), routing(old));
}

function runRule(
  rule: CheckRule<RuleId>,
  request: Request,
  subject: Omit<Subject, "options">,
  settings: Settings,
  context: ReviewContext,
): Finding[] {
  const { policy, now } = context;
  const mode = modeOf(rule.id, settings, policy);
  if (mode === "off") return [];
  const { old } = request;
  const options = policy.rules[rule.id];
  const preexisting = once(() => {
    const before = old
      ? rule.check({ options, ...subjectOf({ ...request, object: old, old: undefined }, context) })
      : [];
    return new Set(before.filter(({ atMost }) => !atMost).map(keyOf));
  });

  return rule.check({ options, ...subject }).map((ruleFinding): Finding => {
    const { reason, message, at, evidence, sharedWith } = ruleFinding;
    const shared =
      sharedWith &&
      readException(
        { on: "Service", where: `Service ${nameOf(sharedWith)}`, metadata: sharedWith.metadata },
        policy,
        now,
      ).exception;
    const { honoured, whyNot } = exceptionFor(
      rule.id,
      shared ? [...settings.exceptions, shared] : settings.exceptions,
      policy,
    );
    if (honoured)
      return { rule: rule.id, level: "excepted", reason, message, at, evidence, source: describeException(honoured) };
    let level = milder(mode === "enforce" ? "deny" : mode, ruleFinding.atMost);
    // A fault that the object already had does not block its update, and a Pod is never denied.
    if (level === "deny" && (request.object.kind === "Pod" || preexisting().has(keyOf(ruleFinding)))) level = "warn";
    const source = modeSource(rule.id, settings, policy);
    const advice = (whyNot ? ` ${whyNot}` : "") + (level === "deny" ? howToExcept(rule.id, request, context) : "");
    return { rule: rule.id, level, reason, message: message + advice, at, evidence, source };
  });
}

/** An exception that is stored is honoured from then on, so one from a user who may not set it has to be refused. */
function settingFindings({ object }: Request, settings: Settings): Finding[] {
  if (object.kind === "Pod" || capped("enforce", settings) !== "enforce") return settings.findings;
  return settings.findings.map((finding) =>
    finding.reason === "not-permitted"
      ? { ...finding, level: "deny", message: `${finding.message} Remove the annotation, or ask one of them.` }
      : finding,
  );
}

const RULES_BY_KIND = new Map<string | undefined, CheckRule<RuleId>[]>();
for (const rule of CHECK_RULES)
  for (const kind of rule.kinds) RULES_BY_KIND.set(kind, [...(RULES_BY_KIND.get(kind) ?? []), rule]);

export function checkObject(request: Request, context: ReviewContext): Finding[] {
  const { object, user } = request;
  if (leavesAlone(context, namespaceOf(object)) || object.metadata?.deletionTimestamp) return [];
  // Its workload was checked, and the controller that made it reads no warnings.
  if (object.kind === "Pod" && (controllerOf(object.metadata) || isMirrorPod(object.metadata))) return [];
  // A Rollout with a workloadRef is checked through its Deployment.
  const rules = object.kind === ROLLOUT && !isWorkload(object) ? [] : RULES_BY_KIND.get(object.kind);
  if (!rules && object.kind !== "Namespace") return [];

  const settings = resolveSettings(layersOf(request, context), context, user);
  const findings = settingFindings(request, settings);
  if (!rules || leavesTrafficAlone(request)) return findings;
  const subject = subjectOf(request, context);
  const able = rules.filter(({ needs }) => needs?.every((kind) => context.view.knows(kind)) ?? true);
  return [...findings, ...able.flatMap((rule) => runRule(rule, request, subject, settings, context))];
}
