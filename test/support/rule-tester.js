import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { codes, mutate, specOf, validate } from "./admission.js";

const reasonsOf = (rule) =>
  /^## Reason codes\n(.*?)(?=^## |$(?!\n))/ms.exec(readFileSync(`docs/rules/${rule}.md`, "utf8"))[1];

const CONTEXT_KEYS = ["policy", "cluster", "minor", "source", "admitter", "old", "user"];

/** A misspelt key would leave its expectation unchecked, and the case would pass. */
function expectKnownKeys(testCase, ...more) {
  const known = ["object", "finds", "says", ...more, ...CONTEXT_KEYS];
  const unknown = Object.keys(testCase).filter((key) => !known.includes(key));
  if (unknown.length > 0) throw new Error(`Unknown in this case: ${unknown.join(", ")}. Use ${known.join(", ")}.`);
}

const UNKNOWN = { "a/b~c": [1, { d: null }] };

function withUnknownFields(object) {
  const copy = structuredClone(object);
  for (const each of [copy, specOf(copy), ...specOf(copy).containers]) each.fromTheFuture = UNKNOWN;
  return copy;
}

function expectFindings(verdict, rule, { finds = [], says }) {
  expect(codes(verdict, rule)).toEqual(finds);
  for (const code of finds)
    expect(reasonsOf(rule), `the reason codes in docs/rules/${rule}.md`).toContain(`\`${code.split(" ")[1]}\``);
  if (says)
    expect(verdict.findings.flatMap((each) => (each.rule === rule ? each.message : [])).join("\n")).toContain(says);
}

/**
 * Each case has an `object`, what the rule `finds` as "level reason", and what the Pod then `has`, by dotted path.
 * The rest (`policy`, `cluster`, `minor`) is its context. Every case also shows that the patch applies, that a second
 * pass changes nothing, and that unknown fields survive.
 */
export function patchCases(rule, cases) {
  test.each(Object.entries(cases))("%s", (_, testCase) => {
    expectKnownKeys(testCase, "has");
    const { object, finds, says, has = {}, ...context } = testCase;
    const first = mutate(withUnknownFields(object), context);
    expectFindings(first, rule, { finds, says });
    for (const [path, value] of Object.entries(has)) {
      const root = path.startsWith("/") ? first.object : specOf(first.object);
      expect(
        path
          .split(path.startsWith("/") ? /(?<!\\)\// : ".")
          .filter(Boolean)
          .reduce((at, key) => at?.[key.replace("\\", "")], root),
        path,
      ).toEqual(value);
    }
    expect(mutate(first.object, context).patch).toBeUndefined();
    for (const each of [first.object, specOf(first.object), ...specOf(first.object).containers])
      expect(each.fromTheFuture).toEqual(UNKNOWN);
  });
}

/** As above, for a rule that checks. `old` makes it an update. Every case also shows that an exception silences it. */
export function checkCases(rule, cases) {
  test.each(Object.entries(cases))("%s", (_, testCase) => {
    expectKnownKeys(testCase);
    const { object, finds = [], says, ...context } = testCase;
    const verdict = validate(object, context);
    expectFindings(verdict, rule, { finds, says });
    expect(verdict.outcome === "denied").toBe(verdict.findings.some(({ level }) => level === "deny"));
    const annotations = { ...object.metadata.annotations, "softlanding.dev/except": rule };
    const excepted = validate({ ...object, metadata: { ...object.metadata, annotations } }, context);
    expect(codes(excepted, rule)).toEqual(finds.map((code) => code.replace(/^\w+/, "excepted")));
  });
}
