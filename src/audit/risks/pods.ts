// The risks in how a Pod starts and stops. They cost requests in a rollout and in a drain alike.
import { isEnforced } from "../../engine/decide.ts";
import type { ReviewContext } from "../../engine/finding.ts";
import { modelOfObject, patchTargetOf } from "../../engine/pods.ts";
import { type EarlyStop, earlyStopOf } from "../../eviction/forecast/stopping.ts";
import { describeEarlyStop } from "../../eviction/forecast/words.ts";
import { nameOf, namespaceOf } from "../../kube/objects.ts";
import type { Pod } from "../../kube/types.ts";
import type { WorkloadModel } from "../../workload/model.ts";
import { sendsToUnready } from "../../workload/unready.ts";
import type { Risk } from "./risk.ts";

const losesSome = (code: Risk["code"], why: string, fix: string): Risk => ({
  code,
  rollout: "loses-some",
  drain: "loses-some",
  why,
  fix,
});

function stopsEarly(stop: EarlyStop, pod: Pod, context: ReviewContext): Risk {
  const { why, fix } = describeEarlyStop(stop);
  if (stop.reason !== "no-sleep") return losesSome("stops-early", why, fix);
  const { settings } = patchTargetOf({ operation: "EXISTING", object: pod }, context);
  const unenforced = !stop.noSleep && !isEnforced("prestop-drain", settings, context);
  const because = unenforced ? ", since prestop-drain is not enforced for it" : "";
  return losesSome("stops-early", `It has no preStop sleep${because}.`, fix);
}

/** A gateway gets its probe from Istio. */
const isProbed = ({ parts }: WorkloadModel) =>
  parts.some(
    ({ role, container }) =>
      role === "gateway" || (role === "app" && (container.readinessProbe || container.startupProbe)),
  );

export function podRisks(pod: Pod, context: ReviewContext): Risk[] {
  const model = modelOfObject(pod, context);
  const stop = earlyStopOf(pod, model, context);
  const risks = stop ? [stopsEarly(stop, pod, context)] : [];
  const unready = model.services.find((service) => sendsToUnready(service, context.view, namespaceOf(pod)));
  if (unready) {
    const why = `Service ${nameOf(unready)} also sends to Pods that are not Ready.`;
    risks.push(losesSome("publishes-unready", why, "Remove publishNotReadyAddresses from that Service."));
  }
  if (!isProbed(model)) {
    const fix =
      model.overlap.answer === "unsafe"
        ? `Use the strategy Recreate, and only then add a readiness probe: ${model.overlap.why}.`
        : "Add a readiness probe.";
    risks.push(losesSome("no-readiness-probe", "It has no readiness probe.", fix));
  }
  return risks;
}
