import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { DETACHED, HELD_SINCE, REPLICA_SET } from "../../../src/eviction/hold.ts";
import { execute, folderWith, ROOT, succeed } from "../../support/program.js";
import { find, helmArguments, objectsIn, renderChart, renderOverlay, webhooksIn } from "../../support/render.js";

const evictionWebhook = (objects) => webhooksIn(objects).find(({ name }) => name === "evict.softlanding.dev");
const policiesIn = (objects) => objects.filter(({ kind }) => kind.startsWith("ValidatingAdmissionPolicy"));

test.each([
  ["replace-first", "fail-closed", "no-match-conditions"],
  ["fail-closed", "no-match-conditions", "replace-first"],
])("evictions fail open with the components %s, %s and %s", async (...components) => {
  const policies = webhooksIn(await renderOverlay("opt-in", components)).map(({ failurePolicy }) => failurePolicy);
  expect(policies).toEqual(["Fail", "Fail", "Ignore"]);
});

test.each(["opt-in", "cluster-wide"])(
  "listed in the %s overlay itself, it renders as it does on top of it",
  async (scope) => {
    const copy = folderWith();
    for (const folder of ["deploy", "certs"]) cpSync(join(ROOT, folder), join(copy, folder), { recursive: true });
    const overlay = join(copy, "deploy/overlays", scope);
    const file = join(overlay, "kustomization.yaml");
    writeFileSync(file, readFileSync(file, "utf8").replace("components:\n", "$&  - ../../components/replace-first\n"));
    const inside = objectsIn(await succeed("kubectl", ["kustomize", overlay]));
    expect(inside).toEqual(await renderOverlay(scope, ["replace-first"]));
    expect(evictionWebhook(inside).namespaceSelector).toEqual(webhooksIn(inside)[0].namespaceSelector);
  },
);

test("its admission policy names the keys that the server writes, and the release's own account", async () => {
  const policy = JSON.stringify(find(await renderOverlay("opt-in", ["replace-first"]), "ValidatingAdmissionPolicy"));
  for (const key of [DETACHED, HELD_SINCE, REPLICA_SET]) expect(policy).toContain(`'${key}'`);
  const flags = [...helmArguments(["replaceFirst=true", "patrol.repair=true"]), "-n", "platform"];
  const elsewhere = JSON.stringify(policiesIn(objectsIn(await succeed("helm", flags))));
  expect(elsewhere.match(/system:serviceaccount:[\w:-]+/g).sort()).toEqual([
    "system:serviceaccount:platform:softlanding",
    "system:serviceaccount:platform:softlanding-patrol",
  ]);
});

test("before Kubernetes 1.30 the chart refuses replace-first, and repair goes without its policy", async () => {
  const old = { kubernetes: "1.29.9" };
  const { status, stderr } = await execute("helm", helmArguments(["replaceFirst=true"], old));
  expect([status, stderr]).toEqual([1, expect.stringContaining("needs Kubernetes 1.30")]);
  expect(policiesIn(await renderChart(["patrol.repair=true"], old))).toEqual([]);
  expect(policiesIn(await renderOverlay("opt-in", ["repair"]))).toHaveLength(2);
  expect(policiesIn(await renderOverlay("opt-in", ["repair", "no-admission-policy"]))).toEqual([]);
});

test("the right to delete Pods is never granted without the policy that denies its use", async () => {
  await expect(renderOverlay("opt-in", ["replace-first-delete"])).rejects.toThrow("softlanding-replace-first");
  const { rules } = find(await renderChart(["replaceFirstDelete=true"]), "ClusterRole", "softlanding");
  expect(rules.flatMap(({ verbs }) => verbs)).not.toContain("delete");
});
