import { isEmpty, own } from "../../kube/json.ts";
import { describe, nameOf, WORKLOAD_KINDS } from "../../kube/objects.ts";
import { isHeadless, targetPortOf } from "../../kube/ports.ts";
import { isControllerLabel } from "../../kube/selectors.ts";
import type { WorkloadSummary } from "../../kube/summary.ts";
import { declaredPorts } from "../../kube/summary.ts";
import type { Service } from "../../kube/types.ts";
import { list } from "../../text/prose.ts";
import { isBatch } from "../../workload/backend-apps.ts";
import { backendsOf } from "../../workload/backends.ts";
import { isSidePort } from "../../workload/port-names.ts";
import type { CheckRule, RuleFinding, Subject } from "../rule.ts";

const nameIn = ({ kind, name, owner }: WorkloadSummary) => (owner ? `${owner.kind} ${owner.name}` : `${kind} ${name}`);

/** Whether anything in a manifest says that its Pods listen on one of these numbers. */
function showsSign({ containers, mentioned }: WorkloadSummary, targets: readonly number[]): boolean {
  const numbers = containers.flatMap((each) => [
    ...each.ports.map(({ containerPort }) => containerPort),
    ...each.probed.map(({ port }) => port),
    ...each.mentioned,
  ]);
  return [...numbers, ...mentioned].some((number) => targets.includes(number));
}

/** Splits a Service's backends into those that serve it and those that can't. */
function splitBackends(
  service: Service,
  all: readonly WorkloadSummary[],
): [serving: WorkloadSummary[], nonServing: WorkloadSummary[]] {
  // A Pod that lacks a named port gets no endpoint for it, and so no request.
  const targets = (service.spec?.ports ?? []).flatMap((port) => {
    const target = targetPortOf(port);
    return typeof target === "number" && !isSidePort(port) ? [target] : [];
  });
  const isRun = ({ owner }: WorkloadSummary) =>
    owner?.kind === "Job" && all.some(({ kind, name }) => kind === "CronJob" && owner.name.startsWith(`${name}-`));
  const backends = targets.length === 0 ? [] : all.filter((each) => each.replicas > 0 && !isRun(each));
  const lasting = backends.filter((each) => !isBatch(each));
  const proven = lasting.filter((each) => showsSign(each, targets));
  // A Job inherits its app's env vars, so for one only a declared port counts.
  const listens = (job: WorkloadSummary) =>
    declaredPorts(job).some(({ containerPort }) => targets.includes(containerPort));
  // Where no manifest names the port, nothing tells the long-running ones apart.
  const serving = proven.length > 0 ? proven : lasting;
  return [
    serving,
    serving.length === 0 ? [] : backends.filter((each) => (isBatch(each) ? !listens(each) : !serving.includes(each))),
  ];
}

/** A label that the serving Pods share and that none of the others has. One that names a role is the likeliest to last. */
function distinguishingLabel(
  serving: readonly WorkloadSummary[],
  nonServing: readonly WorkloadSummary[],
): string | undefined {
  const has = (key: string, value: string) => (each: WorkloadSummary) => own(each.labels, key) === value;
  const fitting = Object.entries(serving[0]?.labels ?? {})
    .filter(([key]) => !isControllerLabel(key) && !/version|revision|hash|chart|commit|build/.test(key))
    .filter(([key, value]) => serving.every(has(key, value)) && !nonServing.some(has(key, value)))
    .sort(([a], [b]) => (a < b ? -1 : 1));
  return (fitting.find(([key]) => /role|component|tier|process/.test(key)) ?? fitting[0])?.join("=");
}

function judgeService({ view, namespace }: Subject, service: Service, incoming?: WorkloadSummary): RuleFinding[] {
  const { selector, type } = service.spec ?? {};
  // A headless Service lists its Pods, and sends nothing by itself.
  if (!selector || isEmpty(selector) || type === "ExternalName" || isHeadless(service)) return [];
  const [serving, nonServing] = splitBackends(service, backendsOf(view, namespace, selector, incoming));
  const names = [...new Set(nonServing.map(nameIn))];
  if (names.length === 0 || (incoming && !names.includes(nameIn(incoming)))) return [];
  const label = distinguishingLabel(serving, nonServing);
  const fix = label
    ? `Add ${label} to its selector.`
    : `Give the Pods of ${list([...new Set(serving.map(nameIn))], "and", 3)} a label of their own, such as role=web, and then add it to the selector.`;
  return [
    {
      reason: "cannot-serve",
      key: JSON.stringify([nameOf(service), names]),
      message: `${describe(service)} also selects the Pods of ${list(names)}, which show no sign of listening on its ports, so a share of its requests is refused. ${fix}`,
      at: incoming ? ["spec", "template", "metadata", "labels"] : ["spec", "selector"],
      evidence: [{ namespace, selector }, ...(incoming ? [{ namespace, kind: "Service", name: nameOf(service) }] : [])],
      sharedWith: incoming && service,
    },
  ];
}

export const serviceSelectorBroad: CheckRule<"service-selector-broad"> = {
  id: "service-selector-broad",
  summary: "A Service selects only Pods that can serve it",
  mode: "warn",
  kinds: ["Service", ...WORKLOAD_KINDS],
  check(subject) {
    const { object, view, wholeSet } = subject;
    if (object.kind === "Service") return judgeService(subject, object);
    // At admission the Service usually came first, so the worker's own write is the moment to say so.
    return wholeSet
      ? []
      : view
          .servicesSelecting(subject.summary())
          .flatMap((service) => judgeService(subject, service, subject.summary()));
  },
};
