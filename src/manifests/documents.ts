import { Composer, type Document, type YAMLError } from "yaml";
import { parseJson } from "./json.ts";
import { tokensOf } from "./tokens.ts";
import type { ParsedDocument } from "./values.ts";
import { NO_BREAK_SPACE, offsetOf, type Positions, SourceError, toValue } from "./values.ts";

/** Version 1.1 reads 0644 and yes as kubectl does. */
export type YamlVersion = "1.1" | "1.2";

const composer = (version: YamlVersion = "1.1") => new Composer({ version, uniqueKeys: false, prettyErrors: false });

/** Parses the document again strictly, so that an unclosed quote or bracket is reported on the line that opens it. */
function syntaxError(text: string, document: Document.Parsed, lenient: YAMLError): SourceError {
  const [start, , end] = document.range;
  const [strict] = composer().compose(tokensOf(text.slice(start, end), true));
  const earlier = strict?.errors.find(({ pos }) => start + pos[0] <= lenient.pos[0]);
  const offset = earlier ? start + earlier.pos[0] : lenient.pos[0];
  return new SourceError(offset, causeOf(earlier ?? lenient, text, offset));
}

function causeOf(error: YAMLError, text: string, offset: number): string {
  const lineStart = text.lastIndexOf("\n", offset - 1) + 1;
  if (error.code === "TAB_AS_INDENT" || /^ *\t/.test(text.slice(lineStart, lineStart + 200)))
    return "a tab is used to indent: YAML needs spaces";
  if (/^ *-?\u00a0|:\u00a0/m.test(text.slice(lineStart, lineStart + 200))) return NO_BREAK_SPACE;
  if (text.startsWith("```", lineStart)) return "this line is a Markdown code fence: remove it, and its partner";
  return `invalid YAML: ${error.message}`;
}

/** Replaces lone CRs, and the byte-order marks that `cat` leaves between files. It keeps the length, and so the offsets. */
function normalized(text: string): string {
  return text
    .replace(/\r(?!\n)/g, "\n")
    .replace(/(?<=(?:^|\n)---\r?)\n\ufeff/g, " \n")
    .replace(/\ufeff(?=---)/g, "\n");
}

function finder(value: unknown, positions: Positions, start: number): ParsedDocument["offsetOf"] {
  return (path) => offsetOf(value, path, positions) ?? start;
}

function fromYaml(text: string, document: Document.Parsed): ParsedDocument {
  const [error] = document.errors;
  if (error) throw syntaxError(text, document, error);
  const positions: Positions = new Map();
  const value = toValue(document.contents, positions, text);
  const [start = 0, end = 0] = document.contents?.range ?? [];
  return { value, node: document.contents, start, end, offsetOf: finder(value, positions, start) };
}

function asSourceError(error: unknown): SourceError {
  if (error instanceof SourceError) return error;
  throw error;
}

/** Each document of a YAML or JSON text, or what is wrong with it. Parsed one at a time, to limit memory. */
export function* parseDocuments(source: string, version?: YamlVersion): Generator<ParsedDocument | SourceError> {
  const text = normalized(source);
  try {
    const json = parseJson(text);
    if (json) return yield* json;
    for (const document of composer(version).compose(tokensOf(text))) {
      try {
        yield fromYaml(text, document);
      } catch (error) {
        yield asSourceError(error);
      }
    }
  } catch (error) {
    yield asSourceError(error);
  }
}

/** Turns offsets into line numbers, from 1. */
export function lineFinder(text: string): (offset: number) => number {
  let starts: number[] | undefined;
  return (offset) => {
    starts ??= [0, ...Array.from(text.matchAll(/\r\n?|\n/g), (match) => match.index + match[0].length)];
    let [low, high] = [0, starts.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if ((starts[middle] as number) <= offset) low = middle;
      else high = middle;
    }
    return low + 1;
  };
}
