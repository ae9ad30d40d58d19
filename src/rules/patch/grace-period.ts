import { DEFAULT_GRACE, graceOf, SHUTDOWN_TIME } from "../../kube/hooks.ts";
import { ShutdownPlan, statedTimes } from "../../workload/shutdown-plan.ts";
import type { PatchRule, PodContext } from "../rule.ts";

type Need = [seconds: number, reason: string, why: string];

/** For a process to exit once its own timeout has run out. */
const EXIT_TIME = 5;

/** What a container needs whose stated shutdown time does not fit after its sleep. */
function statedNeeds(context: PodContext): Need[] {
  const { pod, added, model, graceFixed } = context;
  // A longer grace period would lengthen the overlap with its replacement.
  if (model.overlap.answer === "unsafe") return [];
  const { own, helpers } = new ShutdownPlan(context);
  const available = graceOf(pod.spec) + (graceFixed ? 0 : added.wait);
  return statedTimes([...own, ...helpers])
    .filter(({ sleep, seconds }) => sleep + seconds > available)
    .map(({ name, by, sleep, seconds }): Need => {
      const after = sleep > 0 ? ` after its ${sleep} s preStop sleep` : "";
      const why = `so that ${name} gets the ${seconds} s that its ${by} setting allows for shutdown${after}`;
      return [sleep + seconds + EXIT_TIME, "covers-stated-time", why];
    });
}

export const gracePeriod: PatchRule<"grace-period"> = {
  id: "grace-period",
  summary: "The grace period covers the preStop sleep, so the app keeps its time to shut down",
  mode: "enforce",
  patch(context) {
    const { pod, added, authorWait, settings, graceCeiling, graceFixed } = context;
    const own = graceOf(pod.spec);
    if (own <= 0) return [];
    const squeezed = authorWait > 0 && own - authorWait < SHUTDOWN_TIME && (own === DEFAULT_GRACE || own <= authorWait);
    const needs: Need[] = [
      ...statedNeeds(context),
      [
        // If the grace period can't be raised, the sleep was already shortened to fit.
        graceFixed ? 0 : own + added.wait,
        "covers-wait",
        `so that the ${added.wait} s preStop sleep does not shorten the app's time to shut down`,
      ],
      [
        squeezed ? authorWait + SHUTDOWN_TIME : 0,
        "covers-own-wait",
        `so that the Pod's own ${authorWait} s preStop sleep leaves time to shut down`,
      ],
      [added.minGrace, "covers-proxy", "so that the proxy can finish its drain"],
      [settings.minGrace ?? 0, "profile", "as its profile asks"],
    ];
    const [needed, reason, why] = needs.reduce((most, each) => (each[0] > most[0] ? each : most));
    const grace = Math.min(needed, settings.maxGrace === undefined ? needed : graceCeiling);
    if (grace <= own) return [];
    if (graceFixed) {
      const message = `The grace period stays ${own} s, because the field is immutable on a Pod, and raising it would make the next apply fail. Set terminationGracePeriodSeconds: ${grace}, ${why}.`;
      return [{ atMost: "warn", reason: "fixed", message, at: ["spec", "terminationGracePeriodSeconds"] }];
    }
    return [
      {
        reason,
        message: `The grace period goes from ${own} to ${grace} s, ${grace < needed ? "the most that its profile allows" : why}.`,
        at: ["spec", "terminationGracePeriodSeconds"],
        edits: [{ set: "grace", to: grace, was: pod.spec.terminationGracePeriodSeconds ?? undefined }],
      },
    ];
  },
};
