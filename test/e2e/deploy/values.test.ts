import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parsePolicy } from "../../../src/policy/parse.ts";
import { execute, fileWith, folderWith, succeed } from "../../support/program.js";
import { find, helmArguments, objectsIn } from "../../support/render.js";

const withValues = (text) => [...helmArguments([]), "-f", fileWith(text)];
const storedPolicy = async (values) =>
  parsePolicy(
    find(objectsIn(await succeed("helm", withValues(values))), "ConfigMap", "softlanding-policy").data["policy.yaml"],
    "policy.yaml",
  );

test.each([
  ["rule: {}", "'rule' not allowed"],
  ["rules: {prestop-drian: {mode: warn}}", "'prestop-drian' not allowed"],
  ["rules: {prestop-drain: {drian: 20}}", "'drian' not allowed"],
  ["rules: {prestop-drain: {mode: enfroce}}", "/policy/rules/prestop-drain/mode"],
  ["rules: {prestop-drain: {drain: 20 secs}}", "/policy/rules/prestop-drain/drain"],
  ["rules: {prestop-drain: {drain: 4000}}", "/policy/rules/prestop-drain/drain"],
  ["rules: {prestop-drain: {drain: 90m}}", "/policy/rules/prestop-drain/drain"],
  ["exceptions: {forbid: [service-selecter-empty]}", "/policy/exceptions/forbid/0"],
])("Helm refuses the policy %s, as the webhook would", async (policy, where) => {
  expect(await execute("helm", withValues(`policy: {${policy}}`))).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(where),
  });
  expect(() => parsePolicy(`{apiVersion: softlanding.dev/v1alpha1, kind: Policy, ${policy}}`, "p")).toThrow();
});

test.each(["default", "strict", "audit-only"])("Helm accepts policies/%s.yaml as the value of policy", async (name) => {
  const text = readFileSync(`policies/${name}.yaml`, "utf8");
  expect(await storedPolicy(`policy:\n${text.replace(/^/gm, "  ")}`)).toMatchObject(parsePolicy(text, name));
});

test("an unquoted mode: off, which Helm reads as false, turns the rule off", async () => {
  const values =
    "policy:\n  rules:\n    probe-port: { mode: off }\n    hpa-config:\n    prestop-drain: { drain: 1m 30s }";
  expect((await storedPolicy(values)).rules).toMatchObject({
    "probe-port": { mode: "off" },
    "prestop-drain": { mode: "enforce", drain: 90 },
  });
});

describe("the chart's notes", () => {
  // `helm template` prints no notes, and `helm install` takes no Kubernetes version, so a copy renders them as data.
  const chart = folderWith();
  cpSync("deploy/chart", chart, { recursive: true });
  const text = readFileSync("deploy/chart/templates/NOTES.txt", "utf8");
  writeFileSync(
    join(chart, "templates/notes.yaml"),
    `{{ define "notes" }}${text}{{ end }}\nnotes: {{ include "notes" . | toJson }}\n`,
  );
  const notes = async (values, kubernetes, ...flags) => {
    const args = [...helmArguments(values, { chart, kubernetes }), "--show-only", "templates/notes.yaml", ...flags];
    return objectsIn(await succeed("helm", args))[0].notes;
  };

  test("say when the admission policy for repair is left out", async () => {
    const warning = /ValidatingAdmissionPolicy .* is left out/;
    expect(await notes(["patrol.repair=true"], "1.29.9")).toMatch(warning);
    expect(await notes(["patrol.repair=true"], "1.30.0")).not.toMatch(warning);
    expect(await notes([], "1.29.9")).not.toMatch(warning);
  });

  test("name certs/generate after an upgrade without cert-manager", async () => {
    expect(await notes(["certificate.certManager=false"], "1.37.0", "--is-upgrade")).toMatch(
      /no CA bundle.*replaceFirst.*NAMESPACE=softlanding-system certs\/generate/s,
    );
    expect(await notes([], "1.37.0", "--is-upgrade")).not.toContain("certs/generate");
  });
});
