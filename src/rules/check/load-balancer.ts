import {
  albTargetsPods,
  BALANCER_KEYS,
  NEG,
  negs,
  nlbTargetsPods,
  READINESS_GATE,
} from "../../ecosystem/cloud-balancers.ts";
import { routesOf } from "../../ecosystem/ingress-controllers.ts";
import { waitOf } from "../../ecosystem/waits.ts";
import { KEY } from "../../kube/names.ts";
import { describe, templatePath, WORKLOAD_KINDS } from "../../kube/objects.ts";
import { INGRESS_CLASS, ingressClass } from "../../kube/routes.ts";
import { slowestBalancer } from "../../workload/arrival.ts";
import { readinessContainers } from "../../workload/layout.ts";
import type { CheckRule, RuleFinding, Subject } from "../rule.ts";
import { absence } from "./shared/subjects.ts";

function checkWorkload(subject: Subject): RuleFinding[] {
  const { object, namespace, profiles } = subject;
  const { arrival, takeover, soleWriterOf } = subject.model();
  const shared = {
    at: templatePath(object),
    evidence: [
      { namespace, kind: "Service" },
      { namespace, kind: "Ingress" },
    ],
  };
  const found = arrival
    .gaps()
    .filter(({ reason, fix }) => reason === "node-targets" && fix !== undefined)
    .map(
      ({ reason, why, fix }): RuleFinding => ({
        ...shared,
        reason,
        message: `${describe(object)} can lose requests when a node goes. ${why} ${fix}`,
      }),
    );

  const balancer = slowestBalancer(arrival, profiles);
  // A longer sleep would lengthen the outage, or corrupt the volume.
  if (!balancer || takeover.answer === "no" || soleWriterOf !== undefined) return found;
  const { seconds, profile, why } = balancer;
  const serving = readinessContainers(subject.model());
  const apps = subject.patchedPod().spec.containers.filter((each) => serving.some(({ name }) => name === each.name));
  // A hook that can't be read may wait for long enough.
  const wait = Math.min(...apps.map((app) => waitOf(app) ?? (app.lifecycle?.preStop ? seconds : 0)));
  if (wait >= seconds) return found;
  const message = `${describe(object)} sleeps ${wait} s before it stops, but a cloud load balancer can send to it for ${seconds} s: ${why}. Lengthen its own preStop hook, or annotate it with ${KEY.profile}=${profile} in place of any ${KEY.drain}.`;
  return [...found, { ...shared, reason: "short-drain", message }];
}

function checkGate(subject: Subject): RuleFinding[] {
  const { object, view, namespace } = subject;
  const known = view.namespace(namespace);
  if (!(albTargetsPods(object) || nlbTargetsPods(object)) || known?.labels?.[READINESS_GATE] === "enabled") return [];
  const message = `${describe(object)} uses AWS ip targets, so a rollout can stop old Pods before the load balancer finds the new ones healthy. Label Namespace ${namespace} with ${READINESS_GATE}=enabled.`;
  const finding = { reason: "no-readiness-gate", message, at: ["metadata", "annotations"] };
  return [known ? finding : absence(subject, finding, "A Namespace with that label")];
}

function checkNegs({ object, view, namespace }: Subject): RuleFinding[] {
  if (!/^gce(?:-internal)?$/.test(ingressClass(object))) return [];
  return routesOf(object).flatMap(({ service: name, at }) => {
    const service = view.service(namespace, name);
    if (!service || negs(service).ingress === true) return [];
    const message = `${describe(object)} reaches Service ${name} through node ports, so Google's load balancer can't see its Pods come and go. Annotate the Service with ${NEG}: '{"ingress": true}'.`;
    return [{ reason: "no-neg", message, at, evidence: [{ namespace, kind: "Service", name }] }];
  });
}

export const loadBalancer: CheckRule<"load-balancer"> = {
  id: "load-balancer",
  summary: "A cloud load balancer keeps up with a rollout",
  mode: "audit",
  reads: { keys: [...BALANCER_KEYS, INGRESS_CLASS] },
  kinds: ["Service", "Ingress", ...WORKLOAD_KINDS],
  needs: ["Ingress"],
  check(subject) {
    if (subject.object.kind === "Service") return checkGate(subject);
    return subject.object.kind === "Ingress" ? [...checkGate(subject), ...checkNegs(subject)] : checkWorkload(subject);
  },
};
