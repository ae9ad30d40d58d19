// From the evidence of an ending to its outcome. The first check that fits decides.
import { CLOCK_TOLERANCE, type ContainerEvidence, type Evidence } from "./evidence.ts";
import type { Outcome, TerminationReason } from "./reports.ts";
import type { Intent } from "./workloads.ts";

const SIGKILLED = 137;
/** The least time that the kubelet leaves between SIGTERM and SIGKILL, in seconds. */
const LAST_CHANCE = 2;
const TOLERANCE = CLOCK_TOLERANCE / 1000;

/** What the other watches add to a Pod's own evidence. */
export interface Circumstances {
  /** When each container's hook last failed, on the node's clock. */
  failedHooks: ReadonlyMap<string, number> | undefined;
  canReadEvents: boolean;
  canReadServices: boolean;
  intent: Intent;
  /** Whether one of its Services was left with no Ready endpoint. */
  leftOutage: boolean;
  /** True if the Pod went while the watch was interrupted. */
  vanished: boolean;
}

export interface Verdict {
  outcome: Outcome;
  reason?: TerminationReason;
  container?: ContainerEvidence;
  /** For `unreadable`: what could not be read. */
  missing?: "events" | "services" | "workload";
}

type Check = (evidence: Evidence, circumstances: Circumstances) => Verdict | undefined;

/** Times are whole seconds on two clocks, so an exit just short of the hook's own length came after the hook. */
export function lasted({ name, exit }: ContainerEvidence, { facts, grace = 0 }: Evidence): number | undefined {
  const wait = Math.min(facts.hooks.get(name)?.wait ?? 0, grace);
  const seconds = exit?.seconds;
  return seconds !== undefined && seconds < wait && wait - seconds <= TOLERANCE ? wait : seconds;
}

/** A report names one container, and an app matters more than its sidecars. */
function appsFirst({ containers, facts }: Evidence): ContainerEvidence[] {
  const rank = ({ name }: ContainerEvidence) =>
    Number(facts.serving.includes(name)) + Number(facts.apps.includes(name));
  return containers.toSorted((a, b) => rank(b) - rank(a));
}

function killReason(container: ContainerEvidence, evidence: Evidence): TerminationReason | undefined {
  const { exit, name } = container;
  const { grace, facts, trigger } = evidence;
  if (exit?.outOfMemory) return "out-of-memory";
  if (exit?.code === SIGKILLED && trigger === "kubelet") return "node-stopped-it";
  const seconds = lasted(container, evidence);
  if (!exit || seconds === undefined || grace === undefined) return undefined;
  const hook = facts.hooks.get(name);
  // If a hook outlasts the grace period, the app gets SIGTERM after all, so it may exit with 0.
  const outlasted = hook && !(hook.native && (hook.wait ?? 0) < grace) && seconds >= Math.max(grace, LAST_CHANCE);
  const sigkilled = exit.code === SIGKILLED && seconds >= grace - TOLERANCE;
  if (!outlasted) return sigkilled ? "grace-period" : undefined;
  const inHook = hook.wait === undefined ? !sigkilled || seconds >= grace + LAST_CHANCE : hook.wait >= grace;
  return inHook ? "hook-too-long" : "grace-period";
}

const hookFailed: Check = (evidence, { failedHooks }) => {
  const container = appsFirst(evidence).find((each) => {
    const failedAt = failedHooks?.get(each.name) ?? 0;
    // A hook also runs before a liveness restart. That failure belongs to the container's earlier run.
    if (failedAt <= (each.restartedAt ?? 0)) return false;
    // A hook that is still running dies with its container, and the kubelet may record that as a failure.
    const diedWithIt = Number.isFinite(failedAt) && failedAt >= (each.exit?.finishedAt ?? Number.NaN) - 1000;
    return !(diedWithIt && killReason(each, evidence));
  });
  return container && { outcome: "hook-failed", reason: "hook-failed", container };
};

const killed: Check = (evidence) => {
  for (const container of appsFirst(evidence)) {
    const reason = killReason(container, evidence);
    if (reason) return { outcome: "killed", reason, container };
  }
  return undefined;
};

const noFinalState: Check = (evidence, { vanished }) => {
  const container = appsFirst(evidence).find(
    ({ exit }) => !exit || (exit.code === SIGKILLED && exit.seconds === undefined),
  );
  if (!container) return undefined;
  const inGap = vanished || container.exit !== undefined;
  const forced = evidence.forced && evidence.trigger !== "node-lost";
  return { outcome: "unknown", reason: inGap ? "watch-gap" : forced ? "forced-delete" : "no-final-state", container };
};

const hookUnseen: Check = (evidence, { canReadEvents }) => {
  if (canReadEvents) return undefined;
  const container = appsFirst(evidence).find((each) => {
    const hook = evidence.facts.hooks.get(each.name);
    return hook && !(hook.native && (lasted(each, evidence) ?? -1) >= (hook.wait ?? 0));
  });
  return container && { outcome: "unknown", reason: "unreadable", missing: "events", container };
};

function earlyReason({ name }: ContainerEvidence, { facts }: Evidence, leftOutage: boolean): TerminationReason {
  if (leftOutage) return "no-takeover";
  if (facts.nodeLocal) return "node-local";
  if (!facts.hasTakeover) return facts.recreate ? "recreate" : "no-takeover";
  const hook = facts.hooks.get(name);
  if (hook) return (hook.wait ?? 0) < facts.traffic ? "short-sleep" : "hook-ended-early";
  return facts.overlap === "unsafe" ? "unsafe-overlap" : "no-sleep";
}

const early: Check = (evidence, { intent, canReadServices, leftOutage }) => {
  const { facts, wasReady, trigger } = evidence;
  if (intent === "retired" || wasReady === false || (canReadServices && facts.services.length === 0)) return undefined;
  const serving = appsFirst(evidence).filter(({ name }) => facts.serving.includes(name));
  const tooSoon = serving.filter((each) => (lasted(each, evidence) ?? 0) < facts.traffic);
  const [container] = tooSoon;
  if (!container || (facts.anyServes && tooSoon.length < serving.length)) return undefined;
  if (!canReadServices) return { outcome: "unknown", reason: "unreadable", missing: "services", container };
  if (intent === "unknown") return { outcome: "unknown", reason: "unreadable", missing: "workload", container };
  if (!wasReady || container.exit?.seconds === undefined)
    return { outcome: "unknown", reason: trigger === "kubelet" ? "node-stopped-it" : "watch-gap", container };
  return { outcome: "early", reason: earlyReason(container, evidence, leftOutage), container };
};

export function verdictOf(evidence: Evidence, circumstances: Circumstances): Verdict {
  for (const check of [hookFailed, killed, noFinalState, hookUnseen, early]) {
    const verdict = check(evidence, circumstances);
    if (verdict) return verdict;
  }
  return { outcome: "clean", container: appsFirst(evidence)[0] };
}
