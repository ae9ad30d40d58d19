import { diffArrays, FILE_HEADERS_ONLY, formatPatch, type StructuredPatchHunk } from "diff";
import type { Rewritten } from "./rewrite.ts";

const CONTEXT = 3;

const linesOf = (text: string) => (text === "" ? [] : text.split(/(?<=\n)/));

/**
 * Every line of both texts, prefixed with a space, - or +. A diff takes quadratic time in the number of changes, so
 * the texts are split inside each unchanged range, and compared piece by piece.
 */
function markedLines(original: string, { text, kept }: Rewritten): string[] {
  const cuts = kept.flatMap(({ from, to, length }): [number, number][] => {
    const stretch = original.slice(from, from + length);
    const lineStart = stretch.lastIndexOf("\n") + 1;
    // Don't split at the end of the range, or in a range of one line: that line may be part of the next change.
    const cut = stretch.lastIndexOf("\n", lineStart - 2) + 1;
    return cut > 0 && cut < lineStart ? [[from + cut, to + cut]] : [];
  });
  const marked: string[] = [];
  let [from, to] = [0, 0];
  for (const [oldEnd, newEnd] of [...cuts, [original.length, text.length] as const]) {
    for (const change of diffArrays(linesOf(original.slice(from, oldEnd)), linesOf(text.slice(to, newEnd))))
      for (const line of change.value) marked.push((change.added ? "+" : change.removed ? "-" : " ") + line);
    [from, to] = [oldEnd, newEnd];
  }
  return marked;
}

export function unifiedDiff(file: string, original: string, rewritten: Rewritten): string {
  const marked = markedLines(original, rewritten);
  const shown = new Uint8Array(marked.length);
  for (const [index, line] of marked.entries())
    if (line[0] !== " ") shown.fill(1, Math.max(0, index - CONTEXT), index + CONTEXT + 1);

  const hunks: StructuredPatchHunk[] = [];
  let [oldStart, newStart] = [1, 1];
  for (const [index, line] of marked.entries()) {
    if (shown[index] && !shown[index - 1]) hunks.push({ oldStart, newStart, oldLines: 0, newLines: 0, lines: [] });
    if (line[0] !== "+") oldStart++;
    if (line[0] !== "-") newStart++;
    const hunk = hunks.at(-1);
    if (!hunk || !shown[index]) continue;
    hunk.oldLines = oldStart - hunk.oldStart;
    hunk.newLines = newStart - hunk.newStart;
    hunk.lines.push(...(line.endsWith("\n") ? [line.slice(0, -1)] : [line, "\\ No newline at end of file"]));
  }
  const patch = { oldFileName: file, newFileName: file, oldHeader: undefined, newHeader: undefined, hunks };
  return formatPatch(patch, FILE_HEADERS_ONLY);
}
