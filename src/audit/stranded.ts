import { ownerOf } from "../ecosystem/argo-rollouts.ts";
import type { Finding, ReviewContext } from "../engine/finding.ts";
import { patchTargetOf } from "../engine/pods.ts";
import { exceptionAnnotations, exceptionFor } from "../engine/settings/exceptions.ts";
import { controllerOf, describe, nameOf, namespaceOf } from "../kube/objects.ts";
import type { Container, Pod } from "../kube/types.ts";
import type { RuleId } from "../policy/policy.ts";
import { list } from "../text/prose.ts";
import { guessedProbes } from "./stale.ts";

/** A container that runs, in a Pod that has never been Ready. */
export interface Waiting {
  container: string;
  /** When its present run began, in milliseconds since 1970. */
  since: number;
  /** Whether its startup probe, if it has one, has passed. */
  started: boolean;
}

/**
 * Kubernetes keeps no history of readiness, only the time of its last change. The kubelet's first report sets that
 * and the Pod's start time together. A later time still means never, if it is before the container's only start.
 */
export function waitingContainers({ metadata, status }: Pod): Waiting[] {
  if (status?.phase !== "Running" || metadata?.deletionTimestamp) return [];
  const conditions = status.conditions?.filter(({ type }) => type === "Ready" || type === "ContainersReady") ?? [];
  if (conditions.length === 0 || conditions.some((each) => each.status !== "False")) return [];
  const lastChange = Math.max(...conditions.map(({ lastTransitionTime }) => Date.parse(lastTransitionTime ?? "")));
  const unchanged = lastChange <= Date.parse(status.startTime ?? "");
  return (status.containerStatuses ?? []).flatMap(({ name, state, ready, started, restartCount }) => {
    const since = Date.parse(state?.running?.startedAt ?? "");
    const never = unchanged || (!restartCount && lastChange <= since);
    return never && !ready && since > 0 ? [{ container: name, since, started: started !== false }] : [];
  });
}

export interface Stranding extends Waiting {
  /** The rule whose probe holds the container back. */
  rule: RuleId;
  /** When it counts as stranded. */
  due: number;
}

/** The waiting containers that a probe of our own choosing holds back. */
export function strandings(
  pod: Pod,
  context: ReviewContext,
  waiting: readonly Waiting[] = waitingContainers(pod),
): Stranding[] {
  const guessed = waiting.length > 0 ? guessedProbes(pod, context) : [];
  return waiting.flatMap((each) => {
    const starting =
      !each.started && pod.spec.containers.some((one) => one.name === each.container && one.startupProbe);
    const rule = starting ? "startup-probe" : "readiness-probe";
    const ours = guessed.some((probe) => probe.container === each.container && probe.rule === rule);
    return ours ? [{ ...each, rule, due: each.since + context.policy.patrol.strandedAfter * 1000 }] : [];
  });
}

function wayOut(pod: Pod, rules: readonly RuleId[], context: ReviewContext): string {
  const namespace = namespaceOf(pod);
  const { settings, soleWriterOf, owner: workload } = patchTargetOf({ operation: "EXISTING", object: pod }, context);
  if (soleWriterOf !== undefined)
    return `New Pods no longer get that probe. ${workload.kind === "DaemonSet" ? "Set maxSurge: 0 and then delete it" : "Scale its workload to 0 and back"}, so that two Pods never share its volume.`;
  if (rules.some((rule) => context.policy.exceptions.forbid.includes(rule)))
    return "The policy forbids an exception, so write a probe of your own that it can pass.";
  const owner = ownerOf(pod.metadata);
  const replace = owner ? `kubectl delete pod ${nameOf(pod)} -n ${namespace}` : "create the Pod again";
  if (rules.every((rule) => exceptionFor(rule, settings.exceptions, context.policy).honoured))
    return `An exception now keeps that probe off new Pods, so replace this one: ${replace}.`;
  // The annotation is one list, so what it names already has to be written again.
  const where = owner && `${owner.kind} ${owner.name}`;
  const existing = settings.exceptions.find((each) => each.where === where && !each.all);
  const annotations = exceptionAnnotations(rules, existing, context, "does not pass a guessed probe");
  const start = "If the app should pass that probe, fix the app. If not, write a probe of your own, or";
  // A sync would revert kubectl annotate, and Helm 4 would refuse to upgrade over it.
  const release = owner && context.view.workload(namespace, owner.kind, owner.name)?.origin?.release;
  if (release)
    return `${start} annotate ${where} in the source of ${release} with ${annotations}. Once that is applied, run ${replace}.`;
  return owner && controllerOf(pod.metadata)
    ? `${start} run kubectl annotate --overwrite ${owner.kind.toLowerCase()}/${owner.name} -n ${namespace} ${annotations}, then ${replace}. Put the same in its manifest.`
    : `${start} ${replace} with the annotation ${annotations}.`;
}

function probeInWords({ rule }: Stranding, container: Container | undefined): string {
  const probe = rule === "startup-probe" ? container?.startupProbe : container?.readinessProbe;
  const port = probe?.tcpSocket ? ` (TCP port ${probe.tcpSocket.port})` : "";
  return `container ${container?.name} does not pass the ${rule.replace("-", " ")}${port}`;
}

/** A Pod that has run for the policy's time without ever being Ready, under a probe that softlanding chose. */
export function strandedPod(pod: Pod, context: ReviewContext, waiting?: readonly Waiting[]): Finding[] {
  const stuck = strandings(pod, context, waiting).filter(({ due }) => due <= context.now);
  if (stuck.length === 0) return [];
  const rules = [...new Set(stuck.map(({ rule }) => rule))];
  const probes = stuck.map((each) =>
    probeInWords(
      each,
      pod.spec.containers.find(({ name }) => name === each.container),
    ),
  );
  const message = `${describe(pod)} has run for over ${context.policy.patrol.strandedAfter} s and has never been Ready: ${list(probes)} that softlanding added. ${wayOut(pod, rules, context)}`;
  const reason = rules.includes("startup-probe") ? "never-started" : "never-ready";
  return [{ rule: "stranded-pod", level: "warn", reason, message }];
}
