import { unlessForbidden } from "../client/api.ts";
import type { Registration } from "../client/install.ts";
import { installedPolicy } from "../client/installed-policy.ts";
import { DETACHED, isDetached, isOverdue } from "../eviction/hold.ts";
import { EVICTION_WEBHOOK, RULE } from "../eviction/names.ts";
import { probeEvictions } from "../eviction/probe.ts";
import { equal } from "../kube/json.ts";
import { nameOf, namespaceOf } from "../kube/objects.ts";
import type { Workload } from "../kube/types.ts";
import { list } from "../text/prose.ts";
import { checkDeleteRight, POLICY, REINSTALL } from "./delete-right.ts";
import { coveredNamespaces, NOT_REACHED } from "./dry-runs.ts";
import { fail, type Install, ok, type Result, skipped, warn } from "./result.ts";
import { accountOf, isLimited, lacking, type Right } from "./rights.ts";

const RIGHTS: Right[] = [
  ["get", "pods", ""],
  ["watch", "pods", ""],
  ["patch", "pods", ""],
  ["create", "pods/eviction", ""],
  ["create", "events", ""],
  ["get", "nodes", ""],
  ["list", "poddisruptionbudgets", "policy"],
  ["list", "validatingwebhookconfigurations", "admissionregistration.k8s.io"],
];
/** Without the component nothing cleans up, so every detached Pod is left behind. */
async function checkLeftBehind({ api, evicting }: Install): Promise<Result | undefined> {
  const labelled = (await api.list("Pod", undefined, { labelSelector: DETACHED }).catch(unlessForbidden)) ?? [];
  const detached = labelled.filter((pod) => isDetached(pod) && !pod.metadata?.deletionTimestamp);
  if (detached.length === 0) return undefined;
  const { timeout } = (await installedPolicy(api)).policy.rules[RULE];
  const left = detached.filter((pod) => !evicting || isOverdue(pod, timeout, Date.now()));
  if (left.length === 0) return undefined;
  return fail(
    `Left detached from their ReplicaSet, where no rollout replaces them: ${list(left.map((pod) => `${namespaceOf(pod)}/${nameOf(pod)}`))}.`,
    `${evicting ? "See why in the webhook's log. " : ""}Delete each of these Pods once its Deployment has another that is Ready.`,
  );
}

function checkRegistration({ validating }: Install, evicting: Registration & { failurePolicy?: string }) {
  if (evicting.failurePolicy !== "Ignore")
    return fail(
      `${EVICTION_WEBHOOK} blocks node drains while softlanding is down.`,
      "Set its failurePolicy to Ignore.",
    );
  if (equal(evicting.namespaceSelector, validating.namespaceSelector)) return undefined;
  return warn(
    `${EVICTION_WEBHOOK} covers other Namespaces than ${validating.name}.`,
    `Give both webhooks of ${validating.configuration} the same namespaceSelector.`,
  );
}

async function checkAccount({ api }: Install, { clientConfig }: Registration): Promise<Result | undefined> {
  if (!clientConfig.service) return undefined;
  const { namespace, name } = clientConfig.service;
  const deployment = await api.find<Workload>("Deployment", namespace, name);
  const account = deployment ? accountOf(deployment) : name;
  const missing = await lacking(api, namespace, account, RIGHTS);
  if (missing.length > 0)
    return fail(`The account ${account} may not ${list(missing, "or", RIGHTS.length)}.`, REINSTALL);
  if (!(await isLimited(api, POLICY, namespace, account)))
    return fail(
      `The ValidatingAdmissionPolicy ${POLICY} does not limit the account ${account}, so it can change the image of any Pod.`,
      REINSTALL,
    );
  return checkDeleteRight(api, namespace, account);
}

async function checkAnswer(install: Install): Promise<Result> {
  const [namespace] = await coveredNamespaces(install);
  if (namespace === undefined) return skipped("There is no covered Namespace to try it in.");
  const { answered, mode, refusal } = await probeEvictions(install.api, namespace);
  const what = `a dry run of an eviction in ${namespace}`;
  if (!answered)
    return refusal && refusal.status !== 404
      ? warn(`Something else refused ${what}: ${refusal.message}`, "Choose another Namespace with -n.")
      : fail(`The webhook did not answer ${what}.`, NOT_REACHED);
  if (mode === undefined) return fail("The server runs without --replace-first, so it holds no eviction.", REINSTALL);
  if (mode === "enforce") return ok(`The webhook judges ${what}, and no Pod is left detached.`);
  return warn(
    `${RULE} is in ${mode} mode, so it holds no eviction.`,
    `Set rules.${RULE}.mode to enforce in the policy.`,
  );
}

export async function checkReplaceFirst(install: Install): Promise<Result> {
  const { evicting } = install;
  if (!evicting)
    return (
      (await checkLeftBehind(install)) ??
      ok(`${RULE} is not installed, so a node drain can evict a Deployment's last Ready Pod.`)
    );
  return (
    (await checkAccount(install, evicting)) ??
    (await checkLeftBehind(install)) ??
    checkRegistration(install, evicting) ??
    checkAnswer(install)
  );
}
