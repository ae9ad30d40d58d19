import { readdirSync, readFileSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { gunzipSync } from "node:zlib";
import { isObject } from "../../kube/json.ts";
import type { Boundary } from "../boundary.ts";
import { realOf, shown } from "../paths.ts";
import { isIgnoredFolder } from "../sources.ts";

const MOST_ENTRIES = 50_000;
/** Helm's own limit on a chart. */
const MOST_BYTES = 100 * 2 ** 20;
const SCHEMA_FILE = "values.schema.json";
const BUILT_IN_DIALECT = /^https?:\/\/json-schema\.org\/(?:draft-0[467]\/|draft\/20(?:19-09|20-12)\/)?schema#?$/;

export interface ChartFile {
  /** Its path within the chart. */
  name: string;
  real: string;
}

/**
 * The files of a chart. Helm follows every symbolic link, and a template can print any file, so this throws if a link
 * crosses the boundary. `skip` leaves out files and folders by name.
 */
export function chartFiles(chart: string, boundary: Boundary, skip = isIgnoredFolder): ChartFile[] {
  const files: ChartFile[] = [];
  let [entries, bytes] = [0, 0];
  function visit(path: string, name: string, above: readonly string[]): void {
    const real = realOf(path);
    const refusal = boundary.refusal(real);
    if (refusal) throw new Error(`${shown(join(chart, name))} leads to a path ${refusal}`);
    if (++entries > MOST_ENTRIES) throw new Error(`it has more than ${MOST_ENTRIES} files`);
    const stats = statSync(real, { throwIfNoEntry: false });
    if (stats?.isFile()) {
      bytes += stats.size;
      if (bytes > MOST_BYTES) throw new Error(`it is larger than ${MOST_BYTES / 2 ** 20} MiB`);
      files.push({ name, real });
    } else if (stats?.isDirectory() && !above.includes(real)) {
      for (const entry of readdirSync(real))
        if (!skip(entry)) visit(join(real, entry), join(name, entry), [...above, real]);
    }
  }
  visit(chart, "", []);
  return files;
}

function hasExternalReference(node: unknown): boolean {
  if (Array.isArray(node)) return node.some(hasExternalReference);
  if (!isObject(node)) return false;
  return Object.entries(node).some(([key, value]) => {
    if (typeof value !== "string") return hasExternalReference(value);
    if (key === "$schema") return !BUILT_IN_DIALECT.test(value);
    return ["$ref", "$dynamicRef", "$recursiveRef"].includes(key) && !value.startsWith("#");
  });
}

/** Helm also reads a backslash in a name as a separator, and Windows ignores case. */
const endsWith = (name: string, ending: string) => basename(name).toLowerCase().endsWith(ending);

export const isPackagedChart = ({ name }: ChartFile) => endsWith(name, ".tgz");

/** Whether validating values against this file could make Helm fetch a URL or read another file. If in doubt, yes. */
export function mayLoadSchemas(file: ChartFile): boolean {
  try {
    if (isPackagedChart(file)) {
      const archive = gunzipSync(readFileSync(file.real), { maxOutputLength: MOST_BYTES });
      return archive.includes(SCHEMA_FILE) || archive.includes(".tgz");
    }
    return endsWith(file.name, SCHEMA_FILE) && hasExternalReference(JSON.parse(readFileSync(file.real, "utf8")));
  } catch {
    return true;
  }
}
