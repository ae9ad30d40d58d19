import { join } from "node:path";
import { clip } from "../../text/printable.ts";
import type { Boundary } from "../boundary.ts";
import { decode } from "../encoding.ts";
import { isWithin, shown } from "../paths.ts";
import { emptySet, joinSets, type Manifest, type ManifestSet, readPart } from "../read.ts";
import { renderAll } from "../renderer.ts";
import type { Chart } from "../sources.ts";
import { originsOf } from "./origins.ts";
import { CHART_FILE } from "./signs.ts";
import { helmTemplate, type TemplateOptions } from "./template.ts";

const LONGEST_WARNING = 400;

/** An error for a chart that the user named, and a warning for one that was only found. */
function failed({ chart, named }: Chart, causes: readonly string[]): ManifestSet {
  const file = shown(join(chart, CHART_FILE));
  if (named) return { ...emptySet(), problems: causes.map((message) => ({ file, message })) };
  const unchecked = causes.slice(0, 1).map((cause) => ({ file, message: clip(cause, LONGEST_WARNING) }));
  return { ...emptySet(), unchecked: unchecked.map((each) => ({ ...each, kind: "chart" })) };
}

async function render(
  found: Chart,
  values: readonly string[],
  boundary: Boundary,
  options: TemplateOptions,
): Promise<ManifestSet> {
  const rendered = await helmTemplate(found.chart, values, boundary, options);
  if ("failure" in rendered) return failed(found, [rendered.failure]);
  const file = shown(join(found.chart, CHART_FILE));
  const source = { ...decode(Buffer.from(rendered.output)), file, named: true, rendered: "chart" as const };
  const { set } = readPart(source, options.namespace);
  const originOf = originsOf(found.chart, rendered);
  const traced = (manifest: Manifest): Manifest => ({
    ...manifest,
    chart: shown(found.chart),
    locate: (path) => originOf(manifest.locate(path).line),
  });
  const causes = set.problems.map(({ line = 1, message }) => `in what ${originOf(line).file} renders: ${message}`);
  const isEmpty = set.sources.length + causes.length === 0;
  return {
    ...failed(found, causes),
    manifests: set.manifests.map(traced),
    others: set.others.map(traced),
    sources: set.sources,
    notes: isEmpty ? [{ file, message: "it renders no objects" }] : [],
  };
}

/** What the charts render. A subchart is rendered by itself only if it was named, or its parent gave no objects. */
export async function renderCharts(
  charts: readonly Chart[],
  values: readonly string[],
  boundary: Boundary,
  options: TemplateOptions,
): Promise<ManifestSet> {
  const isSubchart = (child: Chart, parent: Chart) =>
    !child.named && isWithin(join(parent.chart, "charts"), child.chart);
  const sets: ManifestSet[] = [];
  for (let waiting = charts; waiting.length > 0; ) {
    const outer = waiting.filter((child) => !waiting.some((parent) => isSubchart(child, parent)));
    const results = await renderAll(outer, (chart) => render(chart, values, boundary, options));
    const rendered = outer.filter((_, index) => results[index]?.sources.length);
    sets.push(...results);
    waiting = waiting.filter((each) => !outer.includes(each) && !rendered.some((parent) => isSubchart(each, parent)));
  }
  return joinSets(sets);
}
