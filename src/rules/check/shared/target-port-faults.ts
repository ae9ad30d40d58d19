import { podPortsNamedBy } from "../../../ecosystem/prometheus.ts";
import { type HelperList, isNamedAsSideJob } from "../../../ecosystem/sidecars.ts";
import { findTarget, isHeadless, targetPortOf } from "../../../kube/ports.ts";
import { declaredPorts, type WorkloadSummary } from "../../../kube/summary.ts";
import type { ContainerPort, Service, ServicePort } from "../../../kube/types.ts";
import { appsOf, declaresServingPort, isBatch } from "../../../workload/backend-apps.ts";
import { hintOf, isSidePort } from "../../../workload/port-names.ts";

export interface PortFault {
  reason:
    | "unknown-name"
    | "dead-side-port"
    | "partial-name"
    | "no-port-declared"
    | "undeclared"
    | "probed-elsewhere"
    | "sidecar-name";
  /** Whether the evidence is enough to deny. */
  certain: boolean;
  port: ServicePort;
  /** The backends that lack it. */
  lacking: WorkloadSummary[];
}

const declares = (backend: WorkloadSummary, port: ServicePort) =>
  findTarget(declaredPorts(backend), port) !== undefined;

function mentions(backend: WorkloadSummary, port: ServicePort): boolean {
  const target = targetPortOf(port);
  if (typeof target !== "number") return false;
  return (
    backend.mentioned.includes(target) ||
    backend.containers.some(
      ({ mentioned, probed }) => mentioned.includes(target) || probed.some((probe) => probe.port === target),
    )
  );
}

/** A number declared for another protocol counts here: `protocol: UDP` is often left out of a port that works. */
function hasAnyTrace(backend: WorkloadSummary, ports: readonly ServicePort[]): boolean {
  const numbers = declaredPorts(backend).map(({ containerPort }) => containerPort);
  return ports.some(
    (port) => declares(backend, port) || mentions(backend, port) || numbers.includes(targetPortOf(port) as number),
  );
}

/** A Pod that lacks a named port gets no endpoint, which keeps a Job or a worker with the same labels out of a Service. */
function isMeantToBeLeftOut(backend: WorkloadSummary): boolean {
  return (
    isBatch(backend) ||
    backend.containers.every(({ ports, ownCommand, joins }) => joins || (ownCommand && ports.every(isSidePort)))
  );
}

/** From this minor version, a Service finds a port by its name in a native sidecar too. */
export const SIDECAR_PORT_NAMES_MINOR = 33;

function isSidecarsName({ containers }: WorkloadSummary, port: ServicePort): boolean {
  const declaring = containers.filter(({ ports }) => findTarget(ports, port));
  return declaring.length > 0 && declaring.every(({ joins }) => joins === "native");
}

/** The declared port that a Service port would reach, were its protocol the same. */
export function inOtherProtocol(backend: WorkloadSummary, port: ServicePort): ContainerPort | undefined {
  return declaredPorts(backend).find(({ name, containerPort }) => [name, containerPort].includes(targetPortOf(port)));
}

/** A name must be declared to work. A number need not be, so it is certainly wrong only when nothing speaks for it. */
export function portFaults(
  service: Service,
  backends: readonly WorkloadSummary[],
  { helpers, denyUndeclared, minor }: { helpers: HelperList; denyUndeclared: boolean; minor: number },
): PortFault[] {
  const ports = service.spec?.ports ?? [];
  if (backends.length === 0) return [];
  const apps = new Map(backends.map((backend) => [backend, appsOf(backend, helpers)]));
  const declaresWhereItServes = (backend: WorkloadSummary) => declaresServingPort(apps.get(backend) ?? []);
  const works = (port: ServicePort) =>
    backends.every(
      (backend) =>
        declares(backend, port) ||
        mentions(backend, port) ||
        (typeof targetPortOf(port) === "number" && !declaresWhereItServes(backend)),
    );
  // An author who wrote the number twice is more likely to have left a stale containerPort.
  const confirmed = podPortsNamedBy(service.metadata);
  const isConfirmed = (port: ServicePort) => confirmed.includes(targetPortOf(port));
  const noPortMatches =
    !isHeadless(service) &&
    !ports.some(isConfirmed) &&
    backends.every((backend) => declaresWhereItServes(backend) && !hasAnyTrace(backend, ports));

  function ofName(port: ServicePort, name: string): PortFault[] {
    const lacking = backends.filter((backend) => !declares(backend, port));
    if (lacking.length < backends.length) {
      const missed = lacking.filter((backend) => !isMeantToBeLeftOut(backend));
      if (missed.length > 0) return [{ reason: "partial-name", certain: false, port, lacking: missed }];
      const hidden =
        minor < SIDECAR_PORT_NAMES_MINOR ? backends.filter((backend) => isSidecarsName(backend, port)) : [];
      return hidden.length > 0 ? [{ reason: "sidecar-name", certain: false, port, lacking: hidden }] : [];
    }
    // Beside a port that works, a dead one for metrics, or in a list of peers, is a leftover that loses no request.
    const leftover = (isSidePort(port) || isSidePort({ name }) || isHeadless(service)) && ports.some(works);
    return [{ reason: leftover ? "dead-side-port" : "unknown-name", certain: !leftover, port, lacking }];
  }

  function ofNumber(port: ServicePort): PortFault[] {
    if (noPortMatches) return [{ reason: "no-port-declared", certain: true, port, lacking: [...backends] }];
    // A metrics port says nothing of where the app serves, but does say where it is scraped.
    const couldBeMeant = ({ name }: ContainerPort) => isSidePort(port) || !hintOf(name)?.plain;
    const hasOthers = (backend: WorkloadSummary) =>
      apps.get(backend)?.some((app, index) => (index === 0 || !isNamedAsSideJob(app)) && app.ports.some(couldBeMeant));
    const lacking = backends.filter(
      (backend) => hasOthers(backend) && !declares(backend, port) && !mentions(backend, port),
    );
    if (lacking.length > 0)
      return [
        {
          reason: "undeclared",
          certain: denyUndeclared && !isConfirmed(port) && lacking.every(declaresWhereItServes),
          port,
          lacking,
        },
      ];
    const elsewhere = backends.filter(
      (backend) =>
        !hasAnyTrace(backend, ports) &&
        apps.get(backend)?.every((app) => app.ports.length === 0) &&
        apps.get(backend)?.some(({ probed }) => probed.length > 0),
    );
    return elsewhere.length > 0 ? [{ reason: "probed-elsewhere", certain: false, port, lacking: elsewhere }] : [];
  }

  return ports.flatMap((port) => {
    const target = targetPortOf(port);
    return typeof target === "string" ? ofName(port, target) : ofNumber(port);
  });
}
