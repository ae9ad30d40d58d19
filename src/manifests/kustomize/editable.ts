import { nameOf, templateOf } from "../../kube/objects.ts";
import { hasLastingSource } from "../../kube/storage.ts";
import type { KubeObject } from "../../kube/types.ts";
import type { Boundary } from "../boundary.ts";
import { isWithin, shown } from "../paths.ts";
import { emptySet, joinSets, type ManifestSet, type Part } from "../read.ts";
import { closureOf, type Patch } from "./catalog.ts";
import { assignRoles } from "./roles.ts";

/** The fields that our edits write or depend on. A hook or probe merged from two files has two handlers, which is refused. */
const OVERLAP = /lifecycle|Probe|terminationGracePeriodSeconds|containerPort|\/ports|softlanding\.dev/;
/** Kubernetes' volume sources that outlive a Pod. */
const ADDS_STORAGE =
  /\b(?:persistentVolumeClaim|hostPath|nfs|csi|iscsi|fc|rbd|cephfs|glusterfs|cinder|flocker|quobyte|scaleIO|storageos|azure(?:Disk|File)|awsElasticBlockStore|\w+PersistentDisk|(?:flex|portworx|vsphere)Volume)\b/;
/** What can turn a workload that has such a volume into a sole writer, which a sleep would corrupt. */
const MAKES_SOLE_WRITER = /replicas|readOnly\b|volumeMounts|volumeDevices/;

function collides({ text }: Patch, object: KubeObject): boolean {
  if (OVERLAP.test(text) || ADDS_STORAGE.test(text)) return true;
  return MAKES_SOLE_WRITER.test(text) && Boolean(templateOf(object)?.spec.volumes?.some(hasLastingSource));
}

/** True if in doubt: a target may be a pattern or a selector, and an overlay may have added a prefix to the name. */
function mayApply({ text, target }: Patch, object: KubeObject): boolean {
  const fits = (wanted: unknown, actual: string) =>
    typeof wanted !== "string" || /[^\w-]/.test(wanted) || wanted.includes(actual);
  const [kind, name] = [object.kind ?? "", nameOf(object)];
  return target ? fits(target.kind, kind) && fits(target.name, name) : text.includes(kind) && text.includes(name);
}

/** The files that may be edited in a project that may use Kustomize: whole resources, and never a patch. */
export function onlyEditable(parts: readonly Part[], boundary: Boundary): ManifestSet {
  const { files, all } = assignRoles(parts, boundary, true);
  const closures = all.map(closureOf);
  const given = new Set(files.map(({ real }) => real));
  const messages = emptySet();

  const sets = files.flatMap(({ source: { file }, set, real, role, owners }): ManifestSet[] => {
    const note = (message: string) => messages.notes.push({ file, message });
    // An unread kustomization may list this file as a patch.
    const unread = all.find(({ problem, folder }) => problem && isWithin(folder, real))?.problem;
    if (unread && !messages.problems.includes(unread)) messages.problems.push(unread);
    if (role === "patch" || role === "leftover")
      note(`this ${role === "patch" ? "is" : "looks like"} a Kustomize patch, so it is left as it is`);
    if (
      role === "kustomization" &&
      owners.flatMap(closureOf).some(({ resources }) => resources.some((each) => !given.has(each)))
    )
      note("some of its resources are outside these paths, and are left as they are: name their folder too");
    if (role === "input" && set.manifests.length > 0) note("Kustomize reads this as data, so it is left as it is");
    if (unread || (role !== "resource" && role !== "unrelated")) return [];

    const overlays = closures.filter((closure) => owners.some((owner) => closure.includes(owner)));
    const patches = overlays.flat().flatMap(({ patches }) => patches);
    const manifests = set.manifests.map((manifest) => {
      const patch = patches.find((each) => mayApply(each, manifest.object) && collides(each, manifest.object));
      return patch ? { ...manifest, patchedBy: shown(patch.file) } : manifest;
    });
    return [{ ...set, manifests }];
  });
  return joinSets([...sets, messages]);
}
