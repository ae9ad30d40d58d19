import { Pair, Scalar, YAMLMap, YAMLSeq } from "yaml";
import type { Path } from "../kube/json.ts";
import { MAX_YAML_VALUES } from "./tokens.ts";
import type { ParsedDocument } from "./values.ts";
import { duplicateKey, MAX_DEPTH, SourceError, TOO_DEEP } from "./values.ts";

/** The limit for one file. It is about what a List of real objects holds at the largest file size, without spaces. */
export const MAX_JSON_VALUES = 1_500_000;
/** Entry offsets are cached for a map or list longer than this, so that finding a List's item needs no new scan. */
const REMEMBERED_LENGTH = 16_384;

interface Entry {
  key?: { name: string; start: number; end: number };
  start: number;
  end: number;
}

function skip(pattern: RegExp, text: string, at: number): number {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : at;
}

const SPACE = /[ \t\r\n]+/y;
const BETWEEN = /[ \t\r\n,:]+/y;
const WORD = /[^ \t\r\n,\]}]+/y;

function stringEnd(text: string, start: number): number {
  for (let at = text.indexOf('"', start + 1); at > 0; at = text.indexOf('"', at + 1)) {
    let slashes = 0;
    while (text[at - 1 - slashes] === "\\") slashes++;
    if (slashes % 2 === 0) return at + 1;
  }
  return text.length;
}

/** The offset where a value ends. Throws if the value is too large or too deeply nested. */
function valueEnd(text: string, start: number, seen = { values: 0, keys: 0 }): number {
  if (text[start] === '"') return stringEnd(text, start);
  if (text[start] !== "{" && text[start] !== "[") return skip(WORD, text, start);
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    const char = text[at];
    if (char === '"') at = stringEnd(text, at) - 1;
    else if (char === ":") seen.keys++;
    else if (char === "}" || char === "]") {
      if (--depth === 0) return at + 1;
    } else if (char === "," || char === "{" || char === "[") {
      if (char !== "," && ++depth > MAX_DEPTH) throw new SourceError(at, TOO_DEEP);
      if (++seen.values > MAX_JSON_VALUES)
        throw new SourceError(start, `it has more than ${MAX_JSON_VALUES} values: split it`);
    }
  }
  return text.length;
}

function keysIn(value: unknown): number {
  if (typeof value !== "object" || value === null) return 0;
  const items = Array.isArray(value) ? value : Object.values(value);
  return items.reduce((sum: number, item) => sum + keysIn(item), Array.isArray(value) ? 0 : items.length);
}

/** Finds offsets in valid JSON on demand, so that no tree of positions is kept in memory. */
class Outline {
  readonly #text: string;
  readonly #remembered = new Map<number, Entry[]>();

  constructor(text: string) {
    this.#text = text;
  }

  #entries({ start, end }: Entry): Entry[] {
    const text = this.#text;
    const known = this.#remembered.get(start);
    if (known || (text[start] !== "{" && text[start] !== "[")) return known ?? [];
    const entries: Entry[] = [];
    for (let at = skip(SPACE, text, start + 1); at < end - 1; ) {
      let key: Entry["key"];
      if (text[start] === "{") {
        const keyEnd = stringEnd(text, at);
        key = { name: JSON.parse(text.slice(at, keyEnd)), start: at, end: keyEnd };
        at = skip(BETWEEN, text, keyEnd);
      }
      const entry = { key, start: at, end: valueEnd(text, at) };
      entries.push(entry);
      at = skip(BETWEEN, text, entry.end);
    }
    if (end - start > REMEMBERED_LENGTH) this.#remembered.set(start, entries);
    return entries;
  }

  offsetOf(root: Entry, path: Path): number {
    let found = root;
    for (const step of path) {
      const entries = this.#entries(found);
      const next = typeof step === "number" ? entries[step] : entries.find(({ key }) => key?.name === step);
      if (!next) break;
      found = next;
    }
    return (found.key ?? found).start;
  }

  /** JSON.parse silently keeps the last of two equal keys. */
  refuseDuplicates(parent: Entry): void {
    const names = new Set<string>();
    for (const entry of this.#entries(parent)) {
      if (entry.key && names.has(entry.key.name)) throw duplicateKey(entry.key.start, entry.key.name);
      if (entry.key) names.add(entry.key.name);
      this.refuseDuplicates(entry);
    }
  }

  /** A value as the YAML library would give it, so that the same code can edit JSON and YAML. */
  node(entry: Entry): unknown {
    const { start, end } = entry;
    const range = [start, end, end];
    const first = this.#text[start];
    if (first !== "{" && first !== "[") {
      const source = this.#text.slice(start, end);
      return Object.assign(new Scalar(JSON.parse(source)), { range, source });
    }
    const item = (each: Entry) => (each.key ? new Pair(this.node(each.key), this.node(each)) : this.node(each));
    let items: unknown[] | undefined;
    const collection = Object.assign(first === "{" ? new YAMLMap() : new YAMLSeq(), { range, flow: true });
    return Object.defineProperty(collection, "items", { get: () => (items ??= this.#entries(entry).map(item)) });
  }
}

/** The values of a JSON text, which may hold several in a row as jq prints them. Undefined if the text is YAML. */
export function parseJson(text: string): ParsedDocument[] | undefined {
  const outline = new Outline(text);
  const documents: ParsedDocument[] = [];
  const seen = { values: 0, keys: 0 };
  for (let start = skip(SPACE, text, 0); start < text.length; ) {
    if (text[start] !== "{" && text[start] !== "[") return undefined;
    seen.keys = 0;
    const root = { start, end: valueEnd(text, start, seen) };
    let value: unknown;
    try {
      value = JSON.parse(text.slice(start, root.end));
    } catch (error) {
      // Flow YAML also starts with a bracket, but can't hold several values in a row, and is refused at this size.
      if (documents.length === 0 && seen.values <= MAX_YAML_VALUES) return undefined;
      const position = /position (\d+)/.exec((error as Error).message)?.[1];
      throw new SourceError(
        start + Number(position ?? 0),
        "invalid JSON: look for a missing or extra comma or bracket",
      );
    }
    if (keysIn(value) !== seen.keys) outline.refuseDuplicates(root);
    documents.push({
      ...root,
      value,
      get node() {
        return outline.node(root);
      },
      offsetOf: (path) => outline.offsetOf(root, path),
    });
    start = skip(SPACE, text, root.end);
  }
  return documents;
}
