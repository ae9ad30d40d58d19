import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { foldersAbove, isRepository, realOf } from "../paths.ts";
import { isIgnoredFolder } from "../sources.ts";
import type { Catalog } from "./catalog.ts";
import { kustomizationIn } from "./signs.ts";

const MOST_FOLDERS = 20_000;

/** The folders to search: up to the repository's root, or without one to the working folder or the kustomization's parent. */
function projectAround(file: string): string[] {
  const folders = foldersAbove(file);
  if (isRepository(folders.at(-1) as string)) return folders;
  const own = folders.findIndex((folder) => kustomizationIn(folder));
  const last = Math.max(folders.indexOf(realOf(".")), own < 0 ? 0 : own + 1);
  return folders.slice(0, last + 1).filter((folder) => dirname(folder) !== folder);
}

function subfolders(folder: string): string[] {
  try {
    return readdirSync(folder, { withFileTypes: true })
      .filter((entry) => entry.isDirectory() && !isIgnoredFolder(entry.name))
      .map(({ name }) => join(folder, name));
  } catch {
    return [];
  }
}

/** Opens every kustomization in the project around some files, nearest first, since a base doesn't list its overlays. */
export function searchProject(files: readonly string[], catalog: Catalog): void {
  const seen = new Set<string>();
  for (const start of new Set(files.flatMap(projectAround))) {
    const queue = [start];
    for (const folder of queue) {
      if (seen.has(folder) || seen.size >= MOST_FOLDERS) continue;
      seen.add(folder);
      catalog.open(folder);
      for (const each of subfolders(folder)) queue.push(each);
    }
  }
}
