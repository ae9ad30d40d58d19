import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { format, MOST_RESULTS } from "../../src/reports/sarif.ts";
import { startFakeApi } from "../support/fake-api.js";
import { deployment, namespaceObject, ours, service } from "../support/objects.js";
import { folderWith, softlanding, yamlOf } from "../support/program.js";

const excepted = { annotations: ours({ except: "all", "except-reason": "Its endpoints are set by a script" }) };
const OBJECTS = [
  deployment(),
  service({ targetPort: 81 }),
  service({ name: "quiet", selector: {}, metadata: excepted }),
];
const TEXT = { text: expect.stringMatching(/^.{10,1024}$/) };

/** A log's results, once it has every property that GitHub's "SARIF support for code scanning" marks as required. */
function resultsOf(text) {
  const { $schema, version, runs } = JSON.parse(text);
  expect([$schema, version, runs.length]).toEqual([expect.stringContaining("sarif-2.1.0"), "2.1.0", 1]);
  const [{ tool, results }] = runs;
  for (const rule of tool.driver.rules)
    expect(rule).toMatchObject({ shortDescription: TEXT, fullDescription: TEXT, help: TEXT });
  const number = expect.toSatisfy((value) => Number.isInteger(value) && value > 0);
  const region = { startLine: number, startColumn: number, endLine: number, endColumn: number };
  for (const result of results) {
    expect(result).toMatchObject({
      ruleId: tool.driver.rules[result.ruleIndex].id,
      message: TEXT,
      locations: [
        { physicalLocation: { artifactLocation: { uri: expect.stringMatching(/^[\w%][\w%./-]*$/) }, region } },
      ],
    });
  }
  expect(new Set(results.map(fingerprintOf)).size).toBe(results.length);
  return results;
}
const fingerprintOf = ({ partialFingerprints }) => partialFingerprints.primaryLocationLineHash;
const uriOf = ({ locations }) => locations[0].physicalLocation.artifactLocation.uri;
const namesIn = (results) => results.map(({ locations }) => locations[0].logicalLocations[0].name);

test("an exception opens no alert, and an alert stays the same one when its lines move", async () => {
  const run = async (input) => resultsOf((await softlanding(["check", "-", "-o", "sarif"], { input })).stdout);
  const results = await run(yamlOf(...OBJECTS));
  expect([results[0].level, namesIn(results).includes("quiet")]).toEqual(["error", false]);
  expect((await run(`# one more line\n${yamlOf(...OBJECTS)}`)).map(fingerprintOf)).toEqual(results.map(fingerprintOf));
});

test("paths count from the repository's root, and have no symbolic link", async () => {
  const root = folderWith({ ".git/HEAD": "", "k8s/real web.yaml": yamlOf(...OBJECTS), "ci/notes": "" });
  symlinkSync("../k8s/real web.yaml", join(root, "ci/link.yaml"));
  const { stdout } = await softlanding(["check", "link.yaml", "-o", "sarif"], { cwd: join(root, "ci") });
  expect(new Set(resultsOf(stdout).map(uriOf))).toEqual(new Set(["k8s/real%20web.yaml"]));
});

test("an object in a cluster has a physical location too", async () => {
  const api = await startFakeApi([namespaceObject(), ...OBJECTS]);
  onTestFinished(() => api.stop());
  const results = resultsOf((await softlanding(["audit", "-A", "-o", "sarif", "--kubeconfig", api.kubeconfig])).stdout);
  expect([uriOf(results[0]), namesIn(results).includes("quiet")]).toEqual(["cluster/shop/Service/web", false]);
});

test("past GitHub's limit the mildest results go, and the log says so", () => {
  const finding = (level) => ({ rule: "single-replica", level, message: "m", kind: "Pod", namespace: "a", name: "b" });
  const findings = [...Array.from({ length: MOST_RESULTS + 1 }, () => finding("audit")), finding("deny")];
  const [{ results, invocations }] = JSON.parse(format({ findings, problems: [] })).runs;
  expect([results.length, results[0].level]).toEqual([25_000, "error"]);
  expect(invocations[0].toolExecutionNotifications[0].message.text).toContain("The 2 mildest findings are left out");
});
