import { isMap, isNode, isScalar, isSeq, type Node, type Pair, type YAMLMap, type YAMLSeq } from "yaml";
import { equal, isObject, type JsonObject, own } from "../kube/json.ts";
import { renderBlock, renderFlow, type Style } from "./render.ts";
import { isMergeKey, keyText, marginBefore } from "./values.ts";

export interface Splice {
  start: number;
  end: number;
  text: string;
}

type Collection = YAMLMap | YAMLSeq;

const startOf = (node: unknown) => (node as Node).range?.[0] ?? 0;
const nameOf = (item: unknown) => (isObject(item) ? item.name : undefined);

/** Works out the edits to a text that turn one of its values into another, and touch nothing else. */
export class Splicer {
  readonly splices: Splice[] = [];
  readonly #text: string;
  readonly #style: Style;

  constructor(text: string, style: Style) {
    this.#text = text;
    this.#style = style;
  }

  #put(start: number, end: number, text: string): void {
    this.splices.push({ start, end, text });
  }

  #lineStart(offset: number): number {
    let at = offset;
    while (at > 0 && !"\r\n".includes(this.#text[at - 1] as string)) at--;
    return at;
  }

  #lineEnd(offset: number): number {
    let at = offset;
    while (at < this.#text.length && !"\r\n".includes(this.#text[at] as string)) at++;
    return at;
  }

  /** The end of a node's last word: before any comment or blank line that follows it. */
  #endOf(node: unknown): number {
    if ((isMap(node) || isSeq(node)) && !node.flow) return this.#endOf(node.items.at(-1));
    if (!isNode(node)) return this.#endOf((node as Pair).value ?? (node as Pair).key);
    let end = node.range?.[1] ?? 0;
    // With the keep indicator (+), trailing blank lines are part of a block scalar.
    if (/^[|>]\d?\+/.test(this.#text.slice(startOf(node), startOf(node) + 3))) return end - this.#style.eol.length;
    while (end > 0 && /\s/.test(this.#text[end - 1] as string)) end--;
    return end;
  }

  #column(offset: number): number {
    return offset - this.#lineStart(offset);
  }

  /** Adds entries after the last of a map or list. */
  #append(node: Collection, added: JsonObject | unknown[]): void {
    const last = node.items.at(-1);
    const { eol } = this.#style;
    if (!node.flow) {
      const column = this.#column(isMap(node) ? startOf(node.items[0]?.key) : startOf(node));
      const at = this.#lineEnd(this.#endOf(last));
      this.#put(at, at, eol + " ".repeat(column) + renderBlock(added, column, this.#style));
      return;
    }
    const first = startOf(isMap(node) ? node.items[0]?.key : node.items[0]);
    const margin = marginBefore(this.#text, first);
    const at = this.#endOf(last);
    if (margin === undefined) {
      this.#put(at, at, `, ${renderFlow(added, this.#style).slice(1, -1)}`);
      return;
    }
    const outer = /^[ \t]*/.exec(this.#text.slice(this.#lineStart(startOf(node)), startOf(node)))?.[0] ?? "";
    const inner = renderFlow(added, this.#style, outer, margin.slice(outer.length) || "  ");
    this.#put(at, at, `,${inner.slice(1, inner.lastIndexOf(eol))}`);
  }

  #replacePair(map: YAMLMap, pair: Pair, key: string, value: unknown): void {
    const start = startOf(pair.key);
    if (isScalar(pair.value) && pair.value.source && typeof value === "number")
      this.#put(startOf(pair.value), this.#endOf(pair), String(value));
    else if (map.flow) this.#put(start, this.#endOf(pair), renderFlow({ [key]: value }, this.#style).slice(1, -1));
    else {
      // A comment after the old value moves to the key's line, since it can't follow a block of text.
      const end = this.#lineEnd(this.#endOf(pair));
      const comment = this.#text.slice(this.#endOf(pair), end).trimEnd();
      const [head, ...rest] = renderBlock({ [key]: value }, this.#column(start), this.#style).split(this.#style.eol);
      this.#put(start, end, [head + comment, ...rest].join(this.#style.eol));
    }
  }

  #map(node: YAMLMap, before: JsonObject, after: JsonObject): boolean {
    const pairs = new Map(
      node.items.flatMap((pair) => (isMergeKey(pair.key) ? [] : [[keyText(pair.key), pair] as const])),
    );
    const removed = Object.keys(before)
      .filter((key) => own(after, key) === undefined)
      .map((key) => pairs.get(key));
    const ownsLine = (pair: Pair | undefined) => pair && marginBefore(this.#text, startOf(pair.key)) !== undefined;
    if (removed.length > 0 && (node.flow || removed.length === pairs.size || !removed.every(ownsLine))) return false;

    const added: JsonObject = {};
    for (const [key, value] of Object.entries(after)) {
      if (value === undefined || equal(own(before, key), value)) continue;
      const pair = pairs.get(key);
      if (!pair) added[key] = value;
      else if (!this.change(pair.value, before[key], value)) this.#replacePair(node, pair, key, value);
    }
    for (const pair of removed as Pair[]) {
      this.#put(this.#lineStart(startOf(pair.key)) - this.#style.eol.length, this.#lineEnd(this.#endOf(pair)), "");
    }
    if (Object.keys(added).length > 0) this.#append(node, added);
    return true;
  }

  /** Reorders list items that have a name, each with the comments above it. Their contents are left for the next round. */
  #reorder(node: YAMLSeq, before: unknown[], after: unknown[]): boolean {
    const order = after.map((item) => before.findIndex((each) => nameOf(each) === nameOf(item)));
    if (before.length !== after.length || new Set(order).size !== order.length || order.includes(-1)) return false;
    const ends = node.items.map((item) => (node.flow ? this.#endOf(item) : this.#lineEnd(this.#endOf(item))));
    const starts = node.items.map((item, index) => {
      if (node.flow) return startOf(item);
      return index === 0 ? this.#lineStart(startOf(node)) : (ends[index - 1] as number) + this.#style.eol.length;
    });
    for (const [to, from] of order.entries())
      this.#put(starts[to] as number, ends[to] as number, this.#text.slice(starts[from], ends[from]));
    return true;
  }

  #list(node: YAMLSeq, before: unknown[], after: unknown[]): boolean {
    if (after.length < before.length) return false;
    if (before.some((item, index) => nameOf(item) !== nameOf(after[index]))) return this.#reorder(node, before, after);
    for (const [index, item] of node.items.entries()) {
      if (this.change(item, before[index], after[index])) continue;
      const text = node.flow
        ? renderFlow(after[index], this.#style)
        : renderBlock(after[index], this.#column(startOf(item)), this.#style);
      this.#put(startOf(item), this.#endOf(item), text);
    }
    if (after.length > before.length) this.#append(node, after.slice(before.length));
    return true;
  }

  /** False when the node can't be edited from inside, and its parent has to replace it. */
  change(node: unknown, before: unknown, after: unknown): boolean {
    if (equal(before, after)) return true;
    if (isMap(node) && node.items.length > 0 && isObject(before) && isObject(after))
      return this.#map(node, before, after);
    return (
      isSeq(node) &&
      node.items.length > 0 &&
      Array.isArray(before) &&
      Array.isArray(after) &&
      this.#list(node, before, after)
    );
  }
}
