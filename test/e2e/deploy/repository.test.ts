// `check` with the real Helm and kubectl. Each test of confinement has a control: the same renderer, run directly.
import { once } from "node:events";
import { rmSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { execute, softlanding, succeed } from "../../support/program.js";
import { CHART, repositoryWith, testRepositories, under } from "../../support/repositories.js";

testRepositories({});

const printing = (file) =>
  `apiVersion: v1\nkind: ConfigMap\nmetadata: {name: a}\ndata: {a: {{ .Files.Get "${file}" | toJson }} }\n`;
const mutate = async (cwd, ...args) => JSON.stringify(await softlanding(["mutate", ...args], { cwd }));

async function startSchemaServer() {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push(request.url);
    response.end("{}");
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close());
  return { requests, schema: JSON.stringify({ $ref: `http://127.0.0.1:${server.address().port}/schema.json` }) };
}

test("a chart at the root of a repository renders, and can't print .git", async () => {
  const cwd = repositoryWith({ ...CHART, "templates/print.yaml": printing(".git/config") });
  expect(await succeed("helm", ["template", cwd])).toContain("s3cret");
  const output = await mutate(cwd, ".");
  expect([output.includes("release-name-api"), output.includes("s3cret")]).toEqual([true, false]);
});

test("neither a chart nor a generator prints a file outside the repository", async () => {
  const cwd = repositoryWith(
    {
      ...under("chart", { ...CHART, "templates/print.yaml": printing("link") }),
      "app/kustomization.yaml": "configMapGenerator: [{name: a, files: [../chart/link]}]",
    },
    { "chart/link": "../../outside/a.yaml" },
  );
  expect(await succeed("helm", ["template", "chart"], { cwd })).toContain("s3cret");
  const unrestricted = ["kustomize", "app", "--load-restrictor=LoadRestrictionsNone"];
  expect(await succeed("kubectl", unrestricted, { cwd })).toContain("s3cret");
  expect(await mutate(cwd, ".")).not.toContain("s3cret");
});

test("no values schema is fetched: a chart's own, a packaged dependency's, or one under Kustomize", async () => {
  const { requests, schema } = await startSchemaServer();
  const cwd = repositoryWith({
    ...under("charts/api", { ...CHART, "values.schema.json": schema }),
    "parent/Chart.yaml": "apiVersion: v2\nname: parent\nversion: 0.1.0\n",
    "kustomization.yaml": "helmCharts: [{name: api}]",
  });
  await succeed("helm", ["package", "charts/api", "--destination", "parent/charts"], { cwd });
  await succeed("helm", ["template", "parent"], { cwd });
  expect(requests.splice(0)).toContain("/schema.json");

  expect(await softlanding(["check", ".", "--enable-helm"], { cwd })).toMatchObject({
    stderr: expect.stringMatching(/^error: kustomization\.yaml: .*may make Helm fetch a values schema[^\n]*\n$/),
    stdout: expect.stringContaining("4 objects in 2 charts"),
  });
  expect(requests).toEqual([]);
});

test("a schema that is all local still applies, and a file:// dependency needs no helm dependency build", async () => {
  const cwd = repositoryWith({
    ...under("api", { ...CHART, "values.schema.json": '{"properties": {"port": {"type": "integer"}}}' }),
    "shop/Chart.yaml": `apiVersion: v2\nname: shop\nversion: 0.1.0
dependencies: [{name: api, version: 0.1.0, repository: "file://../api"}]`,
    "shop/values.yaml": "api: {port: http}",
  });
  expect((await execute("helm", ["template", "shop"], { cwd })).stderr).toContain("missing in charts/");
  expect((await softlanding(["check", "shop"], { cwd })).stderr).toContain("want integer");
  rmSync(join(cwd, "shop/values.yaml"));
  expect((await softlanding(["check", "shop"], { cwd })).stdout).toMatch(/ api\/templates\/service\.yaml.*1 denial/s);
});
