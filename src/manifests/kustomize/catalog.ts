import { existsSync, statSync } from "node:fs";
import { basename, isAbsolute, resolve } from "node:path";
import { isObject, type JsonObject } from "../../kube/json.ts";
import { fileProblem } from "../../text/errors.ts";
import { quote } from "../../text/printable.ts";
import { type Boundary, isInGitFolder } from "../boundary.ts";
import { lineFinder, parseDocuments } from "../documents.ts";
import { isChart } from "../helm/signs.ts";
import { isWithin, realOf, shown } from "../paths.ts";
import { IS_TEMPLATE, isTemplate, objectsIn } from "../read.ts";
import { type Problem, textOf } from "../sources.ts";
import { SourceError } from "../values.ts";
import { ambiguityIn } from "./ambiguity.ts";
import { kustomizationIn } from "./signs.ts";

export interface Patch {
  /** Its own file, or the one that it is written in. */
  file: string;
  text: string;
  /** Absent where the patch names its object itself. */
  target?: JsonObject;
}

/** What a kustomization refers to. Every path is a real, absolute one. */
export interface Kustomization {
  file: string;
  folder: string;
  isComponent: boolean;
  children: Kustomization[];
  resources: string[];
  patches: Patch[];
  /** Files and folders that hold no resources: settings, a generator's data, charts. */
  inputs: string[];
  /** Addresses that rendering would fetch. */
  remote: string[];
  /** The folders of its Helm charts. */
  charts: string[];
  /** Whether it loads a file from outside its own folder, which Kustomize refuses by default. */
  leavesFolder: boolean;
  hasRemotePlugin: boolean;
  /** Whether it does more to its resources than list and rename them. */
  transforms: boolean;
  /** Why it can't be rendered here, though it may be valid. */
  unsupported?: string;
  /** Set if a file could not be read or may not be, so that the lists above are incomplete. */
  problem?: Problem & { inTemplate?: boolean };
}

/** Kustomize takes these for a URL or a Git repository. */
const REMOTE = /^(?:git::|[a-z][a-z0-9+.-]*:\/\/|[a-z][a-z0-9-]*@|github\.com[/:])/i;

/** The fields of a kustomization that leave the paths in a generator's or transformer's settings as they are. */
const LISTING_FIELDS = [
  "apiVersion",
  "kind",
  "metadata",
  "resources",
  "bases",
  "namespace",
  "namePrefix",
  "nameSuffix",
];

/** Folds case as Go does, where the long s equals an s. */
const folded = (key: string) => key.toUpperCase().toLowerCase();

/** A field's values as a list. Kustomize reads its keys in any case. */
function field(value: unknown, ...names: string[]): unknown[] {
  const wanted = names.map(folded);
  const entries = isObject(value) ? Object.entries(value) : [];
  return entries.flatMap(([key, each]) => (wanted.includes(folded(key)) ? (each ?? []) : []));
}

const texts = (value: unknown, ...names: string[]) =>
  field(value, ...names).filter((each): each is string => typeof each === "string" && each !== "");

/** Kustomizations, each read once. Only their references are read: what they mean is left to Kustomize. */
export class Catalog {
  readonly #known = new Map<string, Kustomization>();
  readonly #boundary: Boundary;

  constructor(boundary: Boundary) {
    this.#boundary = boundary;
  }

  get all(): Kustomization[] {
    return [...this.#known.values()];
  }

  /** The kustomization of a folder, with all that it refers to. */
  open(given: string): Kustomization | undefined {
    const folder = realOf(given);
    const file = kustomizationIn(folder);
    if (!file || this.#known.has(folder)) return this.#known.get(folder);
    const lists = { children: [], resources: [], patches: [], inputs: [], remote: [], charts: [] };
    const flags = { isComponent: false, leavesFolder: false, hasRemotePlugin: false, transforms: false };
    const own: Kustomization = { file, folder, ...flags, ...lists };
    const values = this.#local(own, [file]).flatMap((real) => this.#values(own, real));
    // Flux has a kind of this name too, which is an ordinary object.
    if (values.some((value) => texts(value, "apiVersion")[0]?.includes("fluxcd.io"))) return undefined;
    this.#known.set(folder, own);
    for (const value of values) this.#read(own, value);
    return own;
  }

  #values(own: Kustomization, file: string, inline?: string): unknown[] {
    try {
      const text = inline ?? textOf(file);
      const documents = [...parseDocuments(text)];
      const error = documents.find((document) => document instanceof SourceError);
      const parsed = documents.flatMap((document) => (document instanceof SourceError ? [] : document));
      const message = error?.message ?? ambiguityIn(text, parsed);
      const line = error && inline === undefined ? lineFinder(text)(error.offset) : undefined;
      if (error && isTemplate(text, [{ line }]))
        own.problem ??= { file: shown(file), line, message: IS_TEMPLATE, inTemplate: true };
      if (message) own.problem ??= { file: shown(file), line, message };
      return parsed.map(({ value }) => value);
    } catch (error) {
      own.problem ??= { file: shown(file), message: fileProblem(error) };
      return [];
    }
  }

  /** The paths in some fields. Kustomize would turn a number or a boolean into a path in a way of its own. */
  #references(own: Kustomization, value: unknown, ...names: string[]): string[] {
    const odd = field(value, ...names).find((each) => typeof each === "number" || typeof each === "boolean");
    if (odd !== undefined) own.problem ??= { file: shown(own.file), message: `put the path ${odd} in quotes` };
    return texts(value, ...names);
  }

  #refusal(own: Kustomization, path: string): string | undefined {
    const isNear = isWithin(own.folder, path) || (this.#boundary.allowsBase(path) && kustomizationIn(path));
    return isNear && !isInGitFolder(path) ? undefined : this.#boundary.refusal(path);
  }

  /** The real paths of the references that may be read. The others are noted as remote, or as a problem. */
  #local(own: Kustomization, references: string[]): string[] {
    return references.flatMap((reference) => {
      // Kustomize normalizes a relative path before it follows links, and leaves an absolute one to the system.
      const path = realOf(isAbsolute(reference) ? reference : resolve(own.folder, reference));
      const exists = existsSync(path);
      const isFile = exists && statSync(path).isFile();
      const refusal = this.#refusal(own, path);
      const isRemote = REMOTE.test(reference) && (!isFile || reference.includes("://"));
      if (refusal && (exists || !isRemote)) {
        own.problem ??= { file: shown(own.file), message: `${quote(reference)} leads to a path ${refusal}` };
        return [];
      }
      if (isRemote) own.remote.push(reference);
      own.leavesFolder ||= isFile && !isWithin(own.folder, path);
      // Kustomize falls back on a local path when an address is not valid.
      return isRemote && !exists ? [] : path;
    });
  }

  /** For a field that takes a path or YAML. A file name can look like YAML, so one that exists is always a path. */
  #isInline(own: Kustomization, entry: string): boolean {
    return /\n|: |^\s*[{[]/.test(entry) && !existsSync(resolve(own.folder, entry)) && !existsSync(entry);
  }

  #addChild(own: Kustomization, path: string): Kustomization | undefined {
    const child = this.open(path);
    const file = kustomizationIn(path);
    if (child) own.children.push(child);
    // Kustomize would still read this file, and follow references that nobody has checked.
    else if (file) own.problem ??= { file: shown(file), message: "it holds a Flux object, so it can't be a base" };
    return child;
  }

  #addPatch(own: Kustomization, patch: unknown, file: string): void {
    const target = field(patch, "target").find(isObject);
    const either = this.#references(own, isObject(patch) ? patch : { paths: patch }, "paths");
    const inline = either.filter((entry) => this.#isInline(own, entry) && !REMOTE.test(entry));
    for (const text of [...inline, ...texts(patch, "patch", "patches", "jsonOp")])
      own.patches.push({ file, text, target });
    const paths = [...this.#references(own, patch, "path"), ...either.filter((entry) => !inline.includes(entry))];
    for (const path of this.#local(own, paths)) {
      try {
        own.patches.push({ file: path, text: textOf(path), target });
      } catch (error) {
        own.problem ??= { file: shown(path), message: fileProblem(error) };
      }
    }
  }

  #addInputs(own: Kustomization, settings: unknown): void {
    const files = this.#references(own, settings, "files").map((entry) => entry.slice(entry.indexOf("=") + 1));
    const data = this.#local(own, [...files, ...this.#references(own, settings, "env", "envs")]);
    // Repositories often leave out the files that a generator's secrets come from.
    const missing = data.find((path) => !existsSync(path));
    if (missing) own.unsupported ??= `a generator reads ${shown(missing)}, which does not exist`;
    const others = this.#references(own, settings, "path", "targetFilePath", "valuesFile", "additionalValuesFiles");
    own.inputs.push(...data, ...this.#local(own, others));
    for (const each of field(settings, "replacements")) this.#addInputs(own, each);
  }

  #addChart(own: Kustomization, chart: unknown, globals?: unknown): void {
    const paths = (...names: string[]) => [chart, globals].flatMap((each) => this.#references(own, each, ...names));
    const homes = this.#local(own, paths("chartHome").length > 0 ? paths("chartHome") : ["charts"]);
    const [names, versions] = [paths("name", "chartName"), field(chart, "version", "chartVersion")];
    const folders = homes.flatMap((home) =>
      names.flatMap((name) => [resolve(home, name), ...versions.map((each) => resolve(home, `${name}-${each}`, name))]),
    );
    const charts = this.#local(own, folders);
    own.charts.push(...charts);
    own.inputs.push(...homes, ...this.#local(own, paths("configHome", "helmHome")));
    if (!existsSync(charts.at(-1) ?? "")) own.remote.push(...texts(chart, "repo", "chartRepoUrl"));
    this.#addInputs(own, chart);
  }

  #addPluginSettings(own: Kustomization, config: JsonObject, file: string): void {
    const [kind = ""] = texts(config, "kind");
    if (texts(config, "apiVersion").some((version) => version !== "builtin"))
      own.unsupported ??= `it needs the plugin ${quote(kind)}. Render it yourself, and pipe it to softlanding check -`;
    if (kind.startsWith("Patch")) this.#addPatch(own, config, file);
    else if (kind === "ReplicaCountTransformer") own.patches.push({ file, text: "replicas", target: {} });
    else if (kind.startsWith("HelmChart")) this.#addChart(own, config);
    else this.#addInputs(own, config);
  }

  /** A generator or transformer: in place, in a file, or among the resources of another kustomization. */
  #addPlugin(own: Kustomization, entry: string): void {
    const inline = this.#isInline(own, entry) && !REMOTE.test(entry) ? entry : undefined;
    const paths = inline === undefined ? this.#local(own, [entry]) : [];
    own.hasRemotePlugin ||= own.remote.includes(entry);
    const files = paths.flatMap((path) => {
      const child = this.#addChild(own, path);
      if (!child) return path;
      const closure = closureOf(child);
      own.hasRemotePlugin ||= closure.some(({ remote }) => remote.length > 0);
      if (closure.some(({ transforms }) => transforms))
        own.unsupported ??= `${shown(path)} changes the settings of a generator or transformer, so the files that it would read are unknown. Render it yourself, and pipe it to softlanding check -`;
      return closure.flatMap(({ resources }) => resources);
    });
    own.inputs.push(...files);
    for (const file of inline === undefined ? files : [own.file])
      for (const [config] of objectsIn(this.#values(own, file, inline))) this.#addPluginSettings(own, config, file);
  }

  #read(own: Kustomization, value: unknown): void {
    own.isComponent ||= texts(value, "kind")[0] === "Component";
    own.transforms ||= Object.keys(value ?? {}).some((key) => !LISTING_FIELDS.includes(key));
    for (const path of this.#local(own, this.#references(own, value, "resources", "bases", "components"))) {
      if (!this.#addChild(own, path)) own.resources.push(path);
    }
    const missing = own.resources.find((path) => !existsSync(path));
    if (missing && isChart(own.folder))
      own.unsupported ??= `${shown(missing)} does not exist, and is probably the output of the Helm chart beside it`;
    const secret = own.resources.find((path) => /secret|credential/i.test(basename(path)) && !existsSync(path));
    if (secret) own.unsupported ??= `${shown(secret)} does not exist, and is probably kept out of Git`;
    for (const patch of field(value, "patches", "patchesStrategicMerge", "patchesJson6902"))
      this.#addPatch(own, patch, own.file);
    const common = field(value, "commonAnnotations", "commonLabels", "labels");
    if (common.length > 0) own.patches.push({ file: own.file, text: JSON.stringify(common), target: {} });
    for (const each of field(value, "replicas"))
      own.patches.push({ file: own.file, text: "replicas", target: { name: texts(each, "name")[0] } });
    own.inputs.push(...this.#local(own, this.#references(own, value, "crds", "configurations")));
    for (const each of field(value, "configMapGenerator", "secretGenerator", "replacements", "openapi"))
      this.#addInputs(own, each);
    for (const chart of field(value, "helmCharts", "helmChartInflationGenerator"))
      this.#addChart(own, chart, field(value, "helmGlobals")[0]);
    for (const entry of this.#references(own, value, "generators", "transformers", "validators"))
      this.#addPlugin(own, entry);
  }
}

/** A kustomization and all those that it builds on, the outer ones first. */
export function closureOf(root: Kustomization): Kustomization[] {
  const all = new Set([root]);
  for (const { children } of all) for (const child of children) all.add(child);
  return [...all];
}
