import { describePorts } from "../../kube/ports.ts";
import { printable } from "../../text/printable.ts";
import { type Paint, wrap } from "../../text/terminal.ts";
import type { Role } from "../../workload/containers.ts";
import type { WorkloadModel } from "../../workload/model.ts";
import type { Overlap } from "../../workload/overlap.ts";
import type { PortUse } from "../../workload/ports.ts";
import type { Requests } from "../../workload/requests.ts";
import type { Sleep } from "../../workload/sleep.ts";
import type { Takeover } from "../../workload/takeover.ts";

const ROLES: Record<Role, string> = {
  app: "is the app",
  gateway: "is the app",
  side: "is a side container",
  helper: "is a helper",
  mesh: "is a mesh sidecar",
  managed: "is left alone",
};
const USES: Record<PortUse, string> = {
  serving: "serves requests",
  metrics: "is for metrics",
  admin: "is for administration",
  debug: "is for debugging",
  health: "is for health checks",
  unknown: "may serve requests",
};
const REQUESTS: Record<Requests["answer"], string> = {
  yes: "It takes requests",
  likely: "It probably takes requests",
  unlikely: "It may take requests later",
  no: "It takes no requests",
};
const TAKEOVER: Record<Takeover["answer"], string> = {
  yes: "Another Pod can take over",
  no: "No other Pod can take over",
  unknown: "Another Pod may take over",
};
const OVERLAP: Record<Overlap["answer"], string> = {
  yes: "It can run beside its replacement",
  unknown: "It may be able to run beside its replacement",
  no: "Its replacement can't be started first",
  unsafe: "It must not run beside its replacement",
};
const SLEEP: Record<Sleep["answer"], string> = {
  helps: "A preStop sleep is of use",
  harms: "A preStop sleep is ruled out",
  useless: "A preStop sleep gains nothing",
};

/** The model's answers, each with its evidence. */
export function describeModel(model: WorkloadModel, paint: Paint): string {
  const { parts, ports, requests, replicas, takeover, overlap, sleep } = model;
  const lines = [
    ...parts.map(({ container, role, why }) => `Container ${container.name} ${ROLES[role]}: ${why}.`),
    ...ports.map(({ port, use, why }) => `Port ${describePorts([port])} ${USES[use]}: ${why}.`),
    `${REQUESTS[requests.answer]}: ${requests.why}.`,
    `${TAKEOVER[takeover.answer]}: ${takeover.why}.`,
    ...(replicas.autoscaler
      ? [`HorizontalPodAutoscaler ${replicas.autoscaler} keeps ${replicas.least} or more Pods.`]
      : []),
    `${OVERLAP[overlap.answer]}: ${overlap.why}.`,
    `${SLEEP[sleep.answer]}: ${sleep.why}.`,
  ];
  return [`  ${paint("bold", "Evidence")}`, ...lines.map((line) => wrap(printable(line), 4))].join("\n");
}
