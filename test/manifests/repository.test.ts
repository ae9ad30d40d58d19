import { readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { describe, expect, test } from "vitest";
import { MAX_FILE_BYTES } from "../../src/manifests/sources.ts";
import { deployment, namespaceObject, ours, service } from "../support/objects.js";
import { folderWith, ROOT, softlanding, yamlOf } from "../support/program.js";
import { CHART, pathWith, repositoryWith, testRepositories, under } from "../support/repositories.js";

const run = (script) => `exec "${process.execPath}" "${ROOT}test/support/${script}"`;
const PATH = [
  pathWith("helm", `${run("stand-in-helm.js")} "$@"`).PATH,
  pathWith("kubectl", `${run("stand-in-kustomize.js")} kustomize "$@"`).PATH,
].join(delimiter);
const check = (cwd, ...args) => softlanding(["check", ...args], { cwd, env: { PATH } });
const WEB = yamlOf(deployment(), service());

describe("with stand-ins for Helm and kubectl", () => testRepositories({ PATH }));

test.each(["chart/Chart.yaml", "chart/templates/service.yaml"])("%s stands for its chart", async (path) => {
  expect((await check(repositoryWith(under("chart", CHART)), path)).stdout).toContain("2 objects in 1 chart: 1 denial");
});

test("a subchart is left to its parent, unless that can't be rendered", async () => {
  const files = { ...under("chart", CHART), ...under("chart/charts/sub", CHART) };
  expect((await check(repositoryWith(files), ".")).stdout).toContain("in 1 chart:");
  const { stdout } = await check(repositoryWith({ ...files, "chart/values.yaml": "{}" }), ".");
  expect(stdout).toMatch(/chart\/charts\/sub\/templates.*in 1 chart \(1 chart not checked\)/s);
});

test("without Helm, a chart that is only found is a warning, also if there is nothing else", async () => {
  const cwd = repositoryWith(under("chart", CHART));
  expect(await softlanding(["check", "."], { cwd, env: { PATH: folderWith() } })).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/^warning: .*helm is not on the PATH/),
    stdout: expect.stringContaining("(1 chart not checked): nothing was judged"),
  });
});

test.each([
  ["json", /"unchecked": \[\s+\{\s+"file": "chart\/Chart.yaml"/],
  ["sarif", /"executionSuccessful": true,\s+"toolExecutionNotifications": \[\s+\{\s+"level": "warning"/],
  ["junit", /name="chart"><skipped message="helm cannot render it/],
])("%s output has the chart that was not checked", async (format, expected) => {
  const cwd = repositoryWith(under("chart", { ...CHART, "values.yaml": "{}" }));
  expect((await check(cwd, ".", "-o", format)).stdout).toMatch(expected);
});

test("--values needs a chart, and a valid file", async () => {
  const cwd = repositoryWith({ ...under("chart", CHART), "web.yaml": WEB, "bad.txt": "a:\n\tb: 1\n" });
  expect(await check(cwd, ".", "--values", "bad.txt")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("bad.txt:2: a tab is used to indent"),
  });
  expect(await check(cwd, "web.yaml", "--values", "chart/values.yaml")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("--values is for Helm charts"),
  });
  expect(await check(cwd, ".", "--values", "gone.yaml")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("gone.yaml: cannot read the values"),
  });
});

test.each([
  ["a remote base", "resources: [../base, 'https://git.invalid/a.yaml']"],
  ["a Helm chart", "resources: [../base]\nhelmCharts: [{name: a}]"],
  ["a secret that is not in Git", "resources: [../base]\nsecretGenerator: [{name: a, envs: [.env]}]"],
  ["a Secret that is not in Git", "resources: [../base, db-secret.yaml]"],
  ["a plugin", "resources: [../base]\ngenerators: ['{apiVersion: viaduct.ai/v1, kind: ksops}']"],
])("an overlay with %s is a warning if found, its base is checked, and naming it is an error", async (_, overlay) => {
  const cwd = repositoryWith({
    "base/kustomization.yaml": "resources: [web.yaml]",
    "base/web.yaml": WEB,
    "prod/kustomization.yaml": overlay,
  });
  expect(await check(cwd, ".")).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/^warning: prod\/kustomization\.yaml: prod is not rendered: .*\n$/),
    stdout: expect.stringContaining("2 objects in 1 kustomization (1 kustomization not checked)"),
  });
  expect((await check(cwd, "prod")).status).toBe(2);
});

test("another tool's template is a warning if found, and a broken file is still an error", async () => {
  const cwd = repositoryWith({
    "templates/envsubst.yaml": WEB.replace("8080", "$PORT"),
    "templates/jinja.yaml": `{% if enabled %}\n${WEB}{% endif %}\n`,
    "broken/web.yaml": WEB.replace("8080", "eighty"),
  });
  expect(await check(cwd, "templates")).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("(2 templates not checked)"),
  });
  expect((await check(cwd, "templates", "templates/envsubst.yaml")).status).toBe(2);
  expect((await check(cwd, "broken")).status).toBe(2);
});

test("other tools' files, large data and a dangling link don't fail a search, but a large manifest does", async () => {
  const padding = " ".repeat(MAX_FILE_BYTES);
  const files = {
    "app/web.yaml": WEB,
    "app/.vscode/tasks.json": '{ // ours\n"kind": "build", "metadata": {} /* " */ }',
    "app/data.json": `[${padding}]`,
    "export/all.yaml": WEB + padding,
  };
  const cwd = repositoryWith(files, { "app/vendor.yaml": "../vendor/a.yaml" });
  expect(await check(cwd, "app")).toMatchObject({
    status: 0,
    stderr: "warning: app/vendor.yaml: no such file or folder\n",
  });
  expect((await check(cwd, "export")).stderr).toContain("larger than 32 MiB");
});

test("a typo on a Namespace is reported once", async () => {
  const cwd = folderWith({ "web.yaml": `${WEB}---\n${yamlOf(namespaceObject({}, ours({ drian: "20" })))}` });
  const { findings } = JSON.parse((await check(cwd, ".", "-o", "json")).stdout);
  expect(findings.filter(({ rule }) => rule === "annotations").map(({ kind }) => kind)).toEqual(["Namespace"]);
});

test("mutate --write never changes a template, even one that is plain YAML", async () => {
  const cwd = repositoryWith(
    { ...under("chart", { ...CHART, "templates/plain.yaml": WEB }), "k8s/web.yaml": WEB },
    { "link.yaml": "chart/templates/plain.yaml", linked: "chart/templates" },
  );
  for (const path of [".", "chart", "chart/templates/plain.yaml", "link.yaml", "linked/plain.yaml"]) {
    expect(await softlanding(["mutate", "--write", path], { cwd })).toMatchObject({
      status: 0,
      stderr: expect.stringContaining("chart/templates: a Helm chart's templates are left as they are"),
    });
  }
  expect(readFileSync(join(cwd, "chart/templates/plain.yaml"), "utf8")).toBe(WEB);
  expect(readFileSync(join(cwd, "k8s/web.yaml"), "utf8")).toContain("preStop");
});

test("mutate --write leaves a file alone that a chart's template links to", async () => {
  const cwd = repositoryWith(
    { ...under("chart", CHART), "shared/web.yaml": WEB },
    { "chart/templates/linked.yaml": "../../shared/web.yaml" },
  );
  expect(await softlanding(["mutate", "--write", "."], { cwd })).toMatchObject({ status: 0 });
  expect(readFileSync(join(cwd, "shared/web.yaml"), "utf8")).toBe(WEB);
});

test("each environment's Service is checked against the Deployment of that environment", async () => {
  const environment = (name, port, targetPort) =>
    under(name, {
      "apps/web.yaml": yamlOf(deployment({ app: { ports: [{ name: port, containerPort: 8080 }] } })),
      "services/web.yaml": yamlOf(service({ targetPort })),
    });
  const files = { ...environment("dev", "a", "a"), ...environment("prod", "b", "c"), ...environment("test", "c", "c") };
  const { findings } = JSON.parse((await check(repositoryWith(files), ".", "-o", "json")).stdout);
  expect(findings.flatMap(({ level, file }) => (level === "deny" ? file : []))).toEqual(["prod/services/web.yaml"]);
});

const VARIABLE = ["$", "{COUNT:=2}"].join("");
test.each([
  ["Flux's variables", "resources: [web.yaml]", yamlOf(deployment({ fields: { replicas: VARIABLE } }), service())],
  ["a variable for a targetPort", "resources: [web.yaml]", yamlOf(deployment(), service({ targetPort: VARIABLE }))],
  ["a skeleton's statements", "resources:\n{%- if a %}\n- web.yaml\n{%- endif %}\n", WEB],
])("a kustomization with %s is a warning if found", async (_, kustomization, web) => {
  const cwd = repositoryWith({ "app/kustomization.yaml": kustomization, "app/web.yaml": web });
  expect(await check(cwd, ".")).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/^warning: app\/kustomization\.yaml.* this is a template.*\n$/),
  });
  expect((await check(cwd, "app")).status).not.toBe(0);
});

test("a kustomization that a template in it keeps from rendering is a warning if found", async () => {
  const cwd = repositoryWith({
    "app/kustomization.yaml": "resources: [web.yaml]",
    "app/web.yaml": `{% if a %}\n${WEB}`,
  });
  const env = pathWith("kubectl", "echo 'error: not YAML' >&2; exit 1");
  const statusOf = async (path) => (await softlanding(["check", path], { cwd, env })).status;
  expect([await statusOf("."), await statusOf("app")]).toEqual([0, 2]);
});

test("a found file with no apiVersion is an error only if its kind is one of Kubernetes'", async () => {
  const statusWith = async (kind) =>
    (await check(repositoryWith({ "web.yaml": WEB, "a.yml": `kind: ${kind}\nmetadata: {name: a}\n` }), ".")).status;
  expect([await statusWith("pipeline"), await statusWith("Service")]).toEqual([0, 2]);
});
