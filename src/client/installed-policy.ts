import { INSTALL_NAMESPACE } from "../kube/names.ts";
import { formatLabels } from "../kube/selectors.ts";
import type { KubeObject, Service } from "../kube/types.ts";
import { DEFAULT_POLICY, POLICY_KEY, type Policy } from "../policy/policy.ts";
import { messageOf, UserError } from "../text/errors.ts";
import { type Api, hasStatus, unlessForbidden } from "./api.ts";
import { isOurs, registrations } from "./install.ts";

const USUAL_NAME = "softlanding-policy";

interface Volume {
  configMap?: { name?: string };
  secret?: { secretName?: string };
}

interface WebhookDeployment extends KubeObject {
  spec?: { template?: { spec?: { serviceAccountName?: string; volumes?: Volume[] } } };
}

/** The Deployment behind the webhook's Service. */
export async function installedDeployment(
  api: Api,
  { namespace, name }: { namespace: string; name: string },
): Promise<WebhookDeployment | undefined> {
  const selector = (await api.find<Service>("Service", namespace, name))?.spec?.selector;
  if (!selector) return undefined;
  return (await api.list<WebhookDeployment>("Deployment", namespace, { labelSelector: formatLabels(selector) }))[0];
}

export class InvalidStoredPolicy extends UserError {}

export type StoredPolicy =
  { where: string; text: string } | { missing: "forbidden" | "config-map" | "key"; why: string; isMounted: boolean };

/** The text of the policy in a cluster's ConfigMap, or why there is none. */
export async function storedPolicy(api: Api): Promise<StoredPolicy> {
  const service = (await registrations(api, "Mutating").catch(unlessForbidden))?.find(isOurs)?.clientConfig.service;
  const namespace = service?.namespace ?? INSTALL_NAMESPACE;
  const deployment = service && (await installedDeployment(api, service).catch(unlessForbidden));
  // A kustomization can rename the ConfigMap that the webhook's Pods mount.
  const mounted = deployment?.spec?.template?.spec?.volumes?.find((each) => each.configMap)?.configMap?.name;
  const name = mounted ?? USUAL_NAME;
  const where = `ConfigMap ${namespace}/${name}`;
  const isMounted = mounted !== undefined;
  try {
    const path = `/api/v1/namespaces/${encodeURIComponent(namespace)}/configmaps/${encodeURIComponent(name)}`;
    const text = (await api.call<{ data?: Record<string, string> }>(path)).data?.[POLICY_KEY];
    return text === undefined ? { missing: "key", why: `${where} has no ${POLICY_KEY}`, isMounted } : { where, text };
  } catch (error) {
    if (hasStatus(error, 403)) return { missing: "forbidden", why: `you may not read ${where}`, isMounted };
    if (hasStatus(error, 404)) return { missing: "config-map", why: `there is no ${where}`, isMounted };
    throw error;
  }
}

/**
 * The policy that a cluster's webhook runs with. `which` describes it for the user, and `isKnown` is false where the
 * default policy only stands in for one that could not be found or read.
 */
export async function installedPolicy(api: Api): Promise<{ policy: Policy; which: string; isKnown: boolean }> {
  const stored = await storedPolicy(api);
  if ("missing" in stored)
    return { policy: DEFAULT_POLICY, which: `the default policy, since ${stored.why}`, isKnown: false };
  const { parsePolicy } = await import("../policy/parse.ts");
  try {
    return {
      policy: parsePolicy(stored.text, stored.where),
      which: `the cluster's policy, from ${stored.where}`,
      isKnown: true,
    };
  } catch (error) {
    const advice = "The cluster's policy cannot be used: fix it, or give one with --policy.";
    throw new InvalidStoredPolicy(`${messageOf(error)}\n${advice}`);
  }
}
