import { viewOfFiles } from "../cluster/files.ts";
import type { ReviewContext } from "../engine/finding.ts";
import { groupBy } from "../kube/json.ts";
import { SYSTEM_NAMESPACES } from "../kube/names.ts";
import { DEFAULT_MINOR } from "../kube/objects.ts";
import type { ClusterView } from "../kube/view.ts";
import { Boundary } from "../manifests/boundary.ts";
import { type InputOptions, readInputs } from "../manifests/inputs.ts";
import { nearestNamesakes } from "../manifests/namesakes.ts";
import { realOf } from "../manifests/paths.ts";
import type { Manifest, ManifestSet } from "../manifests/read.ts";
import { STDIN } from "../manifests/sources.ts";
import { loadPolicy } from "../policy/load.ts";
import { UserError } from "../text/errors.ts";
import { list } from "../text/prose.ts";
import { printProblems } from "./output/print.ts";

export interface OfflineOptions extends InputOptions {
  policy?: string;
}

/**
 * Reads the manifests that a command was given, and builds a view of a cluster that holds them. Plain files share one
 * view, so the result of `reviewContextOf` holds only until its next call.
 */
export async function openFiles(
  paths: readonly string[],
  options: OfflineOptions,
  purpose: "check" | "edit" = "check",
): Promise<{ set: ManifestSet; reviewContextOf(manifest: Manifest): ReviewContext }> {
  const refusal = options.policy && new Boundary([options.policy]).refusal(realOf(options.policy));
  if (refusal) throw new UserError(`${options.policy}: cannot read the policy: it leads to a path ${refusal}`);
  const policy = await loadPolicy(options.policy);
  const set = await readInputs(paths, options, purpose);
  printProblems([...set.unchecked, ...set.warnings], "warning");
  printProblems(set.notes, "note");
  // Most likely the command before the pipe failed, or the path is wrong, and that must not pass for a clean run.
  if (
    set.sources.length + set.problems.length + set.unchecked.length + (purpose === "edit" ? set.notes.length : 0) ===
    0
  ) {
    set.problems.push({
      message: `there are no Kubernetes objects in ${list(paths.map((path) => (path === "-" ? STDIN : path)))}`,
    });
  }
  const minor = options.kubernetesVersion ?? DEFAULT_MINOR;
  const now = Date.now();
  const contextOf = (view: ClusterView): ReviewContext => ({
    policy,
    view,
    minor,
    now,
    excluded: SYSTEM_NAMESPACES,
    wholeSet: true,
  });
  // Two overlays or charts can hold the same names, so each sees only itself and the plain files. Those see everything.
  const rendererOf = ({ kustomization, chart, file }: Manifest) => ((kustomization ?? chart) ? file : undefined);
  const groups = groupBy(set.manifests, rendererOf);
  const plain = groups.get(undefined) ?? [];
  const view = viewOfFiles([...set.manifests.filter(rendererOf), ...plain]);
  const context = contextOf(view);
  const contexts = new Map(
    [...groups].flatMap(([key, own]) => (key === undefined ? [] : [[key, contextOf(viewOfFiles([...plain, ...own]))]])),
  );
  const nearestTo = nearestNamesakes(plain);
  let inView: { file?: string; namesakes: Manifest[] } = { namesakes: [] };
  function reviewContextOf(manifest: Manifest): ReviewContext {
    const own = contexts.get(rendererOf(manifest) ?? "");
    if (own || manifest.file === inView.file) return own ?? context;
    const namesakes = nearestTo(manifest.file);
    for (const [index, each] of namesakes.entries()) if (each !== inView.namesakes[index]) view.put(each.object);
    inView = { file: manifest.file, namesakes };
    return context;
  }
  return { set, reviewContextOf };
}
