// How a hook or probe that softlanding wrote is recognized and removed.

import { isRewritten } from "../../ecosystem/istio.ts";
import { equal, isObject, type JsonObject, without } from "../../kube/json.ts";
import {
  HANDLER_KINDS,
  PROBE_DEFAULTS,
  probedPort,
  sameProbe,
  sameTimings,
  withHandlerDefaults,
} from "../../kube/probes.ts";
import type { Container, Handler } from "../../kube/types.ts";
import type { ProbeEdit } from "../../rules/rule.ts";
import { put } from "./draft.ts";
import type { Entry } from "./edit-kind.ts";
import { isProbeEdit, type Outcome, type TakeBackOptions } from "./edit-kind.ts";

/** `kubectl apply` merges the author's handler into ours, and Kubernetes refuses a hook or probe with two. */
function withoutOurHandler<T extends Handler>(current: T, ours: Handler): T | undefined {
  const kind = HANDLER_KINDS.find((each) => ours[each]);
  const another = HANDLER_KINDS.some((each) => each !== kind && current[each]);
  if (!kind || !another) return undefined;
  const same = equal(withHandlerDefaults({ [kind]: current[kind] }), withHandlerDefaults({ [kind]: ours[kind] }));
  return same ? without(current, kind) : undefined;
}

export function takeHook(container: Container, field: "preStop" | "postStart", ours: Handler): Outcome {
  const current = container.lifecycle?.[field];
  if (!current) return "gone";
  const whole = equal(withHandlerDefaults(current), withHandlerDefaults(ours));
  const rest = whole ? undefined : withoutOurHandler(current, ours);
  if (!whole && !rest) return "gone";
  const lifecycle = { ...container.lifecycle };
  put(lifecycle, field, rest);
  put(container, "lifecycle", lifecycle);
  return whole ? "removed" : "partly";
}

export function takeProbe(
  container: Container,
  entry: Entry & ProbeEdit,
  { merged, harmful }: TakeBackOptions,
): Outcome {
  const { set: field, to: ours } = entry;
  const current = container[field];
  if (!current) return "gone";
  if (sameProbe(current, ours) || (isRewritten(current) && harmful?.includes(entry))) {
    delete container[field];
    return "removed";
  }
  if (!merged?.changes(container.name, field) && !withoutOurHandler(current, ours))
    return sameTimings(current, ours) ? "rewritten" : "gone";
  // The probe is the author's now, and must not inherit the timings that the merge left in it.
  const rest = withoutOurHandler(current, ours);
  const theirs = { ...(rest ?? current) };
  for (const timing of Object.keys(PROBE_DEFAULTS) as (keyof typeof PROBE_DEFAULTS)[]) {
    const leftOver = ours[timing] !== undefined && theirs[timing] === ours[timing];
    if (leftOver && !merged?.declares(container.name, field, timing)) theirs[timing] = PROBE_DEFAULTS[timing];
  }
  container[field] = theirs;
  return rest ? "partly" : "gone";
}

export const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0;

const isOnly = (value: unknown, key: string): value is JsonObject =>
  isObject(value) && Object.keys(value).join() === key;

export function isOurHook(hook: unknown): boolean {
  if (isOnly(hook, "sleep")) return isObject(hook.sleep) && isCount(hook.sleep.seconds);
  if (isOnly(hook, "httpGet")) return isObject(hook.httpGet) && hook.httpGet.path === "/shutdown";
  const command = isOnly(hook, "exec") && isObject(hook.exec) ? hook.exec.command : undefined;
  if (!Array.isArray(command) || !command.every((word) => typeof word === "string")) return false;
  return /^(?:sleep \d+$|sh -c sleep \d+; \[ -r \/proc\/net\/tcp \])/.test(command.join(" "));
}

export function isOurProbe(probe: unknown): boolean {
  return (
    isObject(probe) &&
    probe.exec === undefined &&
    [probe.httpGet, probe.tcpSocket, probe.grpc].filter(isObject).length === 1
  );
}

/** Whether the author has renumbered the port of our probe, which would then never pass. */
export function probesLostPort(container: Container | undefined, probe: ProbeEdit, removed: readonly Entry[]): boolean {
  const port = probedPort(probe.to);
  const liveness = removed.filter(isProbeEdit).find((each) => each.set === "livenessProbe" && each.in === probe.in);
  if (!container?.ports?.length || port === probedPort(container.livenessProbe ?? liveness?.to)) return false;
  return !container.ports.some(({ name, containerPort }) => name === port || containerPort === port);
}
