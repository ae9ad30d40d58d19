import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { viewOfFiles } from "../src/cluster/files.ts";
import { judge } from "../src/engine/judge.ts";
import { readManifests } from "../src/manifests/read.ts";
import { parsePolicy } from "../src/policy/parse.ts";
import { DEFAULT_POLICY, RULE_IDS } from "../src/policy/policy.ts";
import { CHECK_RULES, EVICTION_RULES, PATCH_RULES } from "../src/rules/index.ts";
import { createMetrics } from "../src/telemetry/metrics.ts";
import { fileWith, policyText, softlanding } from "./support/program.js";

const read = (path) => readFileSync(path, "utf8");
const pages = [
  ...readdirSync(".").filter((name) => name.endsWith(".md")),
  ...readdirSync("docs", { recursive: true }).flatMap((name) => (name.endsWith(".md") ? join("docs", name) : [])),
];

test.each([
  ["patch", PATCH_RULES],
  ["check", CHECK_RULES],
  ["eviction", EVICTION_RULES],
])("the index lists each file of src/rules/%s once", (folder, rules) => {
  const files = readdirSync(`src/rules/${folder}`).filter((name) => name.endsWith(".ts"));
  expect(rules.map(({ id }) => `${id}.ts`).sort()).toEqual(files.sort());
});

const exampleUnder = (id, heading) =>
  new RegExp(`## ${heading}\\n[^#]*?\`\`\`yaml\\n([^\`]+)\`\`\``).exec(read(`docs/rules/${id}.md`))[1];

test.each(PATCH_RULES)("mutate writes what the page of $id shows under After", async ({ id }) => {
  const policy = fileWith(policyText({ rules: { [id]: { mode: "enforce" } } }));
  const { stdout } = await softlanding(["mutate", "--policy", policy, "-"], { input: exampleUnder(id, "Before") });
  expect(parse(stdout)).toMatchObject(parse(exampleUnder(id, "After")));
});

describe.each(RULE_IDS)("%s", (id) => {
  async function manifestsUnder(heading) {
    const { manifests, problems } = await readManifests([fileWith(exampleUnder(id, heading))]);
    expect([problems, manifests.length > 0]).toEqual([[], true]);
    return manifests;
  }

  /** An example shows only the objects that it changes, so it replaces those of the examples before it. */
  async function findingsUnder(...headings) {
    const all = (await Promise.all(headings.map(manifestsUnder))).flat();
    const manifests = [
      ...new Map(all.map((each) => [`${each.object.kind}/${each.object.metadata.name}`, each])).values(),
    ];
    const context = {
      policy: DEFAULT_POLICY,
      view: viewOfFiles(manifests),
      minor: 37,
      now: 0,
      excluded: [],
      wholeSet: true,
    };
    return manifests.flatMap(({ object }) => judge(object, context)).filter(({ rule }) => rule === id);
  }

  test("has a test, and a page with its default mode and options", () => {
    expect(existsSync(`test/rules/${id}.test.ts`)).toBe(true);
    const { mode, ...options } = DEFAULT_POLICY.rules[id];
    for (const word of [mode, ...Object.keys(options)]) expect(read(`docs/rules/${id}.md`)).toContain(`\`${word}\``);
  });

  // An eviction is no manifest, so such a rule has no example to judge.
  if (EVICTION_RULES.some((rule) => rule.id === id)) return;

  test("finds its page's first example and passes the second; a patch says what it can harm", async () => {
    const patches = PATCH_RULES.some((rule) => rule.id === id);
    expect(await findingsUnder(patches ? "Before" : "Wrong")).not.toEqual([]);
    expect(await findingsUnder(...(patches ? ["After"] : ["Wrong", "Right"]))).toEqual([]);
    expect(read(`docs/rules/${id}.md`).includes("## What it can harm\n")).toBe(patches);
  });
});

test.each(pages)("the links of %s lead somewhere, and its policies are valid", (page) => {
  const text = read(page);
  for (const [, file, anchor] of text.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)) {
    const target = file ? join(dirname(page), file) : page;
    expect(existsSync(target), target).toBe(true);
    const headings =
      anchor &&
      [...read(target).matchAll(/^#+ (.+)$/gm)].map(([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, "")
          .replaceAll(" ", "-"),
      );
    if (anchor) expect(headings).toContain(anchor);
  }
  for (const [, policy] of text.matchAll(/```yaml\n(apiVersion: softlanding\.dev[^`]+)```/g)) parsePolicy(policy, page);
});

test("the manual stays within 30,000 words, as wc -w counts them", () => {
  expect(pages.flatMap((page) => read(page).match(/\S+/g)).length).toBeLessThanOrEqual(30_000);
});

test("the README's timeline is what explain prints", async () => {
  const [, shown] = /```text\n(Deployment shop\/web[^`]+)```/.exec(read("README.md"));
  expect((await softlanding(["explain", "examples/shop.yaml"])).stdout).toContain(shown);
});

test("every metric is documented, and every alert has its runbook section", async () => {
  const names = createMetrics(() => [])
    .registry.getMetricsAsArray()
    .flatMap(({ name }) => (name.startsWith("softlanding_") ? name : []));
  for (const name of names) expect(read("docs/monitoring.md")).toContain(`\`${name}\``);
  for (const { alert } of parse(read("deploy/monitoring/alerts.yaml")).groups[0].rules)
    expect(read("docs/runbook.md")).toContain(`## ${alert}\n`);
});
