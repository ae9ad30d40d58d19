import { awsIpTargetsOf, BALANCER_KEYS, GATE_LABELS, NEG, negs } from "../../ecosystem/cloud-balancers.ts";
import { routesOf } from "../../ecosystem/ingress-controllers.ts";
import { spotNotice } from "../../ecosystem/spot.ts";
import { waitOf } from "../../ecosystem/waits.ts";
import { KEY } from "../../kube/names.ts";
import { describe, nameOf, templatePath, WORKLOAD_KINDS } from "../../kube/objects.ts";
import { routeBackendsOf, routeBackendsTo } from "../../kube/route-backends.ts";
import { INGRESS_CLASS, ingressClass } from "../../kube/routes.ts";
import { slowestBalancer } from "../../workload/arrival.ts";
import { readinessContainers } from "../../workload/layout.ts";
import type { CheckRule, RuleFinding, Subject } from "../rule.ts";
import { absence } from "./shared/subjects.ts";

/** The shortest sleep of the containers that serve, once patched. A hook that can't be read may sleep long enough. */
function shortestSleep(subject: Subject): number {
  const serving = readinessContainers(subject.model());
  const apps = subject.patchedPod().spec.containers.filter((each) => serving.some(({ name }) => name === each.name));
  return Math.min(...apps.map((app) => waitOf(app) ?? (app.lifecycle?.preStop ? Number.POSITIVE_INFINITY : 0)));
}

/** False where a longer sleep would lengthen the outage, or let two Pods write to one volume. */
function maySleepLonger(subject: Subject): boolean {
  const { sleep, takeover } = subject.model();
  return sleep.answer === "helps" && takeover.answer !== "no";
}

function checkNodeTargets(subject: Subject): RuleFinding[] {
  const name = describe(subject.object);
  return subject
    .model()
    .arrival.gaps()
    .flatMap(({ reason, why, fix, coveredBy }) => {
      if (reason === "node-targets" && fix)
        return { reason, message: `${name} can lose requests when a node goes. ${why} ${fix}` };
      if (coveredBy === undefined || !maySleepLonger(subject)) return [];
      const sleep = shortestSleep(subject);
      if (sleep >= coveredBy) return [];
      const message = `${name} sleeps ${sleep} s before it stops, which can lose requests. ${why} Lengthen its own preStop hook, or annotate it with ${KEY.drain}=${coveredBy}.`;
      return { reason, message: fix ? `${message} Or send to Pods instead: ${fix}` : message };
    });
}

function checkSleep(subject: Subject): RuleFinding[] {
  const balancer = slowestBalancer(subject.model().arrival, subject.profiles);
  if (!balancer || !maySleepLonger(subject)) return [];
  const { seconds, profile, why } = balancer;
  const sleep = shortestSleep(subject);
  if (sleep >= seconds) return [];
  const notice = spotNotice(subject.patchedPod().spec);
  const onSpot =
    notice !== undefined && notice <= seconds
      ? ` A Spot node that is reclaimed gives only ${notice} s, and would then kill the app during that sleep.`
      : "";
  const message = `${describe(subject.object)} sleeps ${sleep} s before it stops, but a cloud load balancer can send to it for ${seconds} s: ${why}. Lengthen its own preStop hook, or annotate it with ${KEY.profile}=${profile} in place of any ${KEY.drain}.${onSpot}`;
  return [{ reason: "short-drain", message }];
}

function checkWorkload(subject: Subject): RuleFinding[] {
  const { object, namespace } = subject;
  const evidence = ["Service", "Ingress"].map((kind) => ({ namespace, kind }));
  const findings = [...checkNodeTargets(subject), ...checkSleep(subject)];
  return findings.map((finding) => ({ ...finding, at: templatePath(object), evidence }));
}

function checkGate(subject: Subject): RuleFinding[] {
  const { object, view, namespace } = subject;
  const backends =
    object.kind === "Service"
      ? routeBackendsTo(view, namespace, nameOf(object))
      : routesOf(object).flatMap((route) => routeBackendsOf(route, view));
  const targets = awsIpTargetsOf(object, backends);
  if (!targets) return [];
  const known = view.namespace(namespace);
  const labels = targets.controller ? [GATE_LABELS[targets.controller]] : Object.values(GATE_LABELS);
  if (labels.some((label) => known?.labels?.[label] === "enabled")) return [];
  const advice = labels.map((label) => `${label}=enabled`).join(", or in EKS Auto Mode with ");
  const message = `${describe(object)} uses AWS ip targets, so a rollout can stop old Pods before the load balancer finds the new ones healthy. Label Namespace ${namespace} with ${advice}.`;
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
  reads: { keys: [...BALANCER_KEYS, INGRESS_CLASS], serviceFields: ["externalTrafficPolicy", "loadBalancerClass"] },
  kinds: ["Service", "Ingress", ...WORKLOAD_KINDS],
  needs: ["Ingress"],
  check(subject) {
    if (subject.object.kind === "Service") return checkGate(subject);
    return subject.object.kind === "Ingress" ? [...checkGate(subject), ...checkNegs(subject)] : checkWorkload(subject);
  },
};
