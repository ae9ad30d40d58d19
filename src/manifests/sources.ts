import { createReadStream, readdirSync, readFileSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { fileProblem } from "../text/errors.ts";
import type { Boundary } from "./boundary.ts";
import { type Decoded, decode } from "./encoding.ts";
import { chartOf } from "./helm/signs.ts";
import { isKustomization } from "./kustomize/signs.ts";
import { realOf } from "./paths.ts";

export const MAX_FILE_BYTES = 32 * 1024 * 1024;
export const STDIN = "<stdin>";

export interface Source extends Decoded {
  file: string;
  /** Whether the user named it, or it was only found in a folder. */
  named: boolean;
  /** Set if the text is what a chart or a kustomization renders. */
  rendered?: "chart" | "kustomization";
}

export interface Chart {
  /** The real path of its folder. */
  chart: string;
  named: boolean;
}

/** Input that could not be checked. */
export interface Problem {
  file?: string;
  line?: number;
  message: string;
}

/** Input that a search found and could not check, though it need not be broken. It is a warning, not an error. */
export interface Unchecked extends Problem {
  kind: "chart" | "kustomization" | "template" | "link";
}

const TOO_LARGE = `it is larger than ${MAX_FILE_BYTES / 1024 / 1024} MiB: split it`;

/** Version control, and where tools download other people's code. */
const IGNORED_FOLDERS = new Set([
  ...[".git", ".hg", ".svn", ".jj", "node_modules", ".yarn", ".pnpm-store", ".venv", ".tox"],
  ...[".terraform", ".terragrunt-cache", ".direnv", ".devbox", ".cache"],
]);

/** Names that start with two dots are the kubelet's copies in a mounted ConfigMap. */
export const isIgnoredFolder = (name: string) => IGNORED_FOLDERS.has(name.toLowerCase()) || name.startsWith("..");

export function textOf(file: string): string {
  const stats = statSync(file);
  if (!stats.isFile() || stats.size > MAX_FILE_BYTES) throw new Error("it is no regular file, or too large");
  return decode(readFileSync(file)).text;
}

async function readStream(stream: AsyncIterable<Buffer>): Promise<Decoded> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    size += chunk.length;
    if (size > MAX_FILE_BYTES) throw new Error(TOO_LARGE);
    chunks.push(chunk);
  }
  return decode(Buffer.concat(chunks));
}

/** False for a large file of other data, which a search should not report. */
async function startsLikeManifest(file: string): Promise<boolean> {
  return (await readStream(createReadStream(file, { end: 2 ** 20 - 1 }))).text.includes("apiVersion");
}

/** Reads a file or a pipe, such as the shell's <(helm template …). */
export async function readNamedFile(file: string, boundary: Boundary): Promise<Decoded> {
  const refusal = boundary.refusal(realOf(file));
  if (refusal) throw new Error(`it leads to a path ${refusal}`);
  return readStream(createReadStream(file));
}

type Found = Source | Chart | Problem | Unchecked;

/** The files and charts behind some paths, in a fixed order. A folder is searched for YAML and JSON. */
export async function* readSources(paths: readonly string[], boundary: Boundary): AsyncGenerator<Found> {
  const given = new Set(paths.map(realOf));
  const seen = new Set<string>();

  async function* visit(file: string, isArgument: boolean): AsyncGenerator<Found> {
    const wanted = isArgument || /\.(?:ya?ml|json)$/i.test(file) || isKustomization(file);
    try {
      const stats = statSync(file);
      if (!wanted && !stats.isDirectory()) return;
      const real = realOf(file);
      const named = isArgument || given.has(real);
      const refusal = boundary.refusal(real);
      if (refusal) {
        const message = `it leads to a path ${refusal}`;
        return yield isArgument ? { file, message } : { file, message, kind: "link" };
      }
      const chart = chartOf(file) ?? chartOf(real);
      if (chart !== undefined) return yield { chart: realOf(chart), named: named || given.has(realOf(chart)) };
      if (!stats.isFile() && !stats.isDirectory()) {
        if (isArgument) yield { file, named, ...(await readNamedFile(file, boundary)) };
        return;
      }
      if (seen.has(real)) return;
      seen.add(real);
      if (stats.isDirectory()) {
        const entries = readdirSync(file).filter((name) => !isIgnoredFolder(name));
        for (const entry of entries.sort()) yield* visit(join(file, entry), false);
      } else if (stats.size <= MAX_FILE_BYTES) yield { file, named, ...decode(readFileSync(file)) };
      else if (named || (await startsLikeManifest(file))) yield { file, message: TOO_LARGE };
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      const problem = { file, message: fileProblem(error) };
      // A search finds a missing file only as a dangling link, such as one into a submodule that is not checked out.
      if (isArgument || (code === "EACCES" && !basename(file).startsWith("."))) yield problem;
      else if (wanted) yield code === "ENOENT" ? { ...problem, kind: "link" } : problem;
    }
  }

  for (const path of new Set(paths)) {
    if (path !== "-") yield* visit(path, true);
    else {
      yield await readStream(process.stdin).then(
        (decoded) => ({ file: STDIN, named: true, ...decoded }),
        (error) => ({ file: STDIN, message: fileProblem(error) }),
      );
    }
  }
}
