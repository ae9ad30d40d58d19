import { copyFileSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { isObject, type JsonObject } from "../../kube/json.ts";
import { DEFAULT_MINOR } from "../../kube/objects.ts";
import { fileProblem } from "../../text/errors.ts";
import type { Boundary } from "../boundary.ts";
import { parseDocuments } from "../documents.ts";
import { findProgram } from "../find-program.ts";
import { realOf } from "../paths.ts";
import { runRenderer } from "../renderer.ts";
import { textOf } from "../sources.ts";
import { SourceError } from "../values.ts";
import { type ChartFile, chartFiles, isPackagedChart, mayLoadSchemas } from "./files.ts";
import { CHART_FILE } from "./signs.ts";

const DEEPEST_DEPENDENCY = 4;

export interface TemplateOptions {
  namespace?: string;
  kubernetesVersion?: number;
}

/** A chart's Chart.yaml. If it is invalid this is empty, and Helm reports the cause. */
function metadataIn(files: readonly ChartFile[]): JsonObject {
  const file = files.find(({ name }) => name === CHART_FILE);
  const [document] = file ? parseDocuments(textOf(file.real)) : [];
  return document && !(document instanceof SourceError) && isObject(document.value) ? document.value : {};
}

/** A chart's files, plus those of the file:// dependencies that `helm dependency build` would put in charts/. */
function withLocalDependencies(chart: string, boundary: Boundary, depth = 0): ChartFile[] {
  const own = chartFiles(chart, boundary);
  const { dependencies } = metadataIn(own);
  if (!Array.isArray(dependencies) || depth === DEEPEST_DEPENDENCY) return own;
  const files = [...own];
  for (const { name, repository } of dependencies.filter(isObject)) {
    if (typeof name !== "string" || !/^\w[\w.-]*$/.test(name) || !String(repository).startsWith("file://")) continue;
    const place = join("charts", name);
    const isPresent = (file: ChartFile) =>
      dirname(file.name) === place ||
      (file.name.startsWith(place) && /^-v?\d.*\.tgz$/.test(file.name.slice(place.length)));
    if (files.some(isPresent)) continue;
    const folder = realOf(resolve(chart, String(repository).slice("file://".length)));
    for (const file of withLocalDependencies(folder, boundary, depth + 1))
      files.push({ ...file, name: join(place, file.name) });
  }
  return files;
}

/** Copies a chart into a folder, and returns the flags that Helm needs so that it loads no schema from elsewhere. */
function copyChart(files: readonly ChartFile[], folder: string): string[] {
  const flags = new Set<string>();
  for (const file of files) {
    if (mayLoadSchemas(file)) {
      // Helm has this flag from 3.16, so it is used only for a schema that can't be left out of the copy.
      if (isPackagedChart(file)) flags.add("--skip-schema-validation");
      else continue;
    }
    mkdirSync(dirname(join(folder, file.name)), { recursive: true });
    copyFileSync(file.real, join(folder, file.name));
  }
  return [...flags];
}

export interface RenderedChart {
  output: string;
  files: ChartFile[];
}

/**
 * Runs `helm template` on a temporary copy of a chart, which holds only the files that may be read. `values` are the
 * texts of values files. A library chart has no output.
 */
export async function helmTemplate(
  chart: string,
  values: readonly string[],
  boundary: Boundary,
  { namespace = "default", kubernetesVersion = DEFAULT_MINOR }: TemplateOptions,
): Promise<RenderedChart | { failure: string }> {
  let temporary: string | undefined;
  try {
    const files = withLocalDependencies(chart, boundary);
    if (metadataIn(files).type === "library") return { output: "", files };
    const helm = findProgram("helm");
    if (!helm) return { failure: "helm is not on the PATH: install it to check this chart" };
    temporary = mkdtempSync(join(tmpdir(), "softlanding-chart-"));
    const copy = join(temporary, "chart");
    const args = ["template", copy, `--namespace=${namespace}`, `--kube-version=1.${kubernetesVersion}.0`];
    args.push("--skip-tests", ...copyChart(files, copy));
    for (const [index, text] of values.entries()) {
      const file = join(temporary, `values-${index + 1}.yaml`);
      writeFileSync(file, text);
      args.push(`--values=${file}`);
    }
    const result = await runRenderer(helm, args);
    return "failure" in result ? result : { ...result, files };
  } catch (error) {
    return { failure: fileProblem(error) };
  } finally {
    if (temporary) rmSync(temporary, { recursive: true, force: true });
  }
}
