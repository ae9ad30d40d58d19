import { LINKERD_INJECT } from "../../ecosystem/linkerd.ts";
import { POD_PORT_KEYS } from "../../ecosystem/prometheus.ts";
import { originOf, RELEASE_KEYS, sharedRelease } from "../../ecosystem/releases.ts";
import type { HelperList } from "../../ecosystem/sidecars.ts";
import { isEmpty } from "../../kube/json.ts";
import { KEY } from "../../kube/names.ts";
import { describe, nameOf, WORKLOAD_KINDS } from "../../kube/objects.ts";
import { describePorts, findTarget, protocolOf, targetPortOf } from "../../kube/ports.ts";
import { selects } from "../../kube/selectors.ts";
import { declaredPorts, type WorkloadSummary } from "../../kube/summary.ts";
import type { IntOrString, KubeObject, Service } from "../../kube/types.ts";
import { list } from "../../text/prose.ts";
import { nearest } from "../../text/suggest.ts";
import { appsOf } from "../../workload/backend-apps.ts";
import { backendsOf } from "../../workload/backends.ts";
import { isSidePort, isWebPort } from "../../workload/port-names.ts";
import { summarizeWorkload } from "../../workload/summarize.ts";
import type { CheckRule, RuleFinding, Subject } from "../rule.ts";
import { inOtherProtocol, type PortFault, portFaults, SIDECAR_PORT_NAMES_MINOR } from "./shared/target-port-faults.ts";

type Options = { undeclared: "warn" | "deny" };

const EXCEPT = `annotate the Service with ${KEY.except}=service-target-port`;
const SAFE_WAY = "To change a port in both, first name it and target the name, then change its number.";

function sends(service: Service, { port }: PortFault): string {
  const protocol = protocolOf(port) === "TCP" ? "" : `/${protocolOf(port)}`;
  return `${describe(service)} sends port ${port.port}${protocol} to targetPort ${targetPortOf(port)}`;
}

function has({ lacking, reason }: PortFault, verb = lacking.length > 1 ? "declare" : "declares"): string {
  const who = list(
    lacking.map(({ kind, name }) => `${kind} ${name}`),
    "and",
    3,
  );
  const declared = describePorts(lacking.flatMap(declaredPorts));
  if (reason === "sidecar-name")
    return `${who} ${verb} that name only in a native sidecar, where Kubernetes before 1.${SIDECAR_PORT_NAMES_MINOR} does not look for it`;
  if (reason === "probed-elsewhere") return `${who} ${verb} no ports, and the probes use ${list(probedPorts(lacking))}`;
  return `${who} ${verb} ${declared ? `only ${declared}` : "no ports"}`;
}

function probedPorts(backends: WorkloadSummary[]): number[] {
  return [
    ...new Set(
      backends.flatMap(({ containers }) => containers.flatMap(({ probed }) => probed.map(({ port }) => port))),
    ),
  ];
}

/** What is wrong and what to do, for a Service. */
function diagnosis(fault: PortFault, helpers: HelperList): string {
  const { port, lacking } = fault;
  const [first] = lacking;
  if (first && fault.reason === "sidecar-name")
    return `${has(fault)}. Set targetPort: ${findTarget(declaredPorts(first), port)?.containerPort}.`;
  const declared = first && lacking.every((backend) => inOtherProtocol(backend, port)) && inOtherProtocol(first, port);
  if (!first || !declared) return `${has(fault)}. ${remedy(fault, helpers)}`;
  const protocol = protocolOf(port);
  return `port ${declared.containerPort}/${protocol} is declared as ${protocolOf(declared)} in ${first.kind} ${first.name}. If the container listens on ${protocol}, set protocol: ${protocol} on its port; if not, correct the Service's protocol. Or ${EXCEPT}.`;
}

/** The declared port that the author most likely meant. Traffic is never pointed at a port for metrics or the like. */
function meant({ port, lacking }: PortFault, helpers: HelperList): IntOrString | undefined {
  const target = targetPortOf(port);
  const forSide = isSidePort(port) || isSidePort({ name: String(target) });
  const fitting = lacking
    .flatMap((backend) => (forSide ? backend.containers : appsOf(backend, helpers)))
    .flatMap(({ ports }) => ports)
    .filter((each) => protocolOf(each) === protocolOf(port) && isSidePort(each) === forSide);
  const names = fitting.flatMap(({ name }) => name ?? []);
  const likely =
    fitting.find(({ name }) => name !== undefined && name === port.name) ?? fitting.find(isWebPort) ?? fitting[0];
  return (typeof target === "string" ? nearest(target, names) : undefined) ?? likely?.name ?? likely?.containerPort;
}

function remedy(fault: PortFault, helpers: HelperList): string {
  const target = targetPortOf(fault.port);
  if (fault.reason === "dead-side-port")
    return `Nothing answers on that port: remove it from the Service, or declare a container port named ${target}.`;
  const suggestion = fault.reason === "partial-name" ? undefined : meant(fault, helpers);
  if (typeof target === "string") {
    const start = suggestion === undefined ? "Give" : `Set targetPort: ${suggestion}. Or give`;
    return `${start} a ${protocolOf(fault.port)} container port the name ${target}, or ${EXCEPT}.`;
  }
  // The port may well work, and then another targetPort would break it.
  if (fault.reason !== "no-port-declared" || suggestion === undefined)
    return `If the container listens on ${target}, declare that port; if not, correct the targetPort. Or ${EXCEPT}.`;
  return `Either number may be the wrong one. If the container listens on the declared port, set targetPort: ${suggestion}. If it listens on ${target}, set containerPort: ${target}. Or ${EXCEPT}.`;
}

function toFinding(subject: Subject, service: Service, fault: PortFault, message: string): RuleFinding {
  const { namespace, wholeSet, object } = subject;
  // A tool that applies both objects sends one of them first, so the other may be about to change.
  const others = object.kind === "Service" ? fault.lacking.map(({ origin }) => origin) : [originOf(service)];
  const release = others.map((other) => sharedRelease(subject, other)).find(Boolean);
  const midRelease = fault.certain && !wholeSet && release !== undefined;
  return {
    reason: fault.reason,
    key: JSON.stringify([
      nameOf(service),
      targetPortOf(fault.port),
      protocolOf(fault.port),
      fault.lacking.map(({ name, owner }) => owner?.name ?? name),
    ]),
    message: midRelease
      ? `${message} It is admitted because both belong to ${release}, which may be half way through a change.`
      : message,
    atMost: fault.certain && !midRelease ? undefined : "warn",
    evidence: [{ namespace, selector: service.spec?.selector ?? {} }],
  };
}

/** An app that serves on several ports is likely to have one more for its health, so its probes prove nothing. */
function isInconclusive({ reason, lacking }: PortFault, service: Service, { view }: Subject): boolean {
  if (reason !== "probed-elsewhere") return false;
  const others = lacking
    .flatMap((backend) => view.servicesSelecting(backend))
    .filter((other) => nameOf(other) !== nameOf(service));
  return new Set([service, ...others].flatMap(({ spec }) => spec?.ports?.map(targetPortOf) ?? [])).size > 1;
}

function faultsOf(subject: Subject<KubeObject, Options>, service: Service, incoming?: WorkloadSummary): PortFault[] {
  const backends = backendsOf(subject.view, subject.namespace, service.spec?.selector ?? {}, incoming);
  const options = {
    helpers: subject.helpers,
    minor: subject.minor,
    denyUndeclared: subject.options.undeclared === "deny",
  };
  return portFaults(service, backends, options).filter((fault) => !isInconclusive(fault, service, subject));
}

function quotedNumbers(service: Service): RuleFinding[] {
  return (service.spec?.ports ?? []).flatMap(({ targetPort }, index) => {
    if (typeof targetPort !== "string" || !/^\d+$/.test(targetPort)) return [];
    const message = `${describe(service)} has targetPort: "${targetPort}" in quotes, which makes it a name, and Kubernetes refuses a name without a letter. Write targetPort: ${targetPort}.`;
    return [{ reason: "quoted-number", message, at: ["spec", "ports", index, "targetPort"] }];
  });
}

function checkService(subject: Subject<Service, Options>): RuleFinding[] {
  const { object: service, operation } = subject;
  const quoted = quotedNumbers(service);
  const { selector, type, ports = [] } = service.spec ?? {};
  if (quoted.length > 0 || !selector || isEmpty(selector) || type === "ExternalName") return quoted;
  return faultsOf(subject, service).map((fault) => {
    const safeWay = operation === "UPDATE" && fault.certain ? ` ${SAFE_WAY}` : "";
    const message = `${sends(service, fault)}, but ${diagnosis(fault, subject.helpers)}${safeWay}`;
    return {
      ...toFinding(subject, service, fault, message),
      at: ["spec", "ports", ports.indexOf(fault.port), "targetPort"],
    };
  });
}

const isTooOld = ({ reason }: PortFault) => reason === "sidecar-name";

function checkWorkload(subject: Subject<KubeObject, Options>): RuleFinding[] {
  const { object, old, view, namespace } = subject;
  const now = subject.summary();
  const before = old && summarizeWorkload(old);
  return view.servicesSelecting(now).flatMap((service) => {
    const selector = service.spec?.selector ?? {};
    if (quotedNumbers(service).length > 0) return [];
    const faultsWith = (workload: WorkloadSummary) =>
      faultsOf(subject, service, workload).filter(({ lacking }) =>
        lacking.some(({ kind, name }) => kind === now.kind && name === now.name),
      );
    const served = before !== undefined && selects(selector, before);
    const faults = faultsWith(now);
    const preexisting = served && faults.length > 0 ? faultsWith(before) : [];
    return faults
      .filter((fault) =>
        served ? !preexisting.some(({ port }) => port === fault.port) : fault.certain || isTooOld(fault),
      )
      .map((fault): RuleFinding => {
        const message = served
          ? `${sends(service, fault)}, but after this change ${has(fault, "would declare")}. Keep that port, or ${EXCEPT}. ${SAFE_WAY}`
          : isTooOld(fault)
            ? `${sends(service, fault)}, but ${diagnosis(fault, subject.helpers)}`
            : `${sends(service, fault)}, but ${has(fault)}. Declare that port on ${object.kind} ${now.name}, or change the Service's targetPort.`;
        const finding = toFinding(subject, service, served ? fault : { ...fault, certain: false }, message);
        finding.evidence?.push({ namespace, kind: "Service", name: nameOf(service) });
        return { ...finding, at: ["spec", "template", "spec", "containers", 0, "ports"], sharedWith: service };
      });
  });
}

export const serviceTargetPort: CheckRule<"service-target-port", KubeObject, Options> = {
  id: "service-target-port",
  summary: "A Service's targetPort is a port that its Pods have",
  mode: "enforce",
  options: {
    defaults: { undeclared: "warn" },
    schema: ({ z }) => ({
      undeclared: z.enum(["warn", "deny"]).describe("The verdict where the evidence is partial."),
    }),
  },
  reads: { keys: [...RELEASE_KEYS, LINKERD_INJECT, POD_PORT_KEYS] },
  kinds: ["Service", ...WORKLOAD_KINDS],
  check(subject) {
    return subject.object.kind === "Service" ? checkService(subject) : checkWorkload(subject);
  },
};
