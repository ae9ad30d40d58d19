import { join } from "node:path";
import { isObject } from "../kube/json.ts";
import { fileProblem, UserError } from "../text/errors.ts";
import { printable } from "../text/printable.ts";
import { Boundary } from "./boundary.ts";
import { lineFinder, parseDocuments } from "./documents.ts";
import type { TemplateOptions } from "./helm/template.ts";
import type { BuildOptions } from "./kustomize/build.ts";
import { kustomizationIn } from "./kustomize/signs.ts";
import { foldersAbove, realOf, shown } from "./paths.ts";
import { emptySet, joinSets, type ManifestSet, type Part, readParts } from "./read.ts";
import { type Chart, readNamedFile, STDIN } from "./sources.ts";
import { SourceError } from "./values.ts";

export interface InputOptions extends BuildOptions, TemplateOptions {
  /** Helm values files, for every chart. */
  values?: string[];
}

function mayInvolveKustomize(parts: readonly Part[]): boolean {
  const files = parts.filter(({ source }) => source.file !== STDIN);
  const folders = new Set(files.flatMap(({ source }) => foldersAbove(source.file)));
  return files.some(({ partial }) => partial) || [...folders].some((folder) => kustomizationIn(folder));
}

/** A mistake in a values file is an error here. Left to Helm, it would be only a warning for a chart that was found. */
async function readValues(file: string): Promise<string> {
  const { text } = await readNamedFile(file, new Boundary([file])).catch((error) => {
    throw new UserError(`${file}: cannot read the values: ${fileProblem(error)}`);
  });
  for (const document of parseDocuments(text)) {
    if (document instanceof SourceError)
      throw new UserError(printable(`${file}:${lineFinder(text)(document.offset)}: ${document.message}`));
    if (document.value !== null && !isObject(document.value)) throw new UserError(`${file}: values must be a map`);
  }
  return text;
}

async function renderCharts(charts: readonly Chart[], boundary: Boundary, options: InputOptions): Promise<ManifestSet> {
  if (charts.length === 0) {
    if (options.values) throw new UserError("--values is for Helm charts, and these paths hold none.");
    return emptySet();
  }
  const values = await Promise.all((options.values ?? []).map(readValues));
  return (await import("./helm/rendered.ts")).renderCharts(charts, values, boundary, options);
}

/** A chart's template can be a link to a file elsewhere, which a search finds as a plain manifest. */
async function withoutLinkedTemplates(parts: Part[], charts: readonly Chart[], boundary: Boundary): Promise<Part[]> {
  if (charts.length === 0) return parts;
  const { chartFiles } = await import("./helm/files.ts");
  const templatesOf = ({ chart }: Chart) => {
    try {
      return chartFiles(join(chart, "templates"), boundary).map(({ real }) => real);
    } catch {
      // Such a chart can't be rendered either, and `check` says why.
      return [];
    }
  };
  const templates = new Set(charts.flatMap(templatesOf));
  return parts.filter(({ source }) => !templates.has(realOf(source.file)));
}

/** A command's input. To check it, charts and kustomizations are rendered. To edit it, templates and patches are left out. */
export async function readInputs(
  paths: readonly string[],
  options: InputOptions,
  purpose: "check" | "edit",
): Promise<ManifestSet> {
  const boundary = new Boundary(paths);
  const { parts, charts, unread } = await readParts(paths, boundary, options.namespace);
  if (purpose === "edit") {
    const message = "a Helm chart's templates are left as they are";
    const notes = charts.map(({ chart }) => ({ file: shown(join(chart, "templates")), message }));
    // Before a write it is worth a search: a patch can be anywhere, and look like a whole object.
    const { onlyEditable } = await import("./kustomize/editable.ts");
    const editable = onlyEditable(await withoutLinkedTemplates(parts, charts, boundary), boundary);
    return joinSets([editable, { ...unread, notes }]);
  }
  const ofCharts = await renderCharts(charts, boundary, options);
  const ofFiles = mayInvolveKustomize(parts)
    ? [await (await import("./kustomize/rendered.ts")).withRendered(parts, paths, boundary, options)]
    : parts.map(({ set }) => set);
  return joinSets([...ofFiles, ofCharts, unread]);
}
