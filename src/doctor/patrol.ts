import { INSTALL_NAMESPACE } from "../kube/names.ts";
import { hasLabels } from "../kube/selectors.ts";
import type { Service, Workload } from "../kube/types.ts";
import { PATROL } from "../patrol/names.ts";
import { list } from "../text/prose.ts";
import { fail, type Install, ok, type Result, warn } from "./result.ts";
import { accountOf, isLimited, lacking, type Right } from "./rights.ts";

const TO_REPORT: Right[] = [
  ["watch", "pods", ""],
  ["list", "events", ""],
  ["create", "events", ""],
  ["patch", "events", ""],
];
const TO_REPAIR: Right[] = [
  ["patch", "deployments", "apps"],
  ["delete", "pods", ""],
];

export async function checkPatrol({ api, mutating }: Install): Promise<Result> {
  const { namespace = INSTALL_NAMESPACE, name = "softlanding" } = mutating.clientConfig.service ?? {};
  const deployment = await api.find<Workload>("Deployment", namespace, PATROL);
  if (!deployment) return ok("patrol is turned off, so only softlanding audit finds stranded and missed Pods.");

  const { metadata, spec } = deployment.spec.template;
  const selector = (await api.find<Service>("Service", namespace, name))?.spec?.selector;
  if (selector && hasLabels(metadata?.labels, selector))
    return fail(
      `The webhook's Service ${name} selects patrol's Pods too.`,
      `Give them the label app.kubernetes.io/name=${PATROL}, and keep your own labels from replacing it.`,
    );

  const account = accountOf(deployment);
  const repairs = spec.containers.some(({ args }) => args?.includes("--repair"));
  const missing = await lacking(api, namespace, account, repairs ? [...TO_REPORT, ...TO_REPAIR] : TO_REPORT);
  if (missing.length > 0)
    return fail(
      `patrol's account ${account} may not ${list(missing, "or")}.`,
      `Apply the install again${repairs ? ", with the repair component or patrol.repair=true" : ""}.`,
    );
  if (deployment.spec.replicas === 0)
    return warn("patrol is scaled to 0.", `Run kubectl scale deployment/${PATROL} -n ${namespace} --replicas=1.`);
  // Patrol's readiness probe fails if it has not finished a round recently.
  if (!deployment.status?.availableReplicas)
    return fail(
      "patrol is not Ready: it is not running, or it has not finished a round lately.",
      `See why with kubectl describe pods -n ${namespace} -l app.kubernetes.io/name=${PATROL}, and in its log.`,
    );
  if ((deployment.spec.replicas ?? 1) > 1)
    return warn(
      "patrol has several replicas, which do the same work and each keep their own count of repairs.",
      `Run kubectl scale deployment/${PATROL} -n ${namespace} --replicas=1.`,
    );
  if (repairs && !(await isLimited(api, PATROL, namespace, account)))
    return warn(
      `No ValidatingAdmissionPolicy limits patrol's account ${account}, so it can change the image of any workload.`,
      "On Kubernetes 1.30 or later, apply the install again.",
    );
  return ok(`patrol finishes its rounds, with repair ${repairs ? "on" : "off"}.`);
}
