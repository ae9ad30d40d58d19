import { createHash } from "node:crypto";
import { existsSync, realpathSync } from "node:fs";
import { isAbsolute, relative, sep } from "node:path";
import { pathToFileURL } from "node:url";
import { LEVELS, type Level } from "../engine/finding.ts";
import { foldersAbove, isRepository } from "../manifests/paths.ts";
import type { Problem } from "../manifests/sources.ts";
import { RULES } from "../rules/index.ts";
import { packageVersion } from "../text/version.ts";
import { toJson } from "./json.ts";
import { labelOf, type Report, type Reported } from "./report.ts";

// GitHub's rules for an upload are in its page "SARIF support for code scanning".

/** GitHub refuses a run with more. */
export const MOST_RESULTS = 25_000;

const SARIF_LEVELS: Record<Level, string> = {
  deny: "error",
  warn: "warning",
  audit: "note",
  patch: "note",
  excepted: "note",
};

const TOPICS: Record<string, string> = {
  annotations: "A softlanding label or annotation cannot be read.",
  exceptions: "An exception is not honoured, or gives no reason.",
  "api-version": "Kubernetes does not serve this kind in this API version.",
  "object-name": "Kubernetes refuses this name.",
  internal: "An object could not be judged.",
  "installed-webhook": "The installed webhook would patch a workload's Pods differently.",
  "missed-pod": "A running Pod lacks a patch.",
  "stale-patch": "A running Pod has a patch that can harm it.",
  "stranded-pod": "A running Pod needs to be replaced.",
};

/** Turns files into URIs that count from the repository's root, with no symbolic link, as code scanning wants them. */
function uriFinder(): (file: string) => string {
  const top = foldersAbove("any").at(-1) as string;
  const root = isRepository(top) ? top : process.cwd();
  return (file) => {
    const onDisk = existsSync(file) && !/^\/(?:dev|proc)\//.test(file);
    const path = onDisk ? relative(root, realpathSync(file)) : file.replace(/^\//, "");
    return path.split(sep)[0] === ".." || isAbsolute(path)
      ? pathToFileURL(file).href
      : path.split(sep).map(encodeURIComponent).join("/");
  };
}

/** Only the line is known. GitHub asks for columns too, so the region is its first character. */
function physicalLocation(uri: string, line = 1) {
  return { artifactLocation: { uri }, region: { startLine: line, startColumn: 1, endLine: line, endColumn: 2 } };
}

/** Viewers read braces as placeholders, and square brackets as links. */
const messageOf = (text: string) => ({ text: text.replace(/[{}]/g, "$&$&").replace(/[[\]]/g, "\\$&") });

function rulesOf(ids: readonly string[]) {
  const summaries = new Map<string, string>(RULES.map(({ id, summary }) => [id, summary]));
  return ids.map((id) => {
    const text = summaries.get(id) ?? TOPICS[id] ?? id;
    const more = summaries.has(id) ? ` The manual's page docs/rules/${id}.md has the reason and the fix.` : "";
    return { id, shortDescription: { text }, fullDescription: { text }, help: { text: text + more } };
  });
}

/** An alert is known by its object and reason, so that it stays the same one when lines move. */
function fingerprinter(): (finding: Reported) => string {
  const seen = new Map<string, number>();
  return (finding) => {
    const key = JSON.stringify([finding.file, finding.kustomization, labelOf(finding), finding.rule, finding.reason]);
    seen.set(key, (seen.get(key) ?? 0) + 1);
    return `${createHash("sha256").update(key).digest("hex").slice(0, 16)}:${seen.get(key)}`;
  };
}

export function format({ findings, problems, unchecked = [] }: Report): string {
  // GitHub ignores `suppressions`, and would open an alert for each exception.
  const open = findings.filter(({ level }) => level !== "excepted");
  const kept = open.toSorted((a, b) => LEVELS.indexOf(a.level) - LEVELS.indexOf(b.level)).slice(0, MOST_RESULTS);
  const ids = [...new Set(kept.map(({ rule }) => rule))].sort();
  const [uriOf, fingerprintOf] = [uriFinder(), fingerprinter()];
  const results = kept.map((finding) => {
    const { rule, level, message, file, line, kustomization, namespace, kind, name } = finding;
    // An object in a cluster has no file, and GitHub takes no result without one.
    const uri = file === undefined ? ["cluster", namespace, kind, name].map(encodeURIComponent).join("/") : uriOf(file);
    return {
      ruleId: rule,
      ruleIndex: ids.indexOf(rule),
      level: SARIF_LEVELS[level],
      message: messageOf(kustomization === undefined ? message : `${message} (In ${kustomization}.)`),
      locations: [
        {
          physicalLocation: physicalLocation(uri, line),
          logicalLocations: [{ name, fullyQualifiedName: labelOf(finding), kind: "resource" }],
        },
      ],
      partialFingerprints: { primaryLocationLineHash: fingerprintOf(finding) },
    };
  });
  const cut = `The ${open.length - kept.length} mildest findings are left out: GitHub takes ${MOST_RESULTS} at most.`;
  const notification = (level: string, { file, line, message }: Problem) => ({
    level,
    message: messageOf(message),
    locations: file === undefined ? undefined : [{ physicalLocation: physicalLocation(uriOf(file), line) }],
  });
  const toolExecutionNotifications = [
    ...problems.map((each) => notification("error", each)),
    ...unchecked.map((each) => notification("warning", each)),
    ...(open.length > kept.length ? [{ level: "warning", message: messageOf(cut) }] : []),
  ];
  return toJson({
    $schema: "https://json.schemastore.org/sarif-2.1.0.json",
    version: "2.1.0",
    runs: [
      {
        tool: { driver: { name: "softlanding", version: packageVersion(), rules: rulesOf(ids) } },
        invocations: [{ executionSuccessful: problems.length === 0, toolExecutionNotifications }],
        results,
      },
    ],
  });
}
