import { dirname } from "node:path";
import { groupBy } from "../../kube/json.ts";
import type { Boundary } from "../boundary.ts";
import { foldersAbove, isWithin, realOf } from "../paths.ts";
import type { Part } from "../read.ts";
import { STDIN } from "../sources.ts";
import { Catalog, type Kustomization } from "./catalog.ts";
import { searchProject } from "./search.ts";
import { isKustomization } from "./signs.ts";

/** What a file is to Kustomize. A leftover looks like a patch, in the folder of a kustomization that does not list it. */
export type Role = "kustomization" | "patch" | "resource" | "input" | "leftover" | "unrelated";

export interface FileWithRole extends Part {
  real: string;
  role: Role;
  /** The kustomizations that give it that role. */
  owners: Kustomization[];
}

/** Works out each file's role. With `everywhere`, overlays anywhere in the project are read too. */
export function assignRoles(
  parts: readonly Part[],
  boundary: Boundary,
  everywhere: boolean,
): { files: FileWithRole[]; all: Kustomization[] } {
  const catalog = new Catalog(boundary);
  const onDisk = parts.filter(({ source }) => source.file !== STDIN);
  const around = ({ source }: Part) => [...foldersAbove(source.file), ...foldersAbove(realOf(source.file))];
  for (const folder of new Set(onDisk.flatMap(around))) catalog.open(folder);
  const sought = onDisk.filter(({ partial }) => partial || everywhere);
  searchProject(
    sought.map(({ source }) => realOf(source.file)),
    catalog,
  );

  const { all } = catalog;
  const index = (filesOf: (each: Kustomization) => string[]) => {
    const uses = groupBy(
      all.flatMap((owner) => filesOf(owner).map((file) => ({ file, owner }))),
      ({ file }) => file,
    );
    return (file: string) => (uses.get(file) ?? []).map(({ owner }) => owner);
  };
  const asPatch = index(({ patches }) => patches.map(({ file }) => file));
  const asResource = index(({ resources }) => resources);
  const asInput = index(({ inputs }) => inputs);

  const files = parts.map((part): FileWithRole => {
    const { file } = part.source;
    const real = realOf(file);
    const roles: [Role, Kustomization[]][] = [
      ["kustomization", isKustomization(file) ? [catalog.open(dirname(file)) ?? []].flat() : []],
      ["patch", asPatch(real)],
      ["resource", asResource(real)],
      ["input", [real, ...foldersAbove(real)].flatMap(asInput)],
      ["leftover", part.partial && file !== STDIN ? all.filter(({ folder }) => isWithin(folder, real)) : []],
    ];
    const [role, owners] = roles.find(([, each]) => each.length > 0) ?? ["unrelated", []];
    return { ...part, real, role, owners };
  });
  return { files, all };
}
