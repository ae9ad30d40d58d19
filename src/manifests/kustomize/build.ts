import { join } from "node:path";
import { fileProblem } from "../../text/errors.ts";
import type { Boundary } from "../boundary.ts";
import { findProgram } from "../find-program.ts";
import { chartFiles, mayLoadSchemas } from "../helm/files.ts";
import { shown } from "../paths.ts";
import { runRenderer } from "../renderer.ts";
import type { Problem } from "../sources.ts";
import { closureOf, type Kustomization } from "./catalog.ts";

export interface BuildOptions {
  remoteBases?: boolean;
  enableHelm?: boolean;
}

/** Why a kustomization is not rendered. It is `broken` if no flag or setup on the user's side would help. */
export interface Obstacle {
  problem: Problem;
  broken: boolean;
}

/** The first schema in some charts that could make Helm load another. Throws if a chart crosses the boundary. */
function externalSchemaIn(charts: readonly string[], boundary: Boundary): string | undefined {
  // Kustomize runs Helm on the folder itself, so no file can be left out.
  const schemas = charts.flatMap((chart) =>
    chartFiles(chart, boundary, () => false)
      .filter(mayLoadSchemas)
      .map(({ name }) => join(chart, name)),
  );
  return schemas[0];
}

/** Kustomize has no switch that keeps it off the network or in the repository, so its references are checked first. */
export function obstacleTo(root: Kustomization, boundary: Boundary, options: BuildOptions): Obstacle | undefined {
  const closure = closureOf(root);
  const unread = closure.find((each) => each.problem)?.problem;
  if (unread) {
    const { inTemplate, ...problem } = unread;
    return { problem, broken: !inTemplate };
  }
  for (const { file, remote, charts, unsupported } of closure) {
    const stop = (cause: string, broken = false) => ({
      problem: { file: shown(file), message: `${shown(root.folder)} is not rendered: ${cause}` },
      broken,
    });
    if (unsupported) return stop(unsupported);
    if (charts.length > 0 && !options.enableHelm)
      return stop("this has Helm charts. Pass --enable-helm to let Kustomize run helm");
    const address = remote[0]?.replace(/\/\/[^/]*@/, "//");
    if (address && !options.remoteBases) return stop(`this would fetch ${address}. Pass --remote-bases to allow that`);
    try {
      const schema = externalSchemaIn(charts, boundary);
      if (schema && !options.remoteBases)
        return stop(`${shown(schema)} may make Helm fetch a values schema. Pass --remote-bases to allow that`);
    } catch (error) {
      return stop(fileProblem(error), true);
    }
  }
  return undefined;
}

/** What the kustomize or kubectl on PATH makes of a kustomization. The caller has found no obstacle to it. */
export async function build(root: Kustomization, options: BuildOptions): Promise<string | Problem> {
  const file = shown(root.file);
  const kustomize = findProgram("kustomize");
  const program = kustomize ?? findProgram("kubectl");
  if (!program) {
    const message = "a kustomization is judged rendered, and neither kubectl nor kustomize is on the PATH: install one";
    return { file, message };
  }
  const closure = closureOf(root);
  const args = [kustomize ? "build" : "kustomize", root.folder, ...(options.enableHelm ? ["--enable-helm"] : [])];
  // Flux lifts this restriction too. It stays when a generator or transformer is remote, as its paths are unchecked.
  if (closure.some((each) => each.leavesFolder) && !closure.some((each) => each.hasRemotePlugin))
    args.push("--load-restrictor=LoadRestrictionsNone");
  // Should a remote base be spelled in a way that is not known here, git still refuses it.
  const env = options.remoteBases ? process.env : { ...process.env, GIT_ALLOW_PROTOCOL: "none" };
  const result = await runRenderer(program, args, env);
  return "failure" in result ? { file, message: result.failure } : result.output;
}
