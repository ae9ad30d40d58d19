import { existsSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";

/** The path with its symbolic links resolved. A missing file or a pipe has no real path, and is only made absolute. */
export function realOf(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return resolve(path);
  }
}

export function isWithin(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way.split(sep)[0] !== ".." && !isAbsolute(way);
}

/** The path relative to the working folder, for messages. */
export const shown = (path: string) => relative(realOf("."), path) || ".";

export const isRepository = (folder: string) => existsSync(join(folder, ".git"));

/** The folders around a file, from its own out to the root of its repository. */
export function foldersAbove(file: string): string[] {
  const folders = [dirname(resolve(file))];
  for (let last = folders[0] as string; dirname(last) !== last && !isRepository(last); last = dirname(last))
    folders.push(dirname(last));
  return folders;
}
