import { existsSync } from "node:fs";
import { join } from "node:path";
import { isObject, type JsonObject, type Path } from "../kube/json.ts";
import { withoutNulls } from "../kube/nulls.ts";
import { isKnown, templateOf, templatePath } from "../kube/objects.ts";
import { shapeProblem } from "../kube/shape.ts";
import type { KubeObject, Service } from "../kube/types.ts";
import { Boundary } from "./boundary.ts";
import { lineFinder, parseDocuments } from "./documents.ts";
import { GUESSED } from "./encoding.ts";
import { isPartial } from "./kustomize/signs.ts";
import { type Chart, type Problem, readSources, type Source, type Unchecked } from "./sources.ts";
import type { ParsedDocument } from "./values.ts";
import { SourceError } from "./values.ts";

export interface Location {
  file: string;
  line: number;
}

export interface Manifest {
  /** With its namespace filled in. */
  object: KubeObject;
  file: string;
  /** Where a field was written. For a rendered object, that is a template, or one of the kustomization's files. */
  locate(path?: Path): Location;
  /** The folder of the kustomization that rendered it. */
  kustomization?: string;
  /** The folder of the Helm chart that rendered it. */
  chart?: string;
  /** A Kustomize patch that our edits to it could collide with. */
  patchedBy?: string;
  /** Where it stands in its file: the document's number, and the path to it inside a List. */
  place: { document: number; path: Path };
}

export interface ManifestSet {
  /** The objects of kinds that rules read. */
  manifests: Manifest[];
  /** Objects of any other kind, reduced to apiVersion, kind, name and namespace. */
  others: Manifest[];
  problems: Problem[];
  unchecked: Unchecked[];
  /** Files that were read, but possibly in the wrong encoding. */
  warnings: Problem[];
  /** Files that were skipped on purpose. */
  notes: Problem[];
  /** Every file that holds an object. */
  sources: Source[];
}

/** What one file holds. */
export interface Part {
  source: Source;
  set: ManifestSet;
  /** Whether an object in it looks like a patch. */
  partial: boolean;
}

export const emptySet = (): ManifestSet => ({
  manifests: [],
  others: [],
  problems: [],
  unchecked: [],
  warnings: [],
  notes: [],
  sources: [],
});

export function joinSets(sets: readonly ManifestSet[]): ManifestSet {
  return {
    manifests: sets.flatMap(({ manifests }) => manifests),
    others: sets.flatMap(({ others }) => others),
    problems: sets.flatMap(({ problems }) => problems),
    unchecked: sets.flatMap(({ unchecked }) => unchecked),
    warnings: sets.flatMap(({ warnings }) => warnings),
    notes: sets.flatMap(({ notes }) => notes),
    sources: sets.flatMap(({ sources }) => sources),
  };
}

const HEAD_KEYS = [/\bkind["']?\s*:/i, /\bapiVersion["']?\s*:/i, /\bmetadata["']?\s*:/i];
const TEMPLATE =
  /\{\{-?\s*(?:\.(?:Values|Release|Chart|Capabilities)\b|\$|(?:include|template|tpl|toYaml|define|required)\s)/;
/** The placeholders of Go, Jinja, ERB, envsubst, Make and Azure Pipelines, and the <NAME> that a reader is meant to replace. */
const PLACEHOLDER = /\{[{%]|<%|[$#]\{|\$\(?[A-Za-z_]|<[\w -]+>|__[A-Z]\w*__/;
const TEMPLATE_STATEMENT = /^\s*(?:\{\{-?\s*(?:if|range|with|define)\b|\{%|<%|%\{|#@)/m;
const UNRENDERED =
  "this is an unrendered Helm template: render it first, as in helm template CHART | softlanding check -";

export function* objectsIn(value: unknown, path: Path = [], itemKind?: string): Generator<[JsonObject, Path]> {
  if (Array.isArray(value)) {
    for (const [index, item] of value.entries()) yield* objectsIn(item, [...path, index], itemKind);
  } else if (isObject(value) && typeof value.kind === "string" && value.kind.endsWith("List") && "items" in value) {
    yield* objectsIn(value.items, [...path, "items"], value.kind.slice(0, -4));
  } else if (isObject(value)) {
    // The API's own lists leave the kind off their items.
    yield [value.kind === undefined && itemKind ? { apiVersion: null, ...value, kind: itemKind } : value, path];
  }
}

/** The first line of some text that has a template action outside a comment. */
function templateOffset(text: string): number | undefined {
  if (!text.includes("{{")) return undefined;
  let offset = 0;
  for (const line of text.split("\n")) {
    if (TEMPLATE.test(line.split(/(?:^|\s)#/, 1)[0] ?? "")) return offset;
    offset += line.length + 1;
  }
  return undefined;
}

/** Finds a template action in a name or an image. In other fields it may be meant for another tool, such as Vault. */
function templatedField(object: KubeObject): Path | undefined {
  const key = (["name", "namespace"] as const).find((each) => object.metadata?.[each]?.includes("{{"));
  if (key) return ["metadata", key];
  const index = templateOf(object)?.spec.containers.findIndex(({ image }) => image?.includes("{{")) ?? -1;
  return index < 0 ? undefined : [...(templatePath(object) ?? []), "spec", "containers", index, "image"];
}

/** A targetPort may be text, so a placeholder there would pass for the name of a port. */
function templatedPort({ kind, spec }: Service): Path | undefined {
  const ports = kind === "Service" ? (spec?.ports ?? []) : [];
  const index = ports.findIndex(({ targetPort }) => PLACEHOLDER.test(String(targetPort)));
  return index < 0 ? undefined : ["spec", "ports", index, "targetPort"];
}

function readDocument(
  part: Part,
  document: ParsedDocument,
  index: number,
  namespace: string,
  lineAt: (offset: number) => number,
): void {
  const { source, set } = part;
  const { file, text } = source;
  const { value, offsetOf, start, end } = document;
  for (const [raw, path] of objectsIn(value)) {
    const place = { document: index, path };
    const lineOf = (at: Path = []) => lineAt(offsetOf([...path, ...at]));
    const missing = ["apiVersion", "kind"].filter(
      (key) => typeof raw[key] !== "string" && !(key === "apiVersion" && raw[key] === null),
    );
    if (missing.length > 0) {
      // Other tools' files have a kind and metadata too, so one that was only found has to look like Kubernetes'.
      const isLikely =
        source.named || isKnown({ kind: String(raw.kind) }) || /(?:^|\/)v\d/.test(String(raw.apiVersion));
      const meant =
        isObject(raw.metadata) && isLikely && (missing.length === 1 || (source.named && isObject(raw.spec)));
      if (meant) set.problems.push({ file, line: lineOf(), message: `this object has no ${missing.join(" and no ")}` });
      continue;
    }
    const head = withoutNulls(raw as KubeObject);
    const metadata =
      head.kind === "Namespace" || head.metadata?.namespace ? head.metadata : { ...head.metadata, namespace };
    if (!isKnown(head)) {
      const [line, kindLine] = [lineOf(["apiVersion"]), lineOf(["kind"])];
      const object = {
        apiVersion: head.apiVersion,
        kind: head.kind,
        metadata: { name: String(metadata?.name ?? ""), namespace: String(metadata?.namespace) },
      };
      set.others.push({ object, file, locate: (at) => ({ file, line: at?.[0] === "kind" ? kindLine : line }), place });
      continue;
    }
    part.partial ||= isPartial(raw);
    const problem = shapeProblem(head);
    const templated = problem
      ? TEMPLATE.test(text.slice(start, end)) && problem.path
      : (templatedField(head) ?? (!source.named && templatedPort(head)));
    if (templated) set.problems.push({ file, line: lineOf(templated), message: UNRENDERED });
    else if (problem)
      set.problems.push({ file, line: lineOf(problem.path), message: `${head.kind}: ${problem.message}` });
    else
      set.manifests.push({ object: { ...head, metadata }, file, locate: (at) => ({ file, line: lineOf(at) }), place });
  }
}

/** A file that fails only where a tool would fill in a value is a template, and is not broken. */
export function isTemplate(text: string, problems: readonly Pick<Problem, "line">[]): boolean {
  const lines = text.split(/\r\n?|\n/);
  return TEMPLATE_STATEMENT.test(text) || problems.every(({ line = 0 }) => PLACEHOLDER.test(lines[line - 1] ?? ""));
}

export const IS_TEMPLATE = "this is a template: render it, and pipe the result to softlanding check -";

function setAsideTemplate({ source: { file, text }, set }: Part): void {
  const [first] = set.problems;
  if (!first || !isTemplate(text, set.problems)) return;
  set.unchecked.push({ file, line: first.line, message: IS_TEMPLATE, kind: "template" });
  set.problems = [];
}

export function readPart(source: Source, namespace = "default"): Part {
  const set = emptySet();
  const part = { source, set, partial: false };
  const { file, text, named } = source;
  // A folder holds values files, lock files and CI settings too, and errors in those are not reported.
  if (!named && HEAD_KEYS.filter((key) => key.test(text)).length < 2) return part;
  const lineAt = lineFinder(text);
  let index = -1;
  for (const document of parseDocuments(text)) {
    index++;
    if (!(document instanceof SourceError)) {
      readDocument(part, document, index, namespace, lineAt);
      continue;
    }
    // Other tools' settings have a kind and metadata too, and may be JSON with comments.
    if (!named && !/apiVersion/i.test(text)) continue;
    const lineStart = text.lastIndexOf("\n", document.offset) + 1;
    const onLine = /^[^\n]*\{\{[^{\n]/.test(text.slice(lineStart, lineStart + 1000)) ? lineStart : undefined;
    const action = onLine ?? templateOffset(text);
    set.problems.push({
      file,
      line: lineAt(action ?? document.offset),
      message: action === undefined ? document.message : UNRENDERED,
    });
    if (action !== undefined) break;
  }
  if (!named) setAsideTemplate(part);
  if (set.manifests.length + set.others.length > 0) set.sources.push(source);
  if (source.guessedLine) set.warnings.push({ file, line: source.guessedLine, message: GUESSED });
  return part;
}

/** Reads files, folders and standard input. What can't be read is listed in `unread`, and the rest goes on. */
export async function readParts(
  paths: readonly string[],
  boundary: Boundary,
  namespace?: string,
): Promise<{ parts: Part[]; charts: Chart[]; unread: ManifestSet }> {
  const parts: Part[] = [];
  const charts = new Map<string, Chart>();
  const unread = emptySet();
  for await (const found of readSources(paths, boundary)) {
    if ("chart" in found) {
      if (!charts.get(found.chart)?.named) charts.set(found.chart, found);
    } else if ("kind" in found) unread.unchecked.push(found);
    else if ("message" in found) unread.problems.push(found);
    else {
      const part = readPart(found, namespace);
      // Lock files and the like are not kept in memory.
      parts.push(part.set.sources.length > 0 ? part : { ...part, source: { ...found, text: "" } });
    }
  }
  return { parts, charts: [...charts.values()], unread };
}

/** The objects as they are written, as one set. Nothing is rendered, and whatever is left out is a problem. */
export async function readManifests(paths: readonly string[], namespace?: string): Promise<ManifestSet> {
  const { parts, charts, unread } = await readParts(paths, new Boundary(paths), namespace);
  const set = joinSets([...parts.map((part) => part.set), unread]);
  const templates = charts.map(({ chart }) => join(chart, "templates")).filter((folder) => existsSync(folder));
  const unrendered = templates.map((file) => ({ file, message: "these are Helm templates: render them first" }));
  return { ...set, problems: [...set.problems, ...set.unchecked, ...unrendered], unchecked: [] };
}

export function describeProblem({ file, line, message }: Problem): string {
  return file === undefined ? message : `${file}${line === undefined ? "" : `:${line}`}: ${message}`;
}
