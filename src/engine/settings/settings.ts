import { spotNotice } from "../../ecosystem/spot.ts";
import { ENVOY_ADMIN_PORT } from "../../envoy/shutdown-manager/options.ts";
import { DEFAULT_GRACE } from "../../kube/hooks.ts";
import { own } from "../../kube/json.ts";
import { KEY } from "../../kube/names.ts";
import { isPortNumber, parseProbeRequest } from "../../kube/probes.ts";
import type { PodSpec } from "../../kube/types.ts";
import type { Policy, RuleId } from "../../policy/policy.ts";
import type { Profile } from "../../rules/choices.ts";
import { DEFAULT_DRAIN, DRAIN_HOOKS, LONGEST_DRAIN, MODES, type Mode } from "../../rules/choices.ts";
import type { PodSettings } from "../../rules/rule.ts";
import { parseDuration } from "../../text/duration.ts";
import { quote } from "../../text/printable.ts";
import { list } from "../../text/prose.ts";
import { didYouMean } from "../../text/suggest.ts";
import { slowestBalancer } from "../../workload/arrival.ts";
import { readinessContainers } from "../../workload/layout.ts";
import type { WorkloadModel } from "../../workload/model.ts";
import type { Finding, Request, ReviewContext } from "../finding.ts";
import { POLICY_SOURCE } from "../finding.ts";
import { type Exception, readException } from "./exceptions.ts";
import { keysOn } from "./keys.ts";
import type { Layer } from "./layers.ts";

export interface Settings extends PodSettings {
  /** The Namespace's cap on every rule's mode. */
  cap?: { mode: Mode; source: string };
  profile?: Profile;
  exceptions: Exception[];
  /** Findings about the settings themselves, such as an unreadable value. */
  findings: Finding[];
}

const PROBE_HINT = " Write tcp:8080, http:8080/healthz, https:8443/healthz or grpc:9000.";

function parseDrain(text: string): number | undefined {
  const seconds = parseDuration(text);
  return seconds === undefined || seconds > LONGEST_DRAIN ? undefined : Math.ceil(seconds);
}

function parsePort(text: string): number | undefined {
  return /^\s*\d{1,5}\s*$/.test(text) && isPortNumber(Number(text)) ? Number(text) : undefined;
}

function applyProfile(settings: Settings, profile: Profile | undefined, source: string): void {
  if (!profile) return;
  if (profile.drain !== undefined) settings.drain = { value: profile.drain, source };
  if (profile.drainHook) settings.hook = { value: profile.drainHook, source };
  settings.profile = profile;
  settings.minGrace = profile.minGrace;
  // A policy can set a minGrace above the maxGrace that it inherits from a built-in profile.
  settings.maxGrace = profile.maxGrace && Math.max(profile.maxGrace, profile.minGrace ?? 0);
}

/** The profile of the node that a Pod asks for. It is nearer than its Namespace, and only ever shortens the sleep. */
function applyNodeProfile(settings: Settings, name: string, policy: Policy): void {
  const { drain } = settings;
  applyProfile(settings, own(policy.profiles, name), `profile ${name}, for the node that the Pod asks for`);
  if (drain.value <= settings.drain.value) settings.drain = drain;
}

function applyLayer(settings: Settings, layer: Layer, values: Map<string, string>, policy: Policy): void {
  function read<T>(key: string, parse: (text: string) => T | undefined, hint: (text: string) => string) {
    const text = values.get(key);
    if (text === undefined) return undefined;
    const value = parse(text);
    if (value !== undefined)
      return { value, source: `${key} on ${layer.where}`, setOnWorkload: layer.on !== "Namespace" };
    const message = `${key} on ${layer.where} is ignored: it cannot be ${quote(text)}.${hint(text)}`;
    settings.findings.push({ rule: "annotations", level: "warn", reason: "unreadable", message });
    return undefined;
  }
  const choose = <T extends string>(key: string, choices: readonly T[]) =>
    read(
      key,
      (text) => choices.find((choice) => choice === text.trim().toLowerCase()),
      (text) => didYouMean(text, choices) || ` Write ${list(choices, "or", 10)}.`,
    );

  // The namespaceSelector matches this label exactly, so "True" would not work.
  read(
    KEY.enabled,
    (text) => ["true", "false"].find((each) => each === text),
    () => ' Write "true" or "false".',
  );
  const cap = choose(KEY.mode, ["warn", "audit", "enforce"] as const);
  if (cap) settings.cap = { mode: cap.value, source: cap.source };

  const named = choose(KEY.profile, Object.keys(policy.profiles));
  if (named) applyProfile(settings, own(policy.profiles, named.value), `profile ${named.value} on ${layer.where}`);
  if (named) settings.profileName = named.value;
  const drain = read(KEY.drain, parseDrain, () => ` Write a time of up to ${LONGEST_DRAIN} s, such as 20, 20s or 2m.`);
  if (drain) {
    // The nearer setting wins, so a profile's ceiling must not cut a longer drain short.
    if (drain.value > settings.drain.value) settings.maxGrace = undefined;
    // A drain of 0 asks for no sleep, so it says nothing of whether two Pods can run side by side.
    settings.drain = { ...drain, setOnWorkload: drain.setOnWorkload && drain.value > 0 };
  }
  settings.hook = choose(KEY.drainHook, DRAIN_HOOKS) ?? settings.hook;
  const balanced = named?.setOnWorkload && settings.profile?.maxGrace === undefined;
  settings.expectsTraffic ||= Boolean(
    balanced || (settings.hook.setOnWorkload && !/^(?:sleep|exec)$/.test(settings.hook.value)),
  );
  settings.envoyAdminPort =
    read(KEY.envoyAdminPort, parsePort, () => " Write a port number, such as 9901.")?.value ?? settings.envoyAdminPort;
  settings.readiness = read(KEY.readiness, parseProbeRequest, () => PROBE_HINT) ?? settings.readiness;
  settings.liveness = read(KEY.liveness, parseProbeRequest, () => PROBE_HINT) ?? settings.liveness;
}

/** The nearest setting wins, and exceptions add up. */
export function resolveSettings(
  layers: readonly Layer[],
  { policy, now }: ReviewContext,
  user?: Request["user"],
  nodeProfile?: string,
): Settings {
  const { drain, hook, scope } = policy.rules["prestop-drain"];
  const settings: Settings = {
    drain: { value: drain, source: POLICY_SOURCE, isDefault: drain === DEFAULT_DRAIN },
    hook: { value: hook, source: POLICY_SOURCE, fromPolicy: true },
    envoyAdminPort: ENVOY_ADMIN_PORT,
    expectsTraffic: false,
    sleepWithoutRequests: scope === "all",
    exceptions: [],
    findings: [],
  };
  const ignored = (message: string) =>
    settings.findings.push({ rule: "annotations", level: "warn", reason: "unknown-key", message });
  for (const layer of layers) {
    const values = keysOn(layer, ignored);
    if (values) applyLayer(settings, layer, values, policy);
    if (nodeProfile && layer.on === "Namespace") applyNodeProfile(settings, nodeProfile, policy);
    if (!values) continue;
    const { exception, findings } = readException(layer, policy, now, user);
    if (exception) settings.exceptions.push(exception);
    settings.findings.push(...findings);
  }
  return settings;
}

/** Applies the profile of the load balancer that the manifest shows, unless a sleep or profile was set explicitly. */
export function withInferredProfile(settings: Settings, spec: PodSpec, model: WorkloadModel, policy: Policy): Settings {
  const balancer = slowestBalancer(model.arrival, policy.profiles);
  if (!balancer || !settings.drain.isDefault || settings.profile || !policy.rules["prestop-drain"].chooseProfile)
    return settings;
  // A profile also raises the grace period, which is only of use with its sleep.
  if (model.sleep.answer !== "helps" || readinessContainers(model).every((app) => app.lifecycle?.preStop))
    return settings;
  const { profile, why } = balancer;
  // The app keeps its usual time to shut down before a Spot node goes.
  const value = Math.min(balancer.seconds, (spotNotice(spec) ?? Number.POSITIVE_INFINITY) - DEFAULT_GRACE);
  if (value < balancer.seconds && value <= settings.drain.value) return settings;
  const inferred = { ...settings };
  applyProfile(inferred, policy.profiles[profile], `profile ${profile}, since ${why}`);
  const cut = value < balancer.seconds ? " It is cut to end within a Spot node's notice." : "";
  inferred.drain = { ...inferred.drain, value, because: `That is the profile ${profile}, since ${why}.${cut}` };
  // A hook from an annotation or a named profile stays.
  if (!settings.hook.fromPolicy) inferred.hook = settings.hook;
  return inferred;
}

export function capped(mode: Mode, settings: Settings): Mode {
  return settings.cap && MODES.indexOf(settings.cap.mode) > MODES.indexOf(mode) ? settings.cap.mode : mode;
}

export function modeOf(rule: RuleId, settings: Settings, policy: Policy): Mode {
  return capped(policy.rules[rule].mode, settings);
}

/** The Namespace label behind a rule's mode, when it is that and not the policy. */
export function modeSource(rule: RuleId, settings: Settings, policy: Policy): string | undefined {
  return modeOf(rule, settings, policy) === policy.rules[rule].mode ? undefined : settings.cap?.source;
}
