import { announcesLinkerd, LINKERD_INJECT } from "../../ecosystem/linkerd.ts";
import { containerPath } from "../../kube/containers.ts";
import { networkHandler, PROBE_DEFAULTS, sameTimings, toleranceOf } from "../../kube/probes.ts";
import type { Container, Probe } from "../../kube/types.ts";
import { readinessContainers } from "../../workload/layout.ts";
import type { Change, PatchRule, PodContext, ProbeEdit, RuleFinding } from "../rule.ts";
import type { PortGuessFailure } from "./shared/guess-port.ts";
import { guessFailure, guessPort, neededBeforeReady } from "./shared/guess-port.ts";
import { earlierProbe, placeRequest, unlessInjected } from "./shared/probe-request.ts";
import { withholdProbe } from "./shared/sole-writer.ts";
import { replicaCount, servicesOfNamespace } from "./shared/withheld.ts";

type Options = { guessTcp: boolean };

const PERIOD = 2;
const ADVISES_A_PROBE = ["cannot-guess", "no-service", "already-injected", "linkerd"];

function add(context: PodContext, container: Container, probe: Probe, reason: string, what: string, source?: string) {
  const message = `Container ${container.name} gets a readiness probe, ${what}, so that it takes no traffic before it listens.`;
  const change: Change = { reason, message, source, edits: [{ set: "readinessProbe", in: container.name, to: probe }] };
  return unlessInjected(context, container, change, "warn");
}

/** Runs more often than the liveness probe, and tolerates failures for the same total time. */
function copyOfLiveness(liveness: Probe): Probe {
  const periodSeconds = Math.min(liveness.periodSeconds || PROBE_DEFAULTS.periodSeconds, 5);
  const failureThreshold = Math.ceil(toleranceOf(liveness) / periodSeconds);
  return {
    ...networkHandler(liveness),
    periodSeconds,
    ...((liveness.timeoutSeconds ?? 1) > 1 && { timeoutSeconds: liveness.timeoutSeconds }),
    ...(failureThreshold > PROBE_DEFAULTS.failureThreshold && { failureThreshold }),
  };
}

function explain(context: PodContext, apps: Container[], failure: PortGuessFailure | undefined): RuleFinding[] {
  if (!failure) return [];
  const { reason, why, advice } = failure;
  const { owner, requests, takeover } = context.model;
  // A Pod that takes no requests loses none, so its author is not alarmed.
  const idle = reason === "side-port" || (reason !== "cannot-guess" && requests.answer !== "yes");
  // With no other Pod to send to, requests fail until this one listens, with or without a probe.
  const alone = takeover.answer === "no" && takeover.inEviction === "no";
  const message = `${owner.kind} ${owner.name} has no readiness probe, and none is guessed: ${why}. ${advice}`;
  const at = containerPath(context.pod.spec, apps[0] as Container);
  const evidence = reason === "no-service" ? servicesOfNamespace(context) : undefined;
  return [{ atMost: idle || alone ? "audit" : "warn", reason, message, at, evidence }];
}

function guessOrCopy(
  context: PodContext<Options>,
  apps: Container[],
  before: ProbeEdit | undefined,
): (Change | RuleFinding)[] {
  const { options, pod, view, namespace } = context;
  const { owner, takeover } = context.model;
  // A StatefulSet's peers often have to find each other, which takes Ready Pods, before they listen.
  if (owner.kind === "StatefulSet") {
    const why =
      takeover.reason === "lone-stateful"
        ? "it has one replica, so no other Pod could take its requests while it starts"
        : "a StatefulSet's Pods may need each other Ready before they listen";
    return explain(context, apps, guessFailure(context, apps, why));
  }

  // Another webhook may have turned the liveness check into a kind that was not copied, or that can't be.
  const wasGuessed = before?.to.tcpSocket && sameTimings(before.to, { periodSeconds: PERIOD });
  const copyable = ({ livenessProbe }: Container) =>
    networkHandler(livenessProbe) && !(livenessProbe?.tcpSocket && announcesLinkerd(pod, view.namespace(namespace)));
  const live = apps.find((app) => copyable(app) || (before && !wasGuessed && app.livenessProbe?.exec));
  const guess =
    live && !wasGuessed
      ? undefined
      : options.guessTcp
        ? guessPort(context, apps)
        : guessFailure(context, apps, "the policy turns guessing off");
  if (guess && "port" in guess && (!live || guess.port === before?.to.tcpSocket?.port)) {
    const { container, port, declared } = guess;
    const probe = { tcpSocket: { port }, periodSeconds: PERIOD };
    return declared
      ? [add(context, container, probe, "only-port", `a TCP check on its only port, ${port}`)]
      : [add(context, container, probe, "service-port", `a TCP check on port ${port}, where its Service sends`)];
  }
  if (!live?.livenessProbe) return explain(context, apps, guess as PortGuessFailure | undefined);
  const peers = neededBeforeReady(context);
  if (peers) return explain(context, apps, peers);
  const copy = before && live.livenessProbe.exec ? before.to : copyOfLiveness(live.livenessProbe);
  return [add(context, live, copy, "from-liveness", "a copy of its liveness check")];
}

/** The containers that a probe which nobody asked for may go to: those that the Services send to, if that is known. */
function candidates({ model }: PodContext, before: ProbeEdit | undefined): Container[] {
  const { fronts, apps, mayProbe, authored } = model;
  const ordinary = fronts.filter((front) => apps.includes(front));
  const first = ordinary.length > 0 ? ordinary : apps;
  if (!before) return first;
  // Containers that were injected after the first pass must not change its decision.
  const known = first.filter(({ name }) => authored?.includes(name));
  return known.length > 0 && !known.some(({ name }) => name === before.in)
    ? known
    : mayProbe.filter(({ name }) => name === before.in);
}

/** Replaces a probe, or the advice to write one, for a Pod that takes no requests. A probe would only slow its rollout. */
function notNeeded(context: PodContext, outcome: Change | RuleFinding): RuleFinding {
  const { owner, requests } = context.model;
  const evidence = servicesOfNamespace(context);
  if (!("edits" in outcome) && !ADVISES_A_PROBE.includes(outcome.reason)) return { ...outcome, evidence };
  const message = `No readiness probe was added, because ${owner.kind} ${owner.name} takes no requests: ${requests.why}. If it does take any, write one.`;
  return { atMost: "audit", reason: "no-requests", message, at: outcome.at, evidence };
}

function inferredProbe(context: PodContext<Options>, before: ProbeEdit | undefined): (Change | RuleFinding)[] {
  const { model } = context;
  const apps = candidates(context, before);
  if (apps.length === 0 || (before ? apps : readinessContainers(model)).some((app) => app.readinessProbe)) return [];
  // The probe of a backend leaves its front unchecked, which is worth a patch but no complaint.
  const partly = model.parts.some(({ role, container }) => role === "app" && container.readinessProbe);
  if (model.soleWriterOf !== undefined)
    return partly ? [] : [{ ...withholdProbe(context, "readiness"), evidence: replicaCount(context) }];
  const outcomes = guessOrCopy(context, apps, apps[0]?.name === before?.in ? before : undefined);
  if (model.requests.answer === "no") return outcomes.map((outcome) => notNeeded(context, outcome));
  return partly ? outcomes.filter((outcome) => "edits" in outcome) : outcomes;
}

export const readinessProbe: PatchRule<"readiness-probe", Options> = {
  id: "readiness-probe",
  summary: "A Pod takes no traffic before it listens",
  mode: "enforce",
  options: {
    defaults: { guessTcp: true },
    schema: ({ z }) => ({ guessTcp: z.boolean().describe("Whether a Pod's only TCP port is probed unasked.") }),
  },
  reads: { keys: [LINKERD_INJECT], serviceFields: ["publishNotReadyAddresses"] },
  patch(context) {
    const { model, settings } = context;
    const before = earlierProbe(context, "readinessProbe");
    if (model.mayProbe.length === 0) return [];
    if (!settings.readiness) return inferredProbe(context, before);
    const placed = placeRequest(context, "readiness", settings.readiness.value);
    if ("message" in placed) return [placed, ...inferredProbe(context, before)];
    if (placed.container.readinessProbe) return [];
    const probe = { ...placed.handler, periodSeconds: PERIOD };
    return [add(context, placed.container, probe, "annotation", "as its annotation asks", settings.readiness.source)];
  },
};
