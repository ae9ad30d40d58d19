import { groupOf, KINDS, type Kind } from "../kube/kinds.ts";

export { isKind, type Kind } from "../kube/kinds.ts";
export type Query = Record<string, string | number | boolean | undefined>;

export function resourceOf(kind: Kind): { apiVersion: string; plural: string } {
  const { apiVersion, plural } = KINDS[kind];
  return { apiVersion, plural };
}

export function withQuery(path: string, query: Query): string {
  const pairs = Object.entries(query).flatMap(([key, value]): [string, string][] =>
    value === undefined || value === "" ? [] : [[key, String(value)]],
  );
  return pairs.length === 0 ? path : `${path}${path.includes("?") ? "&" : "?"}${new URLSearchParams(pairs)}`;
}

/** The URL path of a list or an object. A cluster-scoped kind ignores the Namespace. */
export function pathOf(kind: Kind, namespace?: string, name?: string): string {
  const { apiVersion, plural, clusterScoped } = KINDS[kind];
  const prefix = `/${groupOf(apiVersion) === "" ? "api" : "apis"}/${apiVersion}`;
  const scope = namespace === undefined || clusterScoped ? "" : `/namespaces/${encodeURIComponent(namespace)}`;
  return `${prefix}${scope}/${plural}${name === undefined ? "" : `/${encodeURIComponent(name)}`}`;
}
