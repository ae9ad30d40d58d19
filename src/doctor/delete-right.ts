// The right to delete Pods, which replace-first needs on OpenShift and must never be able to use.
import { type Api, unlessForbidden } from "../client/api.ts";
import { isOpenShift } from "../ecosystem/openshift.ts";
import { list } from "../text/prose.ts";
import { fail, type Result } from "./result.ts";
import { lacking, type Right } from "./rights.ts";

export const POLICY = "softlanding-replace-first";
export const REINSTALL = "Apply the install again, with the replace-first component or replaceFirst=true.";
/** What the admission plugin OwnerReferencesPermissionEnforcement asks of an account that changes a Pod's owner. */
const OWNER_RIGHTS: Right[] = [
  ["delete", "pods", ""],
  ["update", "deployments/finalizers", "apps"],
  ["update", "replicasets/finalizers", "apps"],
];
const NO_DELETE = "request.operation != 'DELETE'";

/** Whether the policy denies every DELETE of a Pod: it matches them all, and nothing narrows it or its binding. */
async function deniesDelete(api: Api): Promise<boolean> {
  type Match = { resourceRules?: Record<string, string[]>[] } & Record<string, unknown>;
  type Spec = { matchConstraints?: Match; matchResources?: Match; matchConditions?: unknown[]; policyName?: string };
  const [policy, binding] = await Promise.all(
    ["validatingadmissionpolicies", "validatingadmissionpolicybindings"].map((plural) =>
      api.call<{ spec: Spec & { validations?: { expression: string }[] } }>(
        `/apis/admissionregistration.k8s.io/v1/${plural}/${POLICY}`,
      ),
    ),
  );
  const isNarrowed = (match: Match | undefined) =>
    ["namespaceSelector", "objectSelector", "excludeResourceRules"].some(
      (key) => Object.keys(match?.[key] ?? {}).length > 0,
    );
  const matchesDelete = (match: Match | undefined) =>
    match?.resourceRules?.some(
      ({ resources, operations, resourceNames }) =>
        resources?.includes("pods") &&
        operations?.some((each) => each === "DELETE" || each === "*") &&
        !resourceNames?.length,
    );
  const { matchConstraints, matchConditions, validations } = policy?.spec ?? {};
  const { matchResources, policyName } = binding?.spec ?? {};
  return Boolean(
    policyName === POLICY &&
      matchConditions?.length === 1 &&
      matchesDelete(matchConstraints) &&
      (!matchResources?.resourceRules?.length || matchesDelete(matchResources)) &&
      ![matchConstraints, matchResources].some(isNarrowed) &&
      validations?.some(({ expression }) => expression.trim() === NO_DELETE),
  );
}

/** OpenShift demands the right to delete Pods, and wherever it is granted the policy has to keep it from being used. */
export async function checkDeleteRight(api: Api, namespace: string, account: string): Promise<Result | undefined> {
  const missing = await lacking(api, namespace, account, OWNER_RIGHTS);
  if (!missing.includes("delete pods") && !(await deniesDelete(api)))
    return fail(
      `The account ${account} may delete any Pod, and the ValidatingAdmissionPolicy ${POLICY} does not deny that.`,
      REINSTALL,
    );
  const home =
    missing.length > 0 ? await api.find("Namespace", undefined, namespace).catch(unlessForbidden) : undefined;
  if (!isOpenShift(home?.metadata)) return undefined;
  return fail(
    `On OpenShift no Pod can be detached, because the account ${account} may not ${list(missing, "or")}.`,
    "Add the component replace-first-delete, or set replaceFirstDelete=true.",
  );
}
