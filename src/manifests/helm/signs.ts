// How to tell that a path belongs to a Helm chart. The rest of this folder is loaded only for a chart.
import { existsSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { foldersAbove } from "../paths.ts";

export const CHART_FILE = "Chart.yaml";

export const isChart = (folder: string) => existsSync(join(folder, CHART_FILE));

/** The chart that a path stands for: it is the chart's Chart.yaml, its templates folder, or something in that. */
export function chartOf(path: string): string | undefined {
  if (basename(path) === CHART_FILE) return dirname(path);
  if (!resolve(path).includes("templates")) return undefined;
  const templates = [path, ...foldersAbove(path)].findLast(
    (folder) => basename(folder) === "templates" && isChart(dirname(folder)),
  );
  return templates && dirname(templates);
}
