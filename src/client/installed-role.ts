// What the installed webhook may read, worked out from RBAC objects. An access review would be exact, but is a write.
import { groupOf, KINDS, type Kind, kindsWhere } from "../kube/kinds.ts";
import type { KubeObject } from "../kube/types.ts";
import type { Api } from "./api.ts";

interface Binding extends KubeObject {
  roleRef?: { name?: string };
  subjects?: { kind?: string; name?: string; namespace?: string }[];
}

interface Rule {
  apiGroups?: string[];
  resources?: string[];
  resourceNames?: string[];
  verbs?: string[];
}

async function rulesOf(api: Api, namespace: string, account: string): Promise<Rule[]> {
  const groups = ["system:authenticated", "system:serviceaccounts", `system:serviceaccounts:${namespace}`];
  const isBound = ({ subjects }: Binding) =>
    subjects?.some(({ kind, name = "", namespace: space }) => {
      if (kind === "ServiceAccount") return name === account && space === namespace;
      return kind === "Group" ? groups.includes(name) : name === `system:serviceaccount:${namespace}:${account}`;
    });
  const bindings = (await api.list<Binding>("ClusterRoleBinding")).filter(isBound);
  const roles = await Promise.all(
    bindings.flatMap(({ roleRef }) =>
      roleRef?.name ? api.find<KubeObject & { rules?: Rule[] }>("ClusterRole", undefined, roleRef.name) : [],
    ),
  );
  return roles.flatMap((role) => role?.rules ?? []);
}

function allows(rules: readonly Rule[], kind: Kind, verb: string): boolean {
  const { apiVersion, plural } = KINDS[kind];
  const names = (list: string[] | undefined, name: string) => list?.includes(name) || list?.includes("*");
  return rules.some(
    ({ apiGroups, resources, resourceNames, verbs }) =>
      !resourceNames?.length && names(apiGroups, groupOf(apiVersion)) && names(resources, plural) && names(verbs, verb),
  );
}

/** The kinds that a webhook with this service account would read, but may not. */
export async function forbiddenKinds(api: Api, namespace: string, account: string): Promise<Kind[]> {
  const rules = await rulesOf(api, namespace, account);
  // No webhook runs without this right, so it has its rights from something other than these roles.
  if (!allows(rules, "Service", "list")) return [];
  // A Pod's owner can be read by its name.
  const isReadable = (kind: Kind) =>
    allows(rules, kind, "list") || (KINDS[kind].template && allows(rules, kind, "get"));
  return kindsWhere(({ webhook }) => webhook && webhook !== "advice").filter((kind) => !isReadable(kind));
}
