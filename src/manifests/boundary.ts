import { statSync } from "node:fs";
import { dirname, join, resolve, sep } from "node:path";
import { foldersAbove, isRepository, isWithin, realOf } from "./paths.ts";

/** A CI checkout keeps its access token in .git/config. Some file systems ignore case. */
export const isInGitFolder = (path: string) => path.toLowerCase().split(sep).includes(".git");

function workTreeAround(file: string): string | undefined {
  const top = foldersAbove(file).at(-1) as string;
  return isRepository(top) ? realOf(top) : undefined;
}

function folderOf(real: string): string {
  try {
    return statSync(real).isDirectory() ? real : dirname(real);
  } catch {
    return real;
  }
}

/**
 * Where a command may read: the Git work trees of the paths that it was given, or outside Git those folders
 * themselves. The files may come from a stranger's pull request, so nothing in them can widen it.
 */
export class Boundary {
  readonly #roots: string[] = [];
  #hasWorkTree = false;

  constructor(paths: readonly string[]) {
    for (const path of paths.filter((each) => each !== "-")) {
      const real = realOf(path);
      const own = workTreeAround(join(real, "file"));
      // A path in a repository can itself be a link that a pull request added.
      const around = real === resolve(path) ? undefined : workTreeAround(path);
      const workTree = around && !isWithin(around, real) ? around : own;
      this.#roots.push(workTree ?? folderOf(real));
      this.#hasWorkTree ||= workTree !== undefined;
    }
  }

  /** Why a real path may not be read, as the end of a sentence. */
  refusal(real: string): string | undefined {
    if (isInGitFolder(real)) return "in .git, which is never read";
    if (this.#roots.some((root) => isWithin(root, real))) return undefined;
    return this.#hasWorkTree ? "outside the repository" : "outside the folders that you named";
  }

  /** Without Git to mark out the project, an overlay may build on a kustomization anywhere in the working folder. */
  allowsBase(folder: string): boolean {
    return !this.#hasWorkTree && isWithin(realOf("."), folder);
  }
}
