import { DEFAULT_CONTAINER, expectsInjection, isInjected, PROXY_CONFIG, usesSpire } from "../../ecosystem/istio.ts";
import type { ProxyShutdown } from "../../ecosystem/istio-config.ts";
import { mergeProxyConfig, type ProxyConfig, proxyShutdown } from "../../ecosystem/istio-config.ts";
import { containerPath } from "../../kube/containers.ts";
import { NATIVE_SLEEP_MINOR, sleepHook } from "../../kube/hooks.ts";
import type { Container, PodTemplate } from "../../kube/types.ts";
import { list } from "../../text/prose.ts";
import { ShutdownPlan } from "../../workload/shutdown-plan.ts";
import type { Change, Edit, PatchRule, PodContext, RuleFinding } from "../rule.ts";

/** For how long Istio's proxy accepts connections after SIGTERM, unless told otherwise. */
const DEFAULT_DRAIN_DURATION = 45;
const AT = ["metadata", "annotations", PROXY_CONFIG];

/** How long the proxy stays. Its author's `terminationDrainDuration` starts as much later as the app's SIGTERM does. */
function stay(context: PodContext, seconds: number, { stays, waitsForConnections }: ProxyShutdown): number {
  return Math.max(seconds, stays === undefined || waitsForConnections ? 0 : Math.ceil(stays) + context.delay);
}

/** With these the proxy ignores `terminationDrainDuration`, so they are left out where they would cut that short. */
function outliving(context: PodContext, seconds: number): Record<string, string> {
  const own = proxyShutdown(context.pod, context.model.meshProxy);
  if (own.least !== undefined && own.least < (own.stays ?? 0)) return {};
  return { EXIT_ON_ZERO_ACTIVE_CONNECTIONS: "true", MINIMUM_DRAIN_DURATION: `${stay(context, seconds, own)}s` };
}

function noHold(): RuleFinding {
  const message =
    "The app may start before Istio's proxy, because SPIRE can't attest a Pod while holdApplicationUntilProxyStarts delays it. Use Istio's native sidecar, or have the app retry its first calls.";
  return { atMost: "audit", reason: "spire", message, at: AT };
}

/** A mesh-wide `terminationDrainDuration` shows only after injection, when the first pass has already overridden it. */
function overridden({ pod }: PodContext, istioProxy: Container): RuleFinding[] {
  const { stays = 0, least = 0, waitsForConnections } = proxyShutdown(pod, istioProxy);
  const annotated = proxyShutdown(pod, undefined);
  if (!waitsForConnections || annotated.least === undefined || annotated.stays !== undefined || least >= stays)
    return [];
  const message = `The mesh's terminationDrainDuration of ${stays} s does not apply to this Pod: its proxy may exit after ${least} s if it has no connection. Repeat the setting in the annotation ${PROXY_CONFIG}.`;
  return [{ atMost: "warn", reason: "mesh-wide-drain", message, at: AT }];
}

function drainDuration(seconds: number): ProxyConfig {
  return seconds > DEFAULT_DRAIN_DURATION ? { drainDuration: `${seconds}s` } : {};
}

function configure(
  pod: PodTemplate,
  wanted: ProxyConfig,
): { edits: Edit[]; notes: RuleFinding[]; holdRefused?: boolean } {
  const was = pod.metadata?.annotations?.[PROXY_CONFIG] ?? undefined;
  const merged = mergeProxyConfig(was ?? "", wanted);
  if ("problem" in merged) {
    const message = `The annotation ${PROXY_CONFIG} ${merged.problem}, so it was not changed. Fix it, so that softlanding can make the proxy stop after the app.`;
    return { edits: [], notes: [{ atMost: "warn", reason: "unreadable-config", message, at: AT }] };
  }
  const edits: Edit[] =
    merged.text === (was ?? "") ? [] : [{ set: "annotation", name: PROXY_CONFIG, to: merged.text, was }];
  return { edits, notes: [], holdRefused: merged.holdRefused };
}

function beforeInjection(context: PodContext, seconds: number): (Change | RuleFinding)[] {
  const { pod, settings } = context;
  const hold = !usesSpire(pod);
  const proxyMetadata = outliving(context, seconds);
  const { edits, notes } = configure(pod, {
    ...(hold && { holdApplicationUntilProxyStarts: true }),
    proxyMetadata,
    ...drainDuration(seconds),
  });
  if (!hold) notes.push(noHold());
  if (edits.length === 0) return notes;
  const least = proxyMetadata.MINIMUM_DRAIN_DURATION?.replace("s", " s");
  const effects = [
    hold ? "start before the app" : [],
    least ? `stay for ${least} and until its connections have closed` : [],
  ].flat();
  const message = `${PROXY_CONFIG} has Istio's proxy ${effects.join(", and ") || "accept connections during the preStop sleep"}.`;
  return [{ reason: "proxy-config", message, at: AT, edits, source: settings.drain.source }, ...notes];
}

/**
 * A load balancer's readiness gate can come after the first pass, whose shorter time the injector has since fixed in
 * the proxy's env. A sleep on the proxy makes up the difference.
 */
function lateSleep({ pod, settings }: PodContext, istioProxy: Container, plan: ShutdownPlan): number {
  const { least, waitsForConnections } = proxyShutdown(pod, istioProxy);
  if (!settings.drain.because || istioProxy.lifecycle?.preStop || !waitsForConnections || least === undefined) return 0;
  return Math.max(0, Math.min(Math.ceil(plan.proxiesStay - least), plan.ownSleep));
}

/** The annotation no longer holds the app or sets env vars, so what it would have done is done to the container. */
function afterInjection(context: PodContext, istioProxy: Container): (Change | RuleFinding)[] {
  const { pod, model, settings, minor } = context;
  const plan = new ShutdownPlan(context);
  const seconds = plan.proxiesStay;
  const late = lateSleep(context, istioProxy, plan);
  const { edits, notes, holdRefused: declined } = configure(pod, drainDuration(seconds - late));
  const holdRefused = declined || usesSpire(pod);
  notes.push(...(usesSpire(pod) ? [noHold()] : []), ...overridden(context, istioProxy));
  const fixes: string[] = [];
  const position = pod.spec.containers.indexOf(istioProxy);
  const app = model.apps[0];
  const before = edits.length;
  if (!holdRefused && position > 0) edits.push({ set: "first", in: istioProxy.name, was: position });
  if (!holdRefused && !istioProxy.lifecycle?.postStart) {
    edits.push({ set: "postStart", in: istioProxy.name, to: { exec: { command: ["pilot-agent", "wait"] } } });
  }
  if (edits.length > before) fixes.push("starts before the app");
  if (app && (position === 0 || !holdRefused) && !pod.metadata?.annotations?.[DEFAULT_CONTAINER]) {
    edits.push({ set: "annotation", name: DEFAULT_CONTAINER, to: app.name });
    fixes.push("is not kubectl's default container");
  }
  const missing = Object.entries(outliving(context, seconds)).filter(
    ([name]) => !istioProxy.env?.some((each) => each.name === name),
  );
  for (const [name, to] of missing) edits.push({ set: "env", in: istioProxy.name, name, to });
  if (late > 0) edits.push({ set: "preStop", in: istioProxy.name, to: sleepHook(late, minor >= NATIVE_SLEEP_MINOR) });
  if (missing.length > 0 || before > 0 || late > 0) fixes.push("outlives the app");
  if (edits.length === 0) return notes;
  const message = `The injected ${istioProxy.name} is patched so that it ${list(fixes)}.`;
  return [
    { reason: "mended", message, at: containerPath(pod.spec, istioProxy), edits, source: settings.drain.source },
    ...notes,
  ];
}

export const istioSidecar: PatchRule<"istio-sidecar"> = {
  id: "istio-sidecar",
  summary: "Istio's proxy starts before the app and stops after it",
  mode: "enforce",
  patch(context) {
    const { pod, model, namespaceLabels } = context;
    if (isInjected(pod)) return model.meshProxy ? afterInjection(context, model.meshProxy) : [];
    if (!expectsInjection(pod, namespaceLabels) || model.parts.some(({ role }) => role === "gateway")) return [];
    return beforeInjection(context, new ShutdownPlan(context).proxiesStay);
  },
};
