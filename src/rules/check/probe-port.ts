import { isConventional } from "../../ecosystem/health-ports.ts";
import { ISTIO_PROXY, isRewritten } from "../../ecosystem/istio.ts";
import { runningContainers } from "../../kube/containers.ts";
import { describe } from "../../kube/objects.ts";
import { containerMentions, describePorts, targetPortOf } from "../../kube/ports.ts";
import { PROBE_FIELDS, probedPort, resolvePort } from "../../kube/probes.ts";
import type { Container, IntOrString } from "../../kube/types.ts";
import type { CheckRule, RuleFinding, Subject } from "../rule.ts";
import { POD_KINDS, pathIn, podSpecOf } from "./shared/subjects.ts";

function isAccountedFor(subject: Subject, container: Container, port: number): boolean {
  const containers = runningContainers(podSpecOf(subject.object));
  // With no serving port declared, there is nothing to compare the probe's with.
  const { ports, targets } = subject.model();
  const serves = ports.some(
    (each) => each.container === container && (each.use === "serving" || each.use === "health"),
  );
  if (!serves || isConventional(container, port)) return true;
  return (
    containers.some(
      (each) =>
        each.ports?.some(({ containerPort }) => containerPort === port) || containerMentions(each).includes(port),
    ) || targets.some((each) => targetPortOf(each.port) === port)
  );
}

function checkPort(subject: Subject, container: Container, port: IntOrString): RuleFinding[] {
  const { object, namespace } = subject;
  const named = typeof port === "string";
  if (named ? resolvePort(container, port) !== undefined : isAccountedFor(subject, container, port)) return [];
  const field = PROBE_FIELDS.find((each) => probedPort(container[each]) === port);
  const declared = describePorts(container.ports ?? []);
  const fault = `Container ${container.name} in ${describe(object)} is probed on port ${port}, but declares ${declared ? `only ${declared}` : "no ports"}.`;
  const at = pathIn(object, container, field ?? "");
  if (named)
    return [{ reason: "unknown-name", message: `${fault} Use a declared name, or a number without quotes.`, at }];
  const evidence = [{ namespace, kind: "Service" }];
  const front = subject.model().targets.find((each) => each.port.port === port)?.port;
  if (front) {
    const message = `${fault} That is its Service's port, and a probe goes straight to the Pod: probe the targetPort, ${targetPortOf(front)}.`;
    return [{ reason: "service-port", message, at, evidence }];
  }
  // A health port is often left undeclared, and works.
  const message = `${fault} Probe a declared port, or declare ${port} if the container does listen there.`;
  return [{ reason: "undeclared", message, at, evidence, atMost: "audit" }];
}

export const probePort: CheckRule<"probe-port"> = {
  id: "probe-port",
  summary: "A probe calls a port that the container has",
  mode: "warn",
  kinds: POD_KINDS,
  check(subject) {
    return runningContainers(podSpecOf(subject.object)).flatMap((container) => {
      if (container.name === ISTIO_PROXY) return [];
      const ports = PROBE_FIELDS.flatMap((field) =>
        isRewritten(container[field]) ? [] : (probedPort(container[field]) ?? []),
      );
      return [...new Set(ports)].flatMap((port) => checkPort(subject, container, port));
    });
  },
};
