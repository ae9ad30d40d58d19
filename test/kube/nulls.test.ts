// A chart can render null wherever a string belongs.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { parse, parseAllDocuments } from "yaml";
import { check } from "../../src/cli/check.ts";
import { explain } from "../../src/cli/explain.ts";
import { mutate as mutateFiles } from "../../src/cli/mutate.ts";
import { withoutNulls } from "../../src/kube/nulls.ts";
import { isKnown } from "../../src/kube/objects.ts";
import { shapeProblem } from "../../src/kube/shape.ts";
import { RULE_IDS } from "../../src/policy/policy.ts";
import { admitterOf, appOf, codes, mutate, validate } from "../support/admission.js";
import { runsOf } from "../support/arbitraries.js";
import { dataFiles } from "../support/data.js";
import { container, deployment, podOf, service } from "../support/objects.js";
import { fileWith, softlanding, yamlOf } from "../support/program.js";

test("null is an empty string in a map or list of strings, and absent anywhere else", () => {
  const object = deployment({
    labels: { version: null },
    app: { args: ["--name", null], workingDir: null },
    fields: { selector: { matchLabels: { version: null }, matchExpressions: null } },
  });
  expect(withoutNulls(object)).toStrictEqual(
    deployment({
      labels: { version: "" },
      app: { args: ["--name", ""] },
      fields: { selector: { matchLabels: { version: "" } } },
    }),
  );
  expect(withoutNulls(service({ selector: { version: null } })).spec.selector).toEqual({ version: "" });
  const plain = deployment();
  expect(withoutNulls(plain)).toBe(plain);
});

test("a null label matches a selector's empty string, and the webhook's patch applies beside nulls", () => {
  const cluster = [service({ selector: { app: "web", version: "" }, targetPort: "grpc" })];
  const object = deployment({ labels: { version: null }, app: { lifecycle: null } });
  expect(codes(validate(object, { cluster }), "service-target-port")).toEqual(["warn unknown-name"]);
  expect(appOf(mutate(object).object).lifecycle).toEqual({ preStop: { sleep: { seconds: 15 } } });
});

test("mutate leaves the nulls in a file as they are", async () => {
  const containers = [container({ args: [null], env: [{ name: "A", value: null }], lifecycle: null })];
  const object = deployment({ containers, labels: { version: null }, metadata: { creationTimestamp: null } });
  const { status, stdout } = await softlanding(["mutate", fileWith(yamlOf(object))]);
  containers[0].lifecycle = { preStop: { sleep: { seconds: 15 } } };
  expect(status).toBe(0);
  expect(parse(stdout)).toMatchObject(object);
});

const filesIn = (folder) => readdirSync(folder).flatMap((name) => (name.endsWith(".yaml") ? join(folder, name) : []));
const SETS = {
  cases: ["test/cli/cases", "test/cli/platform-cases"].flatMap(filesIn),
  corpus: dataFiles("CORPUS_DIR").map(({ file }) => file),
  charts: dataFiles("CHARTS_DIR").map(({ file }) => file),
};

function* stringPaths(value, path = []) {
  if (typeof value === "string") yield path;
  else if (typeof value === "object" && value !== null)
    for (const [key, item] of Object.entries(value)) yield* stringPaths(item, [...path, key]);
}

/** Every string in the files, grouped by its field. List positions, kinds of workload and most label keys count as one. */
function stringsByField(files) {
  const fields = new Map();
  for (const file of files) {
    const objects = parseAllDocuments(readFileSync(file, "utf8"), { version: "1.1", uniqueKeys: false })
      .map((document) => document.toJS())
      .filter((object) => object?.kind && isKnown(object));
    for (const object of objects) {
      for (const path of stringPaths(object)) {
        const field = `${object.kind}.${path.join(".")}`
          .replace(/^.*\.template\.spec\./, "Pod.spec.")
          .replace(/\.\d+(?=\.|$)/g, "[]")
          .replace(/\.(labels|matchLabels|annotations|selector)\.(?!match|softlanding|version$).*/, ".$1");
        if (!fields.has(field)) fields.set(field, []);
        fields.get(field).push({ objects, object, path });
      }
    }
  }
  return fields;
}

/** The object with a null at `path`, and the few of its file whose names are closest to its own. */
function withNull({ objects, object, path }) {
  const copy = structuredClone(object);
  path.slice(0, -1).reduce((at, key) => at[key], copy)[path.at(-1)] = null;
  const name = object.metadata?.name ?? "";
  const shared = ({ metadata }) => [...`${name}\n`].findIndex((letter, index) => metadata?.name?.[index] !== letter);
  const others = objects.filter((each) => each !== object).sort((a, b) => shared(b) - shared(a));
  return { copy, others: others.slice(0, 3) };
}

/** Runs a command in this process, where an error that would print a stack trace is thrown. */
async function statusOf(command, file, options) {
  const spies = [process.stdout, process.stderr].map((stream) => vi.spyOn(stream, "write").mockReturnValue(true));
  try {
    return { status: await command([file], options), errors: spies[1].mock.calls.join("") };
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
}

const policy = { rules: Object.fromEntries(RULE_IDS.map((id) => [id, { mode: "enforce" }])) };

function expectReviews({ copy, others }, old) {
  // The API server has refused or cleaned whatever is in the cache.
  const cluster = [...others, copy].map(withoutNulls).filter((each) => each.kind && !shapeProblem(each));
  const admitter = admitterOf({ cluster, policy });
  const object = { ...copy, apiVersion: old.apiVersion, kind: old.kind };
  const hasPods = old.kind === "Deployment" && copy.metadata.name;
  const requests = [[object], [object, old], ...others.map((other) => [other]), ...(hasPods ? [[podOf(object)]] : [])];
  for (const [each, before] of requests) {
    for (const review of [mutate, validate]) {
      const { findings, cause } = review(each, { admitter, old: before, mayFail: true });
      if (findings.some(({ reason }) => reason === "exception")) throw cause;
    }
  }
}

async function expectCommands({ copy, others }, file) {
  writeFileSync(file, yamlOf(copy, ...others));
  for (const command of [check, mutateFiles, explain]) {
    const { status, errors } = await statusOf(command, file, { output: "text", failOn: "deny" });
    // Only a field that Kubernetes requires is an error, and the message names it.
    if (status === 2)
      expect(errors).toMatch(/ is missing, where Kubernetes needs|has no (kind|apiVersion)|there is no Pod/);
    else expect(status).toBeLessThan(2);
  }
}

describe.each(Object.entries(SETS))("null in any string field of the %s", (_, files) => {
  test.skipIf(files.length === 0)("fails no review and no command", { timeout: 240_000 }, async () => {
    const fields = stringsByField(files);
    expect(fields.size).toBeGreaterThan(100);
    const file = fileWith("");
    const { seed, numRuns } = runsOf(1);
    for (const [index, [field, strings]] of [...fields].entries()) {
      const choices = fc.sample(fc.nat(strings.length - 1), {
        seed: seed + index,
        numRuns: Math.min(numRuns, strings.length),
      });
      for (const chosen of new Set(choices.map((choice) => strings[choice]))) {
        try {
          expectReviews(withNull(chosen), chosen.object);
          await expectCommands(withNull(chosen), file);
        } catch (cause) {
          throw new Error(`null in ${field} of ${chosen.object.metadata?.name}`, { cause });
        }
      }
    }
  });
});
