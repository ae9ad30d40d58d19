import { groupBy } from "../kube/json.ts";
import { describeProblem } from "../manifests/read.ts";
import { escapeMarkup as xml } from "../text/printable.ts";
import { fails, keyOf, labelOf, type Report, type Reported, type ReportOptions } from "./report.ts";

interface Case {
  suite: string;
  name: string;
  outcome?: "failure" | "error" | "skipped";
  body: string;
}

const lineOf = ({ file, line, level, rule, message }: Reported) =>
  xml(`${file === undefined ? "" : `${file}:${line}: `}${level} [${rule}] ${message}`);

function counts(cases: readonly Case[]): string {
  const of = (outcome: Case["outcome"]) => cases.filter((each) => each.outcome === outcome).length;
  return `tests="${cases.length}" failures="${of("failure")}" errors="${of("error")}" skipped="${of("skipped")}"`;
}

/** A suite for each file or Namespace, and a case for each object. */
export function format(
  { subjects, skipped = [], findings, problems, unchecked = [] }: Report,
  { failOn }: ReportOptions,
): string {
  const bySubject = groupBy(findings, keyOf);
  const passedOver = new Set(skipped);
  const cases = [...new Map([...subjects, ...skipped].map((subject) => [keyOf(subject), subject]))].map(
    ([key, subject]): Case => {
      const own = bySubject.get(key) ?? [];
      const failing = own.filter((finding) => fails(finding, failOn));
      const rest = own.filter((finding) => !fails(finding, failOn));
      const failure =
        failing[0] &&
        `<failure type="${failing[0].rule}" message="${xml(failing[0].message)}">${failing.map(lineOf).join("\n")}</failure>`;
      const output = rest.length > 0 ? `<system-out>${rest.map(lineOf).join("\n")}</system-out>` : "";
      return {
        suite: subject.kustomization ?? subject.chart ?? subject.file ?? subject.namespace,
        name: labelOf(subject),
        outcome: failure ? "failure" : passedOver.has(subject) ? "skipped" : undefined,
        body: (failure ?? (passedOver.has(subject) ? "<skipped/>" : "")) + output,
      };
    },
  );
  for (const problem of problems) {
    const body = `<error type="input" message="${xml(problem.message)}">${xml(describeProblem(problem))}</error>`;
    cases.push({
      suite: problem.file ?? "input",
      name: problem.line === undefined ? "input" : `line ${problem.line}`,
      outcome: "error",
      body,
    });
  }
  for (const { file = "input", kind, message } of unchecked)
    cases.push({ suite: file, name: kind, outcome: "skipped", body: `<skipped message="${xml(message)}"/>` });
  const suites = [...groupBy(cases, ({ suite }) => suite)].flatMap(([suite, own]) => [
    `  <testsuite name="${xml(suite)}" ${counts(own)}>`,
    ...own.map(({ name, body }) => `    <testcase classname="${xml(suite)}" name="${xml(name)}">${body}</testcase>`),
    "  </testsuite>",
  ]);
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites name="softlanding" ${counts(cases)}>`,
    ...suites,
    "</testsuites>",
    "",
  ].join("\n");
}
