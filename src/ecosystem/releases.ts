import { specManagers, templateManagers, writersOf } from "../kube/authorship.ts";
import { controllerOf } from "../kube/objects.ts";
import type { Origin } from "../kube/summary.ts";
import type { KubeObject, Metadata } from "../kube/types.ts";
import { quote } from "../text/printable.ts";

function argoApplication(metadata: Metadata | undefined): string | undefined {
  return (
    metadata?.annotations?.["argocd.argoproj.io/tracking-id"]?.split(":")[0] ??
    metadata?.labels?.["argocd.argoproj.io/instance"]
  );
}

const FLUX_NAME = "kustomize.toolkit.fluxcd.io/name";
const FLUX_NAMESPACE = "kustomize.toolkit.fluxcd.io/namespace";

const INSTANCE = "app.kubernetes.io/instance";

export const RELEASE_KEYS = [
  INSTANCE,
  "argocd.argoproj.io/tracking-id",
  "argocd.argoproj.io/instance",
  "meta.helm.sh/release-name",
  FLUX_NAME,
  FLUX_NAMESPACE,
];

/** The Helm release, Argo CD application or Flux Kustomization that an object belongs to, in words. */
export function releaseOf(metadata: Metadata | undefined): string | undefined {
  const application = argoApplication(metadata);
  if (application) return `Argo CD application ${application}`;
  const [space, kustomization] = [metadata?.labels?.[FLUX_NAMESPACE], metadata?.labels?.[FLUX_NAME]];
  if (kustomization) return `Flux Kustomization ${space ? `${space}/` : ""}${kustomization}`;
  const release = metadata?.annotations?.["meta.helm.sh/release-name"];
  return release ? `Helm release ${release}` : undefined;
}

const BY_HAND = /^(?:kubectl(?:-.*)?|before-first-apply|softlanding|)(?:\.exe)?$/i;
/** Argo CD's field managers and service accounts, which have other prefixes on OpenShift and in other clusters. */
const ARGO_CD = /argocd-(?:application-controller|controller|manager)$/;
const ORDERED = /^(?:helm|helm-controller|kustomize-controller)(?:\.exe)?$/i;

/** Pulumi and Crossplane give each object its own field manager, by adding a suffix to the tool's name. */
const PER_OBJECT_MANAGER = /^(?:pulumi-kubernetes(?=-)|provider-kubernetes(?=\/))/;

const toolOf = (manager: string) => PER_OBJECT_MANAGER.exec(manager)?.[0] ?? manager;

/** The tools that wrote an object's spec, by its field managers. Any but kubectl is assumed to apply sets of objects. */
export function toolsOf(object: KubeObject): string[] {
  const managers = specManagers(object).map(({ manager }) => toolOf(String(manager ?? "")));
  return [...new Set(managers)].filter((manager) => !BY_HAND.test(manager));
}

export function originOf(object: KubeObject): Origin | undefined {
  const { metadata } = object;
  const [release, instance] = [releaseOf(metadata), metadata?.labels?.[INSTANCE]];
  // A Pod's manager is its controller.
  const managers = controllerOf(metadata) && object.kind === "Pod" ? [] : toolsOf(object);
  return release || instance || managers.length > 0 ? { release, instance, managers } : undefined;
}

/** Names the release that both objects belong to, if any. Its tool may be about to update the other object too. */
export function sharedRelease(
  { object, old, user }: { object: KubeObject; old: KubeObject | undefined; user: string | undefined },
  other: Origin | undefined,
): string | undefined {
  if (!other) return undefined;
  const own = originOf(object);
  if (own?.release || other.release) return own?.release === other.release ? other.release : undefined;
  const writers = writersOf(object, old).map(toolOf);
  if (other.instance && own?.instance === other.instance && [user ?? "", ...writers].some((each) => ARGO_CD.test(each)))
    return `Argo CD application ${other.instance}`;
  const tool = writers.find((writer) => other.managers.includes(writer));
  return tool && `what ${quote(tool)} applies`;
}

/** Whether Helm, Argo CD or Flux applies an object. Operators copy their labels, but may create the Service last. */
export function sendsServicesFirst(object: KubeObject): boolean {
  const { metadata } = object;
  if (controllerOf(metadata)) return false;
  const labels = metadata?.labels;
  const tool = labels?.["app.kubernetes.io/managed-by"] ?? labels?.heritage;
  if (tool?.toLowerCase() === "helm" || labels?.["helm.sh/chart"] || releaseOf(metadata)) return true;
  return toolsOf(object).some((manager) => ORDERED.test(manager) || ARGO_CD.test(manager));
}

/** Flux removes what kubectl adds under any other field manager. For a restart, that means a second rollout. */
export function lastingFlag(release: string | undefined): string {
  return release?.startsWith("Flux ") ? " --field-manager=flux-client-side-apply" : "";
}

/** A Pod or Job that `helm test` runs once. It often carries the chart's labels, and serves nothing. */
export function isHelmTest(metadata: Metadata | undefined): boolean {
  return /(?:^|,)\s*test(?:-success|-failure)?\s*(?:,|$)/.test(metadata?.annotations?.["helm.sh/hook"] ?? "");
}

/**
 * Writers that compare only the fields of their own manifest with what is stored: kubectl's commands, Helm, `drill`,
 * and the manager that the API server assigns to fields older than the first server-side apply.
 */
const TOLERANT = /^(?:kubectl(?:-.*)?|helm|softlanding|before-first-apply)(?:\.exe)?$/i;

/** True if every writer of a Deployment is known to accept a patched template. Other tools may report endless drift. */
export function toleratesPatches(deployment: KubeObject, user: string | undefined): boolean {
  const { metadata } = deployment;
  // Unlike field managers, these marks are also present in files.
  const tracked =
    controllerOf(metadata) ??
    argoApplication(metadata) ??
    metadata?.labels?.[FLUX_NAME] ??
    metadata?.labels?.["helm.toolkit.fluxcd.io/name"];
  // Argo CD writes some objects through kubectl's code, under kubectl's name.
  if (tracked || user?.endsWith(":argocd-application-controller")) return false;
  return templateManagers(deployment).every((manager) => TOLERANT.test(manager));
}
