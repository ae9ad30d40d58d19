import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { parsePolicy } from "../../src/policy/parse.ts";
import { DEFAULT_POLICY } from "../../src/policy/policy.ts";
import { yamlOf } from "../support/program.js";

const HEAD = "apiVersion: softlanding.dev/v1alpha1\nkind: Policy\n";
const NEVER = `${HEAD}templates: never\n`;
const read = (text) => parsePolicy(text, "p.yaml");
const configMap = (data) => ({ apiVersion: "v1", kind: "ConfigMap", metadata: { name: "p" }, data });

test.each([
  ["no", false],
  ["Off", false],
  ["yes", true],
  ["false", false],
])("guessTcp: %s is a boolean, as in a manifest, while mode: off is a mode", (word, guessTcp) => {
  const { rules } = read(`${HEAD}rules:\n  readiness-probe: {mode: off, guessTcp: ${word}}\n`);
  expect(rules["readiness-probe"]).toMatchObject({ mode: "off", guessTcp });
});

test("what YAML 1.1 would read otherwise keeps the meaning that it had in the first release", () => {
  const policy = read(`${HEAD}rules:
  prestop-drain: {drain: 020}
  startup-probe: {budget: 0o20}
  sidecar-drain: {names: [y, on, 1_0]}
  service-selector-empty: {allowLabels: [{on: yes}]}
profiles: {no: {drain: 5}}
exceptions: {requireReason: yes}
`);
  expect(policy).toMatchObject({
    rules: {
      "prestop-drain": { drain: 20 },
      "startup-probe": { budget: 16 },
      "sidecar-drain": { names: ["y", "on", "1_0"] },
      "service-selector-empty": { allowLabels: [{ on: "yes" }] },
    },
    profiles: { no: { drain: 5 } },
    exceptions: { requireReason: true },
  });
});

test.each(
  Object.entries({
    "a trailing ---": `${NEVER}---\n`,
    "empty documents": `---\n# ours\n---\n${NEVER}...\n`,
    JSON: JSON.stringify({ apiVersion: "softlanding.dev/v1alpha1", kind: "Policy", templates: "never" }),
    "its ConfigMap": yamlOf(configMap({ "policy.yaml": NEVER })),
    "its ConfigMap as JSON, under another key": JSON.stringify(configMap({ "strict.yaml": NEVER, note: "a" })),
    "a rendered install": yamlOf({ apiVersion: "v1", kind: "Service" }, configMap({ a: "b" }), configMap({ p: NEVER })),
  }),
)("a policy is read with %s", (_, text) => {
  expect(read(text)).toEqual({ ...DEFAULT_POLICY, templates: "never" });
});

test("the ConfigMap that is shipped is a policy", () => {
  expect(read(readFileSync("deploy/base/policy.yaml", "utf8")).templates).toBe(DEFAULT_POLICY.templates);
});

test.each([
  [`${HEAD}templates:\u00a0never\n`, "p.yaml:3: this line has a no-break space"],
  [`${HEAD}rules:\n\u00a0\u00a0probe-port: {}\n`, "p.yaml:4: this line has a no-break space"],
  [`${HEAD}rules:\n  probe-port:\n    mode:\u00a0off\n`, "p.yaml:5: this line has a no-break space"],
  [`${HEAD}rules:\n\tprobe-port: {}\n`, "p.yaml:4: a tab is used to indent"],
  [`${NEVER}templates: auto\n`, 'p.yaml:4: duplicate key "templates"'],
  [`${NEVER}---\n${NEVER}`, "p.yaml:5: a policy file holds one policy"],
  [`${HEAD}---\ntemplates: never\n`, "p.yaml:4: a policy file holds one policy"],
  [`${HEAD}exceptions: {requireReason: "no"}`, 'cannot be "no": expected boolean'],
  [`${HEAD}templates: sometimes`, 'cannot be "sometimes". Choose auto, always or never.'],
  [`${HEAD}rules: {prestop-drain: {envoy: {grace: 5}}}`, "from 300 to 86400 seconds, such as 300, 300s or 5m"],
  [yamlOf(configMap({ a: "b" })), "this ConfigMap holds no policy"],
  [yamlOf(configMap({ "policy.yaml": `${HEAD}templates: nevr\n` })), 'p.yaml:9: templates cannot be "nevr"'],
])("%j is refused", (text, message) => {
  expect(() => read(text)).toThrow(message);
});

test.each(
  Object.entries({
    "a policy among other values": "replicas: 3\npolicy:\n  templates: never\n",
    "the output of helm get values": "USER-SUPPLIED VALUES:\npolicy:\n  templates: never\n",
    "a parent chart's values": "redis: {}\nsoftlanding:\n  policy: { templates: never }\n",
    "a whole policy file as the value": `policy:\n${NEVER.replace(/^(?=.)/gm, "  ")}`,
  }),
)("a Helm values file gives its policy: %s", (_, text) => {
  expect(read(text)).toEqual({ ...DEFAULT_POLICY, templates: "never" });
});

test.each([
  readFileSync("deploy/chart/values.yaml", "utf8"),
  "scope: cluster-wide",
  "patrol: {repair: true}",
  "policy:",
])("a values file that sets no policy gives the default one (%#)", (text) =>
  expect(read(text)).toEqual(DEFAULT_POLICY),
);

test.each(["off", "false", '"off"'])("in a values file, mode: %s turns a rule off, as the chart does", (word) => {
  expect(read(`policy: {rules: {probe-port: {mode: ${word}}}}`).rules["probe-port"].mode).toBe("off");
});

test.each([
  ["scope: opt-in\npolicy:\n  templates: nevr", 'p.yaml:3: policy.templates cannot be "nevr"'],
  ["polcy: {templates: never}", 'p.yaml:1: "polcy" is not a value of the Helm chart. Did you mean policy?'],
  ["scope: opt-in\nrules: {}", 'p.yaml:2: "rules" is not a value of the Helm chart. Put it under policy.'],
  ["policy: strict.yaml", "p.yaml:1: policy must be a map"],
  ["patrol: {repairsPerHour: 1}", "apiVersion is missing"],
  ["{}", "apiVersion is missing"],
])("%j is not taken for values with the default policy", (text, message) => {
  expect(() => read(text)).toThrow(message);
});
