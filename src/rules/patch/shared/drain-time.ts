import { DEFAULT_REVOKE_GRACE, revocationTime } from "../../../ecosystem/vault.ts";
import { longestWait, waitOf } from "../../../ecosystem/waits.ts";
import { SHUTDOWN_TIME, SIDECAR_MARGIN } from "../../../kube/hooks.ts";
import { KEY } from "../../../kube/names.ts";
import type { Container } from "../../../kube/types.ts";
import type { PodContext, RuleFinding } from "../../rule.ts";

import { noWait, sleepHarms } from "./withheld.ts";

/** What is left of a period once the app has its time to stop. */
function roomIn(period: number): number {
  return period - Math.min(SHUTDOWN_TIME, Math.ceil(period / 2));
}

/** The shortest grace period that a probe of these containers sets for a restart, which runs the hook too. */
export function probeGrace(containers: readonly Container[]): number {
  let least = Number.POSITIVE_INFINITY;
  for (const { livenessProbe, startupProbe } of containers)
    least = Math.min(
      least,
      livenessProbe?.terminationGracePeriodSeconds ?? least,
      startupProbe?.terminationGracePeriodSeconds ?? least,
    );
  return least;
}

/** The longest that a hook may take and still leave the app time to stop. */
export function roomForHooks({ graceCeiling, model }: PodContext): number {
  return roomIn(Math.min(graceCeiling, probeGrace(model.own)));
}

/** The longest wait after which the app still has its Vault token for a while. */
export function roomBeforeRevocation({ pod }: PodContext): number {
  const time = revocationTime(pod);
  return time === undefined ? Number.POSITIVE_INFINITY : Math.floor(time - Math.min(DEFAULT_REVOKE_GRACE, time / 2));
}

/** How long a proxy beside the app stays: past the drain time, and past any longer wait of the app's own. */
export function sidecarTime(context: PodContext): number {
  const { own } = context.model;
  // A hook that can't be read may be the app's whole shutdown, whether or not it takes requests.
  const opaque = own.some((container) => container.lifecycle?.preStop && waitOf(container) === undefined);
  const withheld = opaque ? sleepHarms(context) : noWait(context);
  const drain = withheld ? 0 : Math.min(context.settings.drain.value, roomForHooks(context));
  return Math.max(drain, longestWait(own)) + SIDECAR_MARGIN;
}

export function fallBack(hook: string, why: string): RuleFinding {
  return {
    atMost: "warn",
    reason: "hook-unavailable",
    message: `${KEY.drainHook}=${hook} can't be used, so it is ignored: ${why}.`,
  };
}
