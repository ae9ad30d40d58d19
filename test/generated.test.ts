// The files that follow from the rules. `npm run generate` writes them anew.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Document, visit } from "yaml";
import { chartValuesJsonSchema } from "../src/policy/chart-values.ts";
import { DEFAULT_POLICY, RULE_IDS } from "../src/policy/policy.ts";
import { policyJsonSchema } from "../src/policy/schema.ts";
import { CHECK_RULES, EVICTION_RULES, PATCH_RULES } from "../src/rules/index.ts";

function policyFile(comment, settings) {
  const document = new Document(
    { apiVersion: "softlanding.dev/v1alpha1", kind: "Policy", ...settings },
    { aliasDuplicateObjects: false },
  );
  visit(document, {
    Map(_, map, path) {
      map.flow = path.length > 3 && JSON.stringify(map).length < 80;
    },
  });
  return `# yaml-language-server: $schema=policy.schema.json\n# ${comment}\n${document.toString({ lineWidth: 0 })}`;
}

function listOfRules() {
  const table = (rules) =>
    [
      "| Rule | Default | Goal |",
      "| --- | --- | --- |",
      ...rules.map(({ id, mode, summary }) => `| [${id}](${id}.md) | ${mode} | ${summary} |`),
    ].join("\n");
  const tables = [
    PATCH_RULES,
    CHECK_RULES.filter(({ mode }) => mode !== "audit"),
    CHECK_RULES.filter(({ mode }) => mode === "audit"),
    EVICTION_RULES,
  ];
  return (
    readFileSync("docs/rules/README.md", "utf8").replace(/^\| Rule \| Default .*(?:\n\|.*)*/gm, () =>
      table(tables.shift()),
    ) + tables.map(table).join("")
  );
}

test.each([
  ["policies/policy.schema.json", () => `${JSON.stringify(policyJsonSchema(), null, 2)}\n`],
  ["deploy/chart/values.schema.json", () => `${JSON.stringify(chartValuesJsonSchema(), null, 2)}\n`],
  [
    "policies/default.yaml",
    () =>
      policyFile(
        "The defaults, written out, with times in seconds. A policy of your own needs only what differs.",
        DEFAULT_POLICY,
      ),
  ],
  [
    "policies/audit-only.yaml",
    () =>
      policyFile("Changes and refuses nothing. Findings go to the log, the audit annotations and the metrics.", {
        rules: Object.fromEntries(RULE_IDS.map((id) => [id, { mode: "audit" }])),
      }),
  ],
  ["docs/rules/README.md", listOfRules],
])("%s follows from the rules", async (file, make) => {
  await expect(make()).toMatchFileSnapshot(`../${file}`);
});
