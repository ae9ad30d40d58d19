import { clientDiscovery } from "./check/client-discovery.ts";
import { disruptionBudget } from "./check/disruption-budget.ts";
import { envoyShutdown } from "./check/envoy-shutdown.ts";
import { gatewayHealthCheck } from "./check/gateway-health-check.ts";
import { hpaConfig } from "./check/hpa-config.ts";
import { ingressBackend } from "./check/ingress-backend.ts";
import { ingressPathConflict } from "./check/ingress-path-conflict.ts";
import { ingressProtocol } from "./check/ingress-protocol.ts";
import { loadBalancer } from "./check/load-balancer.ts";
import { maxUnavailable } from "./check/max-unavailable.ts";
import { mutableImage } from "./check/mutable-image.ts";
import { networkPolicyPort } from "./check/network-policy-port.ts";
import { prestopBroken } from "./check/prestop-broken.ts";
import { probePort } from "./check/probe-port.ts";
import { replicaSpread } from "./check/replica-spread.ts";
import { serviceSelectorBroad } from "./check/service-selector-broad.ts";
import { serviceSelectorEmpty } from "./check/service-selector-empty.ts";
import { serviceSelectorUnmatched } from "./check/service-selector-unmatched.ts";
import { serviceTargetPort } from "./check/service-target-port.ts";
import { serviceUnreadyAddresses } from "./check/service-unready-addresses.ts";
import { shellKeepsSignal } from "./check/shell-keeps-signal.ts";
import { singleReplica } from "./check/single-replica.ts";
import { traefikShutdown } from "./check/traefik-shutdown.ts";
import type { Mode } from "./choices.ts";
import { replaceFirst } from "./eviction/replace-first.ts";
import { gracePeriod } from "./patch/grace-period.ts";
import { istioSidecar } from "./patch/istio-sidecar.ts";
import { livenessProbe } from "./patch/liveness-probe.ts";
import { prestopDrain } from "./patch/prestop-drain.ts";
import { readinessProbe } from "./patch/readiness-probe.ts";
import { rolloutStrategy } from "./patch/rollout-strategy.ts";
import { sidecarDrain } from "./patch/sidecar-drain.ts";
import { startupProbe } from "./patch/startup-probe.ts";
import type { CheckRule, PatchRule } from "./rule.ts";

/** In the order that they run: the sleeps before the grace that covers them, liveness before its copies. */
export const RULES = [
  prestopDrain,
  sidecarDrain,
  istioSidecar,
  gracePeriod,
  livenessProbe,
  readinessProbe,
  startupProbe,
  rolloutStrategy,
  serviceSelectorEmpty,
  serviceTargetPort,
  serviceSelectorUnmatched,
  serviceSelectorBroad,
  serviceUnreadyAddresses,
  prestopBroken,
  probePort,
  maxUnavailable,
  envoyShutdown,
  traefikShutdown,
  ingressBackend,
  ingressProtocol,
  ingressPathConflict,
  gatewayHealthCheck,
  networkPolicyPort,
  loadBalancer,
  clientDiscovery,
  singleReplica,
  replicaSpread,
  disruptionBudget,
  hpaConfig,
  mutableImage,
  shellKeepsSignal,
  replaceFirst,
] as const;

type Listed = (typeof RULES)[number];
export type RuleId = Listed["id"];
/** The `rules` of a policy: each rule's mode and options. */
export type RuleSettings = {
  [Rule in Listed as Rule["id"]]: { mode: Mode } & NonNullable<Rule["options"]>["defaults"];
};

const all: readonly (PatchRule<RuleId> | CheckRule<RuleId> | typeof replaceFirst)[] = RULES;
export const PATCH_RULES = all.filter((rule) => "patch" in rule);
export const CHECK_RULES = all.filter((rule) => "check" in rule);
export const EVICTION_RULES = [replaceFirst];
