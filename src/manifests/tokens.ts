import { CST, Lexer, Parser } from "yaml";
import { MAX_DEPTH, SourceError, TOO_DEEP } from "./values.ts";

/** The limit for one document. The library takes about a kilobyte of memory for each value. */
export const MAX_YAML_VALUES = 500_000;
/** Blank lines and comments take memory too. */
const MAX_TOKENS = MAX_YAML_VALUES * 10;

type Step = (this: { indentNext: number }) => Generator<string, unknown>;

/**
 * kubectl lets a quoted string or a flow collection go on at any indentation, and real manifests do. The library has
 * no option for that, so these two steps of its lexer run as if at the left margin.
 */
function lenientLexer(): Lexer {
  const lexer = new Lexer();
  const steps = lexer as unknown as Record<string, Step>;
  for (const name of ["parseQuotedScalar", "parseFlowCollection"]) {
    const step = steps[name] as Step;
    steps[name] = function* () {
      const indent = this.indentNext;
      this.indentNext = 0;
      const next = yield* step.call(this);
      if (this.indentNext === 0) this.indentNext = indent;
      return next;
    };
  }
  return lexer;
}

/** Counts each document's list items and map entries with the lexer alone, which keeps nothing and is quick. */
function refuseTooMany(text: string): void {
  let [offset, start, values, tokens, flow] = [0, 0, 0, 0, 0];
  let isText = false;
  for (const lexeme of lenientLexer().lex(text)) {
    const type: string | null = isText ? null : CST.tokenType(lexeme);
    isText = type === "scalar";
    if (type === "doc-start") [start, values, tokens, flow] = [offset, 0, 0, 0];
    else if (type === "flow-seq-start" || type === "flow-map-start") [flow, values] = [flow + 1, values + 1];
    else if (type === "flow-seq-end" || type === "flow-map-end") flow = Math.max(0, flow - 1);
    else if (flow > 0 ? type === "comma" : /^[-:?]$/.test(lexeme) && type !== null) values++;
    if (flow > MAX_DEPTH) throw new SourceError(offset, TOO_DEEP);
    if (values > MAX_YAML_VALUES || ++tokens > MAX_TOKENS) {
      const what = values > MAX_YAML_VALUES ? `has more than ${MAX_YAML_VALUES} values` : "is too long to read";
      throw new SourceError(start, `this YAML document ${what}: split it with ---, or give it as JSON`);
    }
    if (type !== "scalar" && type !== "doc-mode" && type !== "flow-error-end") offset += lexeme.length;
  }
}

/** Yields tokens as the library's parser does, but throws on deep nesting before the parser recurses into it. */
export function* tokensOf(text: string, strict = false): Generator<CST.Token> {
  if (text.length > MAX_YAML_VALUES && text.split(/\n(?=---\s)/).some((part) => part.length > MAX_YAML_VALUES))
    refuseTooMany(text);
  const parser = new Parser();
  for (const lexeme of (strict ? new Lexer() : lenientLexer()).lex(text)) {
    yield* parser.next(lexeme);
    if (parser.stack.length > MAX_DEPTH + 2) throw new SourceError(parser.offset, TOO_DEEP);
  }
  yield* parser.end();
}
