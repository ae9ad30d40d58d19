// How to tell that files belong to a kustomization. The rest of this folder is loaded only if they do.
import { existsSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { isObject, type JsonObject } from "../../kube/json.ts";
import { isWorkload, templateOf, templatePath } from "../../kube/objects.ts";
import type { KubeObject } from "../../kube/types.ts";

const NAMES = ["kustomization.yaml", "kustomization.yml", "Kustomization"];

export const isKustomization = (file: string) => NAMES.includes(basename(file));

export function kustomizationIn(folder: string): string | undefined {
  return NAMES.map((name) => join(folder, name)).find((file) => existsSync(file) && statSync(file).isFile());
}

/** Whether an object lacks what Kubernetes requires of it, as a patch usually does. Its shape may be anything. */
export function isPartial(object: KubeObject): boolean {
  const { spec: given, $patch } = object as JsonObject;
  const spec = isObject(given) ? given : {};
  if ($patch !== undefined) return true;
  if (object.kind === "Service") return !spec.ports && !spec.externalName && spec.clusterIP !== "None";
  if (!templatePath(object)) return false;
  const containers: unknown = templateOf(object)?.spec?.containers;
  if (!Array.isArray(containers) || containers.some((container) => !container?.image)) return true;
  return isWorkload(object) && !spec.selector;
}
