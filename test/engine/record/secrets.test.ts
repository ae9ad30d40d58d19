// A copied probe keeps its credentials, and the record that describes it does not.
import { describe, expect, test } from "vitest";
import { unpatched } from "../../../src/engine/patch.ts";
import { digest } from "../../../src/engine/record/record.ts";
import { appOf, mutate } from "../../support/admission.js";
import { deployment, except, podOf, RECORD, service } from "../../support/objects.js";

const cluster = [service()];
const annotationsOf = (object) => JSON.stringify((object.spec.template ?? object).metadata.annotations);
const REQUESTS = {
  "a header": (token) => ({
    path: "/healthz",
    port: 8080,
    httpHeaders: [
      { name: "Accept", value: "" },
      { name: "Authorization", value: token },
    ],
  }),
  "a query": (token) => ({ path: `/healthz?token=${token}`, port: 8080 }),
};

/** The Deployment as a release that recorded whole probes stored it. */
function withWholeProbes(stored) {
  const copy = structuredClone(stored);
  const { annotations } = copy.spec.template.metadata;
  const { sum: _, ...record } = JSON.parse(annotations[RECORD]);
  for (const edit of record.edits) if (edit.set.endsWith("Probe")) edit.to = appOf(copy)[edit.set];
  const body = JSON.stringify(record).slice(0, -1);
  annotations[RECORD] = `${body},"sum":"${digest(body)}"}`;
  expect(annotations[RECORD]).toContain("hunter2");
  return copy;
}

describe.each(Object.entries(REQUESTS))("a token in %s", (_, requestWith) => {
  const written = deployment({ app: { livenessProbe: { httpGet: requestWith("hunter2") } } });
  const patched = () => mutate(written, { cluster }).object;
  const copiesOf = (object) => [appOf(object).startupProbe?.httpGet, appOf(object).readinessProbe?.httpGet];

  test("reaches the copied probes, and no annotation", () => {
    for (const object of [patched(), mutate(podOf(written), { cluster }).object]) {
      expect(copiesOf(object)).toEqual([requestWith("hunter2"), requestWith("hunter2")]);
      expect(annotationsOf(object)).toContain("startupProbe");
      expect(annotationsOf(object)).not.toContain("hunter2");
      expect(mutate(object, { cluster }).patch).toBeUndefined();
    }
  });

  describe.each([
    ["this release's record", patched],
    ["a record that holds the token", () => withWholeProbes(patched())],
  ])("with %s", (_, store) => {
    /** What the webhook makes of an update in which `change` edits the stored Deployment. */
    function update(change) {
      const old = store();
      const object = structuredClone(old);
      change(object);
      return mutate(object, { cluster, old }).object;
    }

    test("the same manifest starts no rollout, and new Pods lack the token", () => {
      const old = store();
      expect(mutate(written, { cluster, old }).object.spec.template).toEqual(old.spec.template);
      const { object } = mutate(podOf(old), { cluster: [...cluster, old] });
      expect(object.spec).toEqual(old.spec.template.spec);
      expect(annotationsOf(object)).not.toContain("hunter2");
    });

    test("the copies are taken back", () => {
      expect(unpatched(store().spec.template)).toEqual(written.spec.template);
      const excepted = update(({ spec }) => Object.assign(spec.template.metadata.annotations, except("all")));
      expect(copiesOf(excepted)).toEqual([undefined, undefined]);
    });

    test("the copies follow a new token", () => {
      const rotated = update((object) => Object.assign(appOf(object).livenessProbe, { httpGet: requestWith("new") }));
      expect(copiesOf(rotated)).toEqual([requestWith("new"), requestWith("new")]);
      expect(annotationsOf(rotated)).not.toMatch(/hunter2|new/);
    });

    test("a probe in which the author writes another token is theirs", () => {
      const edited = update((object) => Object.assign(appOf(object).startupProbe, { httpGet: requestWith("mine") }));
      expect(appOf(edited).startupProbe.httpGet).toEqual(requestWith("mine"));
      expect(annotationsOf(edited)).not.toContain("startupProbe");
    });

    test("a rule in audit mode keeps its probe whole", () => {
      const policy = { rules: { "startup-probe": { mode: "audit" } } };
      const { object } = mutate(podOf(store()), { cluster, policy });
      expect(appOf(object).startupProbe.httpGet).toEqual(requestWith("hunter2"));
    });
  });
});
