import { join, normalize } from "node:path";
import { shown } from "../paths.ts";
import type { Location } from "../read.ts";
import { textOf } from "../sources.ts";
import { CHART_FILE } from "./signs.ts";
import type { RenderedChart } from "./template.ts";

/** Helm writes this above each document, with the chart's name and then the template's path. */
const SOURCE = /^# Source: [^/]+\/(.+?)\s*$/;

const keyOf = (line: string) => /^[\s-]*([^\s:]+):/.exec(line)?.[1];

/**
 * Finds the template behind a line of a chart's output. The line number is a guess, since Helm keeps none: the first
 * line with the same text, or else with the same key. A packaged dependency's objects point to Chart.yaml.
 */
export function originsOf(chart: string, { output, files }: RenderedChart): (line: number) => Location {
  const lines = output.split("\n");
  const byName = new Map(files.map(({ name, real }) => [name, real]));
  return (line) => {
    let header = line - 1;
    while (header >= 0 && !SOURCE.test(lines[header] ?? "")) header--;
    const template = byName.get(normalize(SOURCE.exec(lines[header] ?? "")?.[1] ?? ""));
    if (!template) return { file: shown(join(chart, CHART_FILE)), line: 1 };
    const wanted = (lines[line - 1] ?? "").trim();
    const written = textOf(template).split("\n");
    const same = written.findIndex((each) => each.trim() === wanted);
    const index = same >= 0 ? same : written.findIndex((each) => keyOf(each) === keyOf(wanted));
    return { file: shown(template), line: Math.max(index, 0) + 1 };
  };
}
