// What a pull request can make `check` read. The renderers here only record that they ran, and no test lets them.
import { existsSync, readFileSync, rmSync } from "node:fs";
import { delimiter, join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { readInputs } from "../../src/manifests/inputs.ts";
import { deployment } from "../support/objects.js";
import { folderWith, softlanding, yamlOf } from "../support/program.js";
import { CHART, pathWith, repositoryWith, under } from "../support/repositories.js";

const WEB = yamlOf(deployment());
const OUTSIDE = "../../outside/a.yaml";

afterEach(() => vi.unstubAllEnvs());

async function read(root, path = ".", options = {}) {
  const log = join(folderWith(), "ran");
  const renderers = ["helm", "kubectl"].map((name) => pathWith(name, `echo "$@" >> "${log}"`).PATH);
  vi.stubEnv("PATH", renderers.join(delimiter));
  const set = await readInputs([join(root, path)], options, "check");
  expect(JSON.stringify(set)).not.toContain("s3cret");
  const messages = (problems) => problems.map(({ message }) => message).join("\n");
  return {
    errors: messages(set.problems),
    warnings: messages(set.unchecked),
    objects: set.manifests.length,
    ran: existsSync(log) && readFileSync(log, "utf8"),
  };
}

test.each([
  ["a file outside", OUTSIDE, "outside the repository"],
  ["a folder outside", "../../outside", "outside the repository"],
  ["a file in .git", "../.git/config", "in .git"],
])("a link to %s is not followed, whether found or named", async (_, target, why) => {
  const root = repositoryWith({ "k8s/web.yaml": WEB }, { "k8s/link.yaml": target });
  expect(await read(root)).toMatchObject({ objects: 1, errors: "", warnings: expect.stringContaining(why) });
  expect(await read(root, "k8s/link.yaml")).toMatchObject({ objects: 0, errors: expect.stringContaining(why) });
});

test("a link is followed anywhere in the work tree, or without Git in the folder given", async () => {
  const root = repositoryWith({ "shared/web.yaml": WEB }, { "k8s/link.yaml": "../shared/web.yaml" });
  expect(await read(root, "k8s")).toMatchObject({ objects: 1, warnings: "" });
  rmSync(join(root, ".git"), { recursive: true });
  expect(await read(root, "k8s")).toMatchObject({ objects: 0, warnings: expect.stringContaining("that you named") });
});

test(".git is not searched, nor read by name", async () => {
  const root = repositoryWith({ ".git/a.yaml": WEB, "vendor/.git/a.yaml": WEB });
  expect(await read(root)).toMatchObject({ objects: 0, errors: "" });
  expect((await read(root, ".git/config")).errors).toContain("in .git, which is never read");
});

const plugin = (kind, fields) => JSON.stringify({ apiVersion: "builtin", kind, ...fields });

test.each([
  "resources: [PATH]",
  "re\u017fources: [PATH]",
  "resources: [ok.yaml]\nRESOURCES: [PATH]",
  "patches: [{path: PATH}]",
  "patchesStrategicMerge: [PATH]",
  "patchesJson6902: [{path: PATH}]",
  "configMapGenerator: [{name: a, files: [key=PATH]}]",
  "secretGenerator: [{name: a, envs: [PATH]}]",
  "secretGenerator: [{name: a, env: PATH}]",
  "replacements: [{path: PATH}]",
  "openapi: {path: PATH}",
  "crds: [PATH]",
  "configurations: [PATH]",
  "transformers: [PATH]",
  "helmCharts: [{name: a, valuesFile: PATH}]",
  "helmGlobals: {chartHome: PATH}\nhelmCharts: [{name: a}]",
  `generators: ['${plugin("ConfigMapGenerator", { files: ["PATH"] })}']`,
  `generators: ['{"kind": "List", "items": [${plugin("SecretGenerator", { envs: ["PATH"] })}]}']`,
  `transformers: ['${plugin("ValueAddTransformer", { targetFilePath: "PATH" })}']`,
])("a kustomization can't read outside the repository or in .git with %s", async (text) => {
  for (const path of [OUTSIDE, "../.git/config", "link", "ABSOLUTE"]) {
    const absolute = join(folderWith({ "a.yaml": WEB }), "a.yaml");
    const kustomization = text.replace("PATH", path.replace("ABSOLUTE", absolute));
    const root = repositoryWith({ "app/kustomization.yaml": kustomization }, { "app/link": OUTSIDE });
    expect(await read(root, ".", { enableHelm: true, remoteBases: true }), path).toMatchObject({
      ran: false,
      errors: expect.stringMatching(/leads to a path (outside the repository|in \.git)/),
    });
  }
});

test.each([
  ["a link that looks like YAML", "patchesStrategicMerge: ['a: b']", "leads to a path outside"],
  ["a link named as a number", "resources: [16]", "put the path 16 in quotes"],
  ["a line that only Kustomize ends", `# note\u2028resources: [${OUTSIDE}]`, "line separator"],
  ["a merge key", `resources: []\n<<: {resources: [${OUTSIDE}]}`, "merge key"],
  ["a generator whose paths are patched", "generators: [../generator]", "the files that it would read are unknown"],
  ["a base that passes for a Flux object", "resources: [../flux]", "it holds a Flux object"],
  ["a link in its Helm chart", "helmCharts: [{name: a}]", "charts/a/file leads to a path outside"],
])("a kustomization is not rendered with %s", async (_, text, why) => {
  const files = {
    "app/kustomization.yaml": text,
    "generator/kustomization.yaml": "resources: [a.yaml]\npatches: [{patch: '[]'}]",
    "flux/kustomization.yaml": `resources: [${OUTSIDE}]\n---\napiVersion: kustomize.toolkit.fluxcd.io/v1`,
    "generator/a.yaml": plugin("ConfigMapGenerator", { files: ["a"] }),
  };
  const links = { "app/a: b": OUTSIDE, "app/16": OUTSIDE, "app/charts/a/file": `../../${OUTSIDE}` };
  expect(await read(repositoryWith(files, links), "app", { enableHelm: true })).toMatchObject({
    ran: false,
    errors: expect.stringContaining(why),
  });
});

test("a merge key that replaces nothing is allowed", async () => {
  const text =
    "configMapGenerator:\n- &a {name: a, literals: [a=b]}\n- {<<: *a, name: b}\n- {behavior: create, <<: *a}";
  expect((await read(repositoryWith({ "kustomization.yaml": text }))).ran).toContain("kustomize");
});

test("Kustomize's own restriction is lifted only where it is needed, and never for a remote generator", async () => {
  const args = async (text) =>
    (await read(repositoryWith({ "app/kustomization.yaml": text, "web.yaml": WEB }), "app", { remoteBases: true })).ran;
  expect(await args("resources: [../web.yaml]")).toContain("LoadRestrictionsNone");
  expect(await args("resources: []")).toMatch(/app\n$/);
  expect(await args("resources: [../web.yaml]\ngenerators: ['https://git.invalid/a.yaml']")).toMatch(/app\n$/);
});

test("without Git, an overlay may use a base in the working folder, but no other file there", async () => {
  const cwd = folderWith({
    "base/kustomization.yaml": "resources: [web.yaml]",
    "base/web.yaml": WEB,
    "prod/kustomization.yaml": "resources: [../base]",
    "test/kustomization.yaml": "resources: [../base/web.yaml]",
  });
  const env = pathWith("kubectl", `echo '${WEB}'`);
  expect((await softlanding(["check", "prod"], { cwd, env })).status).toBe(0);
  expect((await softlanding(["check", "test"], { cwd, env })).stderr).toContain("outside the folders that you named");
});

test.each([
  ["a file", {}, { "chart/files/a": `../${OUTSIDE}` }],
  ["its values", {}, { "chart/charts/sub/values.yaml": `../../${OUTSIDE}` }],
  ["a link to .git", {}, { "chart/files": "../.git" }],
  ["a dependency", { "Chart.yaml": "dependencies: [{name: a, repository: 'file://../../outside'}]" }, {}],
])("a chart that crosses the boundary with %s is not rendered", async (_, files, links) => {
  const root = repositoryWith(under("chart", { ...CHART, ...files }), links);
  expect(await read(root, "chart")).toMatchObject({ ran: false, errors: expect.stringContaining("leads to a path") });
});

test.each(["--policy", "--values"])("%s does not follow a link out of the repository", async (flag) => {
  const cwd = repositoryWith(under("chart", CHART), { "link.yaml": "../outside/a.yaml" });
  expect(await softlanding(["check", ".", flag, "link.yaml"], { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/link\.yaml: cannot read the .* outside the repository/),
  });
});

test("mutate --write does not write through a link that leaves the repository", async () => {
  const outside = join(folderWith({ "web.yaml": WEB }), "web.yaml");
  await softlanding(["mutate", "--write", "."], { cwd: repositoryWith({}, { "web.yaml": outside }) });
  expect(readFileSync(outside, "utf8")).toBe(WEB);
});
