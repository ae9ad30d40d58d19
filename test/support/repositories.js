// Tests of whole repositories that hold with any renderer: the stand-ins in `npm test`, and the real Helm and kubectl.
import { chmodSync, mkdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { deployment, service } from "./objects.js";
import { folderWith, softlanding, yamlOf } from "./program.js";

/** A PATH with nothing on it but one script. */
export function pathWith(name, script) {
  const folder = folderWith({ [name]: `#!/bin/sh\n${script}\n` });
  chmodSync(join(folder, name), 0o755);
  return { PATH: folder };
}

export const under = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, text]) => [join(folder, name), text]));

/** A chart whose Service sends to port 80, which is right only with the value `port: 80`. */
export const CHART = {
  "Chart.yaml": "apiVersion: v2\nname: api\nversion: 0.1.0\n",
  "values.yaml": "port: 8080\n",
  "templates/deployment.yaml": yamlOf(deployment({ name: "api" })).replace(
    "8080",
    '{{ required "port is required" .Values.port }}',
  ),
  "templates/service.yaml": yamlOf(service({ name: "NAME", selector: { app: "api" }, targetPort: 80 })).replace(
    "NAME",
    "{{ .Release.Name }}-api",
  ),
};

export const SECRET = yamlOf(service({ name: "s3cret", selector: undefined }));

/** A Git work tree with these files and symbolic links. `SECRET` is in .git/config, and in ../outside/a.yaml. */
export function repositoryWith(files, links = {}) {
  const own = under("repo", { ".git/config": SECRET, ...files });
  const root = join(folderWith({ "outside/a.yaml": SECRET, ...own }), "repo");
  for (const [name, target] of Object.entries(links)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    symlinkSync(target, join(root, name));
  }
  return root;
}

export function testRepositories(env) {
  const check = (cwd, ...args) => softlanding(["check", ...args], { cwd, env });
  const TEAM = {
    ...under("chart", CHART),
    ".k8s/site.yaml": yamlOf(deployment(), service({ targetPort: "htpt" })),
    "production/cache.yaml": yamlOf(deployment({ name: "cache" })),
    "staging/kustomization.yaml": "resources: [../production/cache.yaml]\nnamespace: staging\n",
  };

  test("check . renders a chart, reads a hidden folder and lets a kustomization load a file elsewhere", async () => {
    const { status, stdout, stderr } = await check(repositoryWith(TEAM), ".", "-o", "json");
    const { findings, objects } = JSON.parse(stdout);
    expect([status, stderr, objects.judged]).toEqual([1, "", 5]);
    expect(findings.filter(({ level }) => level === "deny")).toMatchObject([
      { name: "web", file: ".k8s/site.yaml" },
      { name: "release-name-api", chart: "chart", file: "chart/templates/service.yaml", line: 11 },
    ]);
    expect(findings).toContainEqual(expect.objectContaining({ name: "cache", namespace: "staging" }));
  });

  test("--values files apply in order, whatever their names", async () => {
    const cwd = repositoryWith({ ...under("chart", CHART), "a,b.yaml": "port: 80\n", "c.yaml": "port: 81\n" });
    expect((await check(cwd, "chart", "--values", "c.yaml", "--values", "a,b.yaml")).status).toBe(0);
    expect((await check(cwd, "chart", "--values", "a,b.yaml", "--values", "c.yaml")).status).toBe(1);
  });

  test("a chart that can't be rendered is a warning of one line if found, and an error if named", async () => {
    const cwd = repositoryWith({ ...TEAM, "chart/values.yaml": "{}\n" });
    expect(await check(cwd, ".")).toEqual({
      status: 1,
      stderr: expect.stringMatching(/^warning: chart\/Chart\.yaml: helm cannot render it: .*port is required.*\n$/),
      stdout: expect.stringMatching(/\.k8s\/site\.yaml.*\(1 chart not checked\): 1 denial/s),
    });
    expect(await check(cwd, ".", "chart")).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/^error: chart\/Chart\.yaml: helm cannot render it/),
    });
  });
}
