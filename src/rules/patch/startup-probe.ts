import { containerPath } from "../../kube/containers.ts";
import { networkHandler, PROBE_DEFAULTS, toleranceOf } from "../../kube/probes.ts";
import type { Container } from "../../kube/types.ts";
import type { Change, PatchRule, PodContext, RuleFinding } from "../rule.ts";
import { neededBeforeReady } from "./shared/guess-port.ts";
import { earlierProbe, unlessInjected } from "./shared/probe-request.ts";
import { withholdProbe } from "./shared/sole-writer.ts";
import { servicesOfNamespace } from "./shared/withheld.ts";

interface Options {
  budget: number;
}

const PERIOD = 2;
const INT32_MAX = 2 ** 31 - 1;

function holdingBackHarms(context: PodContext): RuleFinding | undefined {
  const { soleWriterOf, requests, owner, replicas } = context.model;
  if (soleWriterOf !== undefined) return withholdProbe(context, "startup");
  const peers = neededBeforeReady(context);
  const lone = requests.answer === "no" && owner.kind === "Deployment" && replicas.current === 1;
  if (!peers && !lone) return undefined;
  const why =
    peers?.why ??
    `${owner.name} has one replica and takes no requests, and the old Pod would run beside the new one until it passed`;
  return {
    atMost: "audit",
    reason: peers?.reason ?? "no-requests",
    message: `No startup probe was added: ${why}. Write one if the app starts slowly.`,
    evidence: peers ? undefined : servicesOfNamespace(context),
  };
}

/**
 * A command can hold a password, which would end up in the record. And a Pod is not Ready before its startup probe
 * passes, while a StatefulSet's peers may need it Ready to start. Only the author can judge either.
 */
function adviceToWriteOne(context: PodContext<Options>, container: Container, allowed: number): RuleFinding {
  const isCommand = container.livenessProbe?.exec !== undefined;
  const why = isCommand ? "softlanding never copies a command" : "softlanding adds none to a StatefulSet";
  const failures = Math.ceil(context.options.budget / PROBE_DEFAULTS.periodSeconds);
  return {
    atMost: "audit",
    reason: isCommand ? "exec-liveness" : "stateful",
    message: `Container ${container.name} has no startup probe, so its liveness probe restarts it if it takes more than about ${allowed} s to start, and ${why}. If it can take longer, write a startupProbe with the same check and failureThreshold: ${failures}.`,
    at: [...containerPath(context.pod.spec, container), "livenessProbe"],
  };
}

export const startupProbe: PatchRule<"startup-probe", Options> = {
  id: "startup-probe",
  summary: "A liveness probe does not restart an app that is still starting",
  mode: "enforce",
  options: {
    defaults: { budget: 300 },
    schema: ({ seconds }) => ({ budget: seconds(1, 86_400).describe("How long a container may take to start.") }),
  },
  patch(context) {
    return context.model.mayProbe.flatMap((container) => {
      const liveness = container.livenessProbe;
      // Another webhook may have turned the check that was copied into a command.
      const handler =
        networkHandler(liveness) ?? networkHandler(earlierProbe(context, "startupProbe", container.name)?.to);
      if (!liveness || container.startupProbe) return [];
      // Where nothing else holds the Pod back, a startup probe would do so, just as a readiness probe does.
      const withheld = !context.model.own.some((app) => app.readinessProbe) && holdingBackHarms(context);
      const allowed = (liveness.initialDelaySeconds ?? 0) + toleranceOf(liveness);
      if (!handler || context.model.owner.kind === "StatefulSet")
        return withheld || allowed >= context.options.budget ? [] : [adviceToWriteOne(context, container, allowed)];
      if (withheld) return [withheld];
      const budget = Math.max(context.options.budget, allowed);
      const failureThreshold = Math.min(Math.ceil(budget / PERIOD), INT32_MAX);
      const probe = {
        ...handler,
        periodSeconds: PERIOD,
        ...(failureThreshold !== PROBE_DEFAULTS.failureThreshold && { failureThreshold }),
        ...((liveness.timeoutSeconds ?? 1) > 1 && { timeoutSeconds: liveness.timeoutSeconds }),
      };
      const change: Change = {
        reason: "from-liveness",
        message: `Container ${container.name} gets a startup probe, so that its liveness probe gives it ${budget} s to start.`,
        edits: [{ set: "startupProbe", in: container.name, to: probe }],
      };
      return [unlessInjected(context, container, change, "audit")];
    });
  },
};
