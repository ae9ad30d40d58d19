import { equal, groupBy, type Path } from "../kube/json.ts";
import { parseDocuments } from "./documents.ts";
import { styleOf } from "./render.ts";
import { type Splice, Splicer } from "./splices.ts";
import { SourceError } from "./values.ts";

/** Editing an anchor also changes its aliases, so the next round expands those that must keep the old value. */
const MOST_ROUNDS = 8;

export interface Replacement {
  document: number;
  path: Path;
  /** Given the value that is there now. */
  change(value: unknown): unknown;
}

/** An unchanged range of the original text, with its old and new offsets. */
export interface Kept {
  from: number;
  to: number;
  length: number;
}

export interface Rewritten {
  text: string;
  kept: Kept[];
}

/** Applies the replacements to a copy. Each map or list on their paths is copied only once. */
function replaceAll(value: unknown, replacements: readonly Replacement[], depth = 0): unknown {
  const here = replacements.find(({ path }) => path.length === depth);
  if (here) return here.change(value);
  const copy = (Array.isArray(value) ? [...value] : { ...(value as object) }) as Record<string | number, unknown>;
  for (const [key, below] of groupBy(replacements, ({ path }) => path[depth] as string | number))
    copy[key] = replaceAll(copy[key], below, depth + 1);
  return copy;
}

function apply({ text, kept }: Rewritten, splices: Splice[]): Rewritten {
  const result: Rewritten = { text: "", kept: [] };
  let [at, next] = [0, 0];
  const keepUntil = (end: number) => {
    for (let run = kept[next]; run && run.to < end; run = kept[++next]) {
      const [first, last] = [Math.max(run.to, at), Math.min(run.to + run.length, end)];
      if (first < last)
        result.kept.push({
          from: run.from + first - run.to,
          to: result.text.length + first - at,
          length: last - first,
        });
      if (run.to + run.length > end) break;
    }
    result.text += text.slice(at, end);
  };
  // The sort is stable, so of two additions at one place, the inner one stays first.
  for (const splice of splices.sort((a, b) => a.start - b.start)) {
    keepUntil(splice.start);
    result.text += splice.text;
    at = Math.max(at, splice.end);
  }
  keepUntil(text.length);
  return result;
}

/**
 * Changes values in a YAML or JSON text, and keeps every other byte. The result is parsed and edited again until it
 * equals the wanted value. Returns undefined if it never does.
 */
export function rewrite(original: string, replacements: readonly Replacement[]): Rewritten | undefined {
  let result: Rewritten = { text: original, kept: [{ from: 0, to: 0, length: original.length }] };
  if (replacements.length === 0) return result;
  const style = styleOf(original);
  const pending = groupBy(replacements, ({ document }) => document);
  const wanted = new Map<number, unknown>();

  for (let round = 0; round < MOST_ROUNDS; round++) {
    const splicer = new Splicer(result.text, style);
    let index = -1;
    let found = 0;
    for (const document of parseDocuments(result.text)) {
      const own = pending.get(++index);
      if (!own) continue;
      if (document instanceof SourceError) return undefined;
      found++;
      const { value, node } = document;
      if (round === 0) wanted.set(index, replaceAll(value, own));
      if (equal(value, wanted.get(index))) continue;
      const before = splicer.splices.length;
      if (!splicer.change(node, value, wanted.get(index)) || splicer.splices.length === before) return undefined;
    }
    if (found < pending.size) return undefined;
    if (splicer.splices.length === 0) return result;
    result = apply(result, splicer.splices);
  }
  return undefined;
}
