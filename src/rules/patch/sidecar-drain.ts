import { blockTime } from "../../ecosystem/dapr.ts";
import type { HelperList } from "../../ecosystem/sidecars.ts";
import { DEFAULT_REVOKE_GRACE, expectsRevocation, REVOKE_GRACE } from "../../ecosystem/vault.ts";
import { containerPath } from "../../kube/containers.ts";
import { DEFAULT_GRACE, graceOf, NATIVE_SLEEP_MINOR, SIDECAR_MARGIN, sleepHook } from "../../kube/hooks.ts";
import type { Container } from "../../kube/types.ts";
import { list } from "../../text/prose.ts";
import { probeGrace, ShutdownPlan } from "../../workload/shutdown-plan.ts";
import type { Change, PatchRule, PodContext, RuleFinding } from "../rule.ts";
import { noWait } from "./shared/withheld.ts";

const namesOf = (containers: readonly Container[]) => list(containers.map(({ name }) => name));

function wait(context: PodContext, helpers: Container[], wanted: number, reason: string, why: string): Change[] {
  const { pod, settings, minor, graceCeiling } = context;
  const [first] = helpers;
  const seconds = Math.min(wanted, graceCeiling, Math.floor(probeGrace(helpers) / 2));
  if (!first || seconds < 1) return [];
  // Helpers are mostly distroless, so they get the native sleep whatever hook the app asked for.
  const to = sleepHook(seconds, minor >= NATIVE_SLEEP_MINOR);
  return [
    {
      reason,
      message: `A preStop hook makes ${namesOf(helpers)} sleep ${seconds} s, ${why}.`,
      at: containerPath(pod.spec, first),
      edits: helpers.map(({ name }) => ({ set: "preStop", in: name, to })),
      wait: seconds,
      source: settings.drain.source,
    },
  ];
}

/** Vault's injector has yet to write its hook, and takes the time from this annotation. The author's own stays. */
function postponeRevocation({ pod, delay }: PodContext): Change[] {
  if (delay === 0 || pod.metadata?.annotations?.[REVOKE_GRACE] !== undefined || !expectsRevocation(pod)) return [];
  const seconds = delay + DEFAULT_REVOKE_GRACE;
  return [
    {
      reason: "revoke-later",
      message: `${REVOKE_GRACE} is set to ${seconds}, so that Vault's agent revokes its token after the preStop sleep.`,
      at: ["metadata", "annotations"],
      edits: [{ set: "annotation", name: REVOKE_GRACE, to: String(seconds) }],
    },
  ];
}

/** A grace period above the default suggests that the app keeps working after SIGTERM, longer than the helper sleeps. */
function outlasted({ pod }: PodContext, helpers: Container[]): RuleFinding[] {
  const [first] = helpers;
  const grace = graceOf(pod.spec);
  if (!first || grace <= DEFAULT_GRACE) return [];
  const message = `${namesOf(helpers)} gets SIGTERM ${SIDECAR_MARGIN} s after the app, which may work on for ${grace} s. Make it a native sidecar, which stops last: move it to initContainers with restartPolicy: Always.`;
  return [{ atMost: "audit", reason: "outlasted", message, at: containerPath(pod.spec, first) }];
}

export const sidecarDrain: PatchRule<"sidecar-drain", HelperList> = {
  id: "sidecar-drain",
  summary: "Helper proxies outlive the app that needs them",
  mode: "enforce",
  options: {
    defaults: { names: [], images: [] },
    schema: ({ words }) => ({
      names: words.describe("Container names of more helpers."),
      images: words.describe("Image names of more helpers, without a tag."),
    }),
  },
  patch(context) {
    const { pod, model, settings, minor, delay } = context;
    const bare = model.helpers.filter((container) => !container.lifecycle?.preStop);
    const revocation = postponeRevocation(context);
    if (bare.length === 0 || settings.drain.value === 0) return revocation;
    const skipped = model.sleep.answer === "harms" && noWait(context);
    if (skipped) return [skipped];

    const inStep = bare.filter((helper) => blockTime(helper, pod) > 0);
    const later = bare.filter((helper) => !inStep.includes(helper));
    const changes = [
      ...wait(context, inStep, delay, "with-app", "so that it still gets SIGTERM when the app does"),
      ...wait(
        context,
        later,
        new ShutdownPlan(context).proxiesStay,
        "wait",
        "so that it is still there when the app gets SIGTERM",
      ),
    ];
    const notes = outlasted(context, later);
    if (changes.length > 0 && minor < NATIVE_SLEEP_MINOR) {
      const message = `Kubernetes 1.${minor} has no preStop.sleep, so ${namesOf(bare)} waits only if its image has a sleep command.`;
      notes.push({ atMost: "warn", reason: "exec-sleep", message });
    }
    return [...changes, ...revocation, ...notes];
  },
};
