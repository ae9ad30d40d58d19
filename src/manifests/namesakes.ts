// Folders or files for dev and prod often hold objects of the same name. Each file is checked with the nearest of them.
import { resolve, sep } from "node:path";
import { groupBy } from "../kube/json.ts";
import { nameOf, namespaceOf } from "../kube/objects.ts";
import type { Manifest } from "./read.ts";

const segmentsOf = (file: string) => resolve(file).split(sep);

function sharedDepth(a: readonly string[], b: readonly string[]): number {
  const differs = a.findIndex((segment, index) => segment !== b[index]);
  return differs < 0 ? a.length : differs;
}

/** Returns a function that picks, from each set of namesakes, the one nearest to a file. Of equals it picks the last. */
export function nearestNamesakes(manifests: readonly Manifest[]): (file: string) => Manifest[] {
  const byName = groupBy(manifests, ({ object }) => `${object.kind} ${namespaceOf(object)}/${nameOf(object)}`);
  const sets = [...byName.values()]
    .filter((set) => set.some(({ file }) => file !== set[0]?.file))
    .map((set) => set.map((manifest) => ({ manifest, path: segmentsOf(manifest.file) })));
  return (file) => {
    const from = segmentsOf(file);
    return sets.map((set) => {
      const depths = set.map(({ path }) => sharedDepth(from, path));
      return set[depths.lastIndexOf(Math.max(...depths))]?.manifest as Manifest;
    });
  };
}
