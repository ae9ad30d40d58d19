import { existsSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { containerPatch, MEMORY, project, testRendering } from "../support/kustomizations.js";
import { deployment } from "../support/objects.js";
import { folderWith, ROOT, softlanding, yamlOf } from "../support/program.js";
import { pathWith } from "../support/repositories.js";

const standIn = (name, verb) =>
  pathWith(name, `exec "${process.execPath}" "${ROOT}test/support/stand-in-kustomize.js" ${verb} "$@"`);
const NO_TOOLS = { PATH: folderWith() };

describe("with a stand-in kubectl", () => testRendering(standIn("kubectl", "kustomize")));

test("kustomize serves as well as kubectl, and without either the status is 2", async () => {
  const check = (env) => softlanding(["check", "prod"], { cwd: project({}, "htpt"), env });
  expect(await check(standIn("kustomize", "build"))).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/Service shop\/web \(in prod\)\n {2}deny[\s\S]+2 objects in 1 kustomization:/),
  });
  expect(await check(NO_TOOLS)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("neither kubectl nor kustomize is on the PATH"),
  });
});

test("a Flux object in a file of that name is no kustomization", async () => {
  const flux = yamlOf({ apiVersion: "kustomize.toolkit.fluxcd.io/v1", kind: "Kustomization", metadata: { name: "a" } });
  const cwd = folderWith({ "kustomization.yaml": flux, "web.yaml": yamlOf(deployment()) });
  expect(await softlanding(["check", "."], { cwd, env: NO_TOOLS })).toMatchObject({ status: 0, stderr: "" });
});

describe("what a base's own base would fetch", () => {
  const URL = "https://git.invalid/a.yaml";
  const CHART = "helmCharts: [{name: web, repo: 'https://charts.invalid'}]";

  /** The renderer here only writes down its arguments. */
  async function check(deep, flags = [], files = {}) {
    const cwd = project({ "base/kustomization.yaml": "resources: [../deep]\n", "deep/Kustomization": deep, ...files });
    const log = join(cwd, "arguments");
    const env = pathWith("kubectl", `echo "$@" > "${log}"`);
    const { status, stderr } = await softlanding(["check", "prod", ...flags], { cwd, env });
    return { status, stderr, args: existsSync(log) ? readFileSync(log, "utf8") : undefined };
  }

  test.each([
    `resources: ["${URL}"]`,
    `Resources: ["${URL}"]`,
    "bases: [github.com/a/b/c?ref=v1]",
    "components: ['git@git.invalid:a/b']",
    "resources: ['ssh://git.invalid/a/b']",
    `patches: [{path: "${URL}"}]`,
    `patchesStrategicMerge: ["${URL}"]`,
    `patchesJson6902: [{path: "${URL}", target: {kind: Service}}]`,
    `configMapGenerator: [{name: a, files: ["key=${URL}"]}]`,
    `openapi: {path: "${URL}"}`,
    `transformers: ["${URL}"]`,
    `transformers: ["kind: PatchTransformer\\npath: ${URL}"]`,
    "transformers: [plugin.yaml]",
  ])("%s is refused before the renderer runs, unless asked for", async (deep) => {
    const files = { "deep/plugin.yaml": `kind: PatchStrategicMergeTransformer\npaths: ["${URL}"]\n` };
    expect(await check(deep, [], files)).toEqual({
      status: 2,
      stderr: expect.stringMatching(
        /^error: deep\/Kustomization: prod is not rendered: this would fetch .*--remote-bases/,
      ),
    });
    expect((await check(deep, ["--remote-bases"], files)).args).toMatch(/^kustomize \/.*prod\n$/);
  });

  test("a chart needs --enable-helm, and --remote-bases unless it is there already", async () => {
    expect((await check(CHART)).stderr).toContain("Pass --enable-helm");
    expect((await check(CHART, ["--enable-helm"])).stderr).toContain("would fetch https://charts.invalid");
    const { args } = await check(CHART, ["--enable-helm"], { "deep/charts/web/Chart.yaml": "name: web\n" });
    expect(args).toMatch(/prod --enable-helm\n$/);
  });

  test("a URL in a patch or a literal is only text", async () => {
    const deep = `patches: [{patch: "metadata: {annotations: {a: '${URL}'}}"}]\nconfigMapGenerator: [{literals: ["a=${URL}"]}]`;
    expect((await check(deep)).args).toContain("kustomize");
  });
});

describe("mutate --write", () => {
  const WHOLE = yamlOf(deployment());
  const write = (cwd, ...paths) => softlanding(["mutate", "--write", ...paths], { cwd, env: NO_TOOLS });
  const read = (cwd, file) => readFileSync(join(cwd, file), "utf8");

  test.each([
    ["patches", "patches: [{path: p.yaml}]", "dev/p.yaml"],
    ["patchesStrategicMerge", "patchesStrategicMerge: [./p.yaml]", "dev/p.yaml"],
    ["patchesJson6902", "patchesJson6902: [{path: sub/p.yaml, target: {kind: Job}}]", "dev/sub/p.yaml"],
    ["a component", "kind: Component\npatches: [{path: p.yaml}]", "dev/p.yaml"],
    ["a transformer", 'transformers: ["kind: PatchTransformer\\npath: p.yaml"]', "dev/p.yaml"],
    ["another folder", "patches: [{path: ../shared/p.yaml}]", "shared/p.yaml"],
    ["a ConfigMap's data", "configMapGenerator: [{name: a, files: [p.yaml]}]", "dev/p.yaml"],
  ])("leaves alone a whole object that is used by %s, however it is named", async (_, kustomization, file) => {
    const cwd = project({ "dev/kustomization.yml": kustomization, [file]: WHOLE });
    symlinkSync(file, join(cwd, "link.yaml"));
    for (const path of [file, "link.yaml", "."]) expect((await write(cwd, path)).stderr).toContain("left as it is");
    expect([file, "prod/memory.yaml"].map((each) => read(cwd, each))).toEqual([WHOLE, MEMORY]);
    expect(read(cwd, "base/web.yaml")).toContain("seconds: 15");
  });

  test("on an overlay, it says what it left, and writes nothing outside it", async () => {
    const cwd = project({ "prod/unlisted.yaml": MEMORY });
    const before = read(cwd, "base/web.yaml");
    expect(await write(cwd, "prod")).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/outside these paths.*\n.*memory\.yaml: this is a Kustomize patch.*\n.*looks like/),
    });
    const files = ["base/web.yaml", "prod/memory.yaml", "prod/unlisted.yaml"];
    expect(files.map((file) => read(cwd, file))).toEqual([before, MEMORY, MEMORY]);
  });

  test("it writes nothing beside a kustomization that it can't read", async () => {
    const cwd = project({ "dev/kustomization.yaml": "patches: [{path: p.yaml}\n", "dev/p.yaml": WHOLE });
    expect([(await write(cwd, "dev/p.yaml")).status, read(cwd, "dev/p.yaml")]).toEqual([2, WHOLE]);
  });

  test.each([
    ["a hook", { "prod/memory.yaml": containerPatch({ lifecycle: { preStop: { exec: { command: ["/drain"] } } } }) }],
    ["a probe", { "prod/memory.yaml": containerPatch({ readinessProbe: { httpGet: { port: 8080 } } }) }],
    [
      "a grace period",
      {
        "prod/kustomization.yaml": `resources: [../base]
patches: [{target: {kind: Deployment}, patch: "[{op: add, path: /spec/template/spec/terminationGracePeriodSeconds, value: 5}]"}]`,
      },
    ],
  ])("it leaves a base alone to which an overlay adds %s, since the two would collide", async (_, files) => {
    const cwd = project(files);
    const before = read(cwd, "base/web.yaml");
    expect((await write(cwd, "base")).stderr).toMatch(/Deployment shop\/web is left as it is: prod\//);
    expect(read(cwd, "base/web.yaml")).toBe(before);
  });

  const CLAIM = { persistentVolumeClaim: { claimName: "data" } };
  const mounting = (source, mount) =>
    yamlOf(
      deployment({
        app: { volumeMounts: [{ name: "data", mountPath: "/data", ...mount }] },
        spec: { volumes: [{ name: "data", ...source }] },
        fields: { replicas: mount ? 1 : 3 },
      }),
    );
  const overlay = (line) => ({ "prod/kustomization.yaml": `resources: [../base]\n${line}\n` });
  const setting = (path, value) =>
    overlay(`patches: [{target: {kind: Deployment}, patch: "[{op: replace, path: ${path}, value: ${value}}]"}]`);

  test.each([
    ["the replicas field", mounting(CLAIM), overlay("replicas: [{name: web, count: 1}]")],
    ["a patch of the replicas", mounting(CLAIM), setting("/spec/replicas", 1)],
    [
      "a replica transformer",
      mounting(CLAIM),
      overlay(`transformers: ["{apiVersion: builtin, kind: ReplicaCountTransformer, replica: {name: web, count: 1}}"]`),
    ],
    [
      "a mount made writable",
      mounting(CLAIM, { readOnly: true }),
      setting("/spec/template/spec/containers/0/volumeMounts/0/readOnly", false),
    ],
    [
      "a CSI volume",
      mounting({ emptyDir: {} }, {}),
      setting("/spec/template/spec/volumes/0", "{name: data, csi: {driver: disk}}"),
    ],
  ])("it writes no wait into a base that an overlay makes a sole writer by %s", async (_, base, files) => {
    const cwd = project({ ...files, "base/web.yaml": base });
    expect((await write(cwd, "base")).stderr).toMatch(/Deployment shop\/web is left as it is: prod\//);
    expect(read(cwd, "base/web.yaml")).toBe(base);
  });

  test.each([
    ["has no lasting volume", mounting({ emptyDir: {} }), "web"],
    ["is not the one scaled", mounting(CLAIM), "other"],
  ])("an overlay's replicas do not hold back a base that %s", async (_, base, name) => {
    const cwd = project({ ...overlay(`replicas: [{name: ${name}, count: 1}]`), "base/web.yaml": base });
    await write(cwd, "base");
    expect(read(cwd, "base/web.yaml")).toContain("seconds: 15");
  });
});
