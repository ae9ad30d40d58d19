// YAML that Kustomize's parser reads differently from ours. It could hide a path from the check of references.
import { isAlias, isMap, isScalar, isSeq, type Node, visit } from "yaml";
import { isMergeKey, keyText, type ParsedDocument } from "../values.ts";

/** Kustomize ends a line at these too, so what is a comment to us can be a field to it. */
const OTHER_LINE_BREAKS = /[\u0085\u2028\u2029]/;

/** Kustomize lets a merge key replace a key that comes before it. The YAML specification does not. */
function hasOverridingMerge(root: unknown): boolean {
  const anchors = new Map<string, unknown>();
  let found = false;
  function keysOf(node: unknown, seen = new Set<unknown>()): (string | undefined)[] {
    if (seen.has(node)) return [];
    seen.add(node);
    if (isAlias(node)) return keysOf(anchors.get(node.source), seen);
    if (isSeq(node)) return node.items.flatMap((item) => keysOf(item, seen));
    if (!isMap(node)) return [];
    return node.items.flatMap(({ key, value }) => (isMergeKey(key) ? keysOf(value, seen) : keyText(key)));
  }
  visit(root as Node, {
    Node(_, node) {
      if (node.anchor) anchors.set(node.anchor, node);
    },
    Pair(_, { key, value }, path) {
      const map = path.at(-1);
      if (!isMergeKey(key)) found ||= isScalar(key) && keyText(key) === "<<";
      else if (isMap(map)) {
        const before = map.items.slice(
          0,
          map.items.findIndex((pair) => pair.key === key),
        );
        const merged = new Set(keysOf(value));
        found ||= before.some((pair) => !isScalar(pair.key) || isMergeKey(pair.key) || merged.has(keyText(pair.key)));
      }
    },
  });
  return found;
}

/** What to change so that both parsers agree on a text. */
export function ambiguityIn(text: string, documents: readonly ParsedDocument[]): string | undefined {
  if (OTHER_LINE_BREAKS.test(text)) return "it has a Unicode line separator: remove that character";
  return documents.some(({ node }) => node && hasOverridingMerge(node))
    ? "a merge key (<<) could replace a key above it: put it first"
    : undefined;
}
