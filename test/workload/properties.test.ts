// What has to hold for every workload of the cases, the corpus and the charts.
import { readdirSync } from "node:fs";
import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { viewOfFiles } from "../../src/cluster/files.ts";
import { judge } from "../../src/engine/judge.ts";
import { patchObject, patchPodsOf } from "../../src/engine/patch.ts";
import { modelOfObject } from "../../src/engine/pods.ts";
import { makesPods, namespaceOf } from "../../src/kube/objects.ts";
import { readManifests } from "../../src/manifests/read.ts";
import { DEFAULT_POLICY } from "../../src/policy/policy.ts";
import { dataFiles } from "../support/data.js";
import { withIstio, withLinkerd } from "../support/meshes.js";

const seed = Number(process.env.FUZZ_SEED ?? 1);
const CASES = "test/cli/cases";
const files = [
  ...readdirSync(CASES).map((name) => ({ name, file: `${CASES}/${name}` })),
  ...dataFiles("CORPUS_DIR"),
  ...dataFiles("CHARTS_DIR"),
];

const contextOf = (objects) => ({
  policy: DEFAULT_POLICY,
  view: viewOfFiles(objects.map((object) => ({ object }))),
  minor: 37,
  now: 0,
  excluded: [],
  wholeSet: true,
});

const PATCHED = ["lifecycle", "readinessProbe", "livenessProbe", "startupProbe"];
const fieldsOf = (container) => PATCHED.map((field) => container[field]);

/** Names that suggest a role, and none of which is that of any software. */
const NAMES = [
  "audit-log",
  "invoice-exporter",
  "metrics",
  "price-watcher",
  "shipper",
  "api",
  "web",
  "edge-proxy",
  "zed",
];
const KNOWN_SOFTWARE =
  /istio|linkerd|dapr|vault|sql-?proxy|envoy|contour|shutdown-manager|traefik|nginx|redis|memcached|vllm|ssh|sftp|fluent|filebeat/;

/** The same application, with its workloads, their containers and their images renamed. */
function renamed(objects, picks) {
  const copies = structuredClone(objects);
  let next = 0;
  const pick = () => `${next}-${NAMES[picks[next++ % picks.length]]}`;
  for (const workload of copies.filter(makesPods)) {
    const { metadata, spec } = workload.spec.template;
    for (const container of spec.containers) {
      if (KNOWN_SOFTWARE.test(`${container.name} ${container.image}`)) continue;
      const name = pick();
      for (const [key, value] of Object.entries(metadata?.annotations ?? {}))
        if (key.endsWith("/default-container") && value === container.name) metadata.annotations[key] = name;
      Object.assign(container, { name, image: `shop/${pick()}:1` });
    }
    const [was, name] = [workload.metadata.name, pick()];
    workload.metadata.name = name;
    for (const { spec: other } of copies) {
      if (other?.scaleTargetRef?.name === was) other.scaleTargetRef.name = name;
      const pod = other?.selector?.["statefulset.kubernetes.io/pod-name"];
      if (pod?.startsWith(was)) other.selector["statefulset.kubernetes.io/pod-name"] = pod.replace(was, name);
    }
  }
  return copies;
}

/** A word may break a tie between containers only where no Service sends to any of them. */
function isSettled(object, context) {
  const { fronts, own } = modelOfObject(object, context);
  return own.length === 1 || fronts.length > 0;
}

const isDenied = (object, context) => judge(object, context).some(({ level }) => level === "deny");

/** Its patches, or for a Service whether it is denied, as it is and with a wrong port. */
function outcomeOf(object, context) {
  if (makesPods(object)) {
    const { spec } = patchPodsOf(object, context).object;
    return [spec.terminationGracePeriodSeconds, spec.containers.map(fieldsOf)];
  }
  const [first, ...rest] = object.spec.ports ?? [];
  const broken = { ...object, spec: { ...object.spec, ports: [{ ...first, targetPort: 31_999 }, ...rest] } };
  return [isDenied(object, context), first && isDenied(broken, context)];
}

/** A Pod as the workload's controller makes it. */
function podFrom(workload, template) {
  const { kind, metadata } = workload;
  const isDeployment = kind === "Deployment";
  const owner = isDeployment ? { kind: "ReplicaSet", name: `${metadata.name}-5d8f` } : { kind, name: metadata.name };
  return {
    kind: "Pod",
    spec: template.spec,
    metadata: {
      ...template.metadata,
      namespace: namespaceOf(workload),
      labels: { ...template.metadata?.labels, ...(isDeployment && { "pod-template-hash": "5d8f" }) },
      ownerReferences: [{ ...owner, controller: true }],
    },
  };
}

const INJECTORS = [withIstio, withLinkerd].flatMap((inject) =>
  [{ native: true }, { first: true }, { first: false }].map((placement) => (pod) => inject(pod, placement)),
);
const canBeInjected = ({ kind, spec: { template } }) =>
  /^(?:Deployment|StatefulSet|DaemonSet)$/.test(kind) &&
  !template.spec.hostNetwork &&
  !template.spec.containers.some(({ name }) => /^(?:istio|linkerd)-proxy$/.test(name));

const ONE_POD = ["one-replica", "lone-stateful", "stop-first", "sole-writer", "in-memory"];
const SEVERAL_PODS = ["no-spread", "no-budget"];

/** Pairs of findings, or of a finding and the model's answer, that can't both be true. */
function contradictions(object, context) {
  const findings = judge(object, context);
  const { replicas, takeover, overlap } = modelOfObject(object, context);
  const has = (...reasons) => findings.some(({ reason }) => reasons.includes(reason));
  const says = (pattern) => findings.some(({ message }) => pattern.test(message));
  const sleeps = findings.some(({ rule, level }) => rule === "prestop-drain" && level === "patch");
  const asked = findings.some(({ source }) => source?.startsWith("softlanding.dev/drain on"));
  return Object.entries({
    "one Pod, and several": has(...ONE_POD) && (has(...SEVERAL_PODS) || replicas.least > 1),
    "alone, and another takes over": has("one-replica", "lone-stateful", "stop-first") && takeover.inEviction === "yes",
    "a sleep, and nobody to take over": sleeps && !asked && takeover.answer === "no",
    "no overlap, and advice for more replicas": overlap.answer === "unsafe" && says(/replicas to 2/i),
    "no overlap, and advice for replace-first":
      /^(?:no|unsafe)$/.test(overlap.answer) && says(/install .*replace-first/),
    "all stop at once, and another takes over": has("all-at-once") && takeover.answer === "yes",
  }).flatMap(([name, holds]) => (holds ? name : []));
}

/** The workload with other counts and strategies, alone or with an autoscaler or a twin behind its Services. */
const variations = fc.record({
  replicas: fc.constantFrom(undefined, 0, 1, 2, 3),
  minReplicas: fc.constantFrom(undefined, undefined, 1, 3),
  twin: fc.boolean(),
  strategy: fc.constantFrom(
    undefined,
    { type: "Recreate" },
    { rollingUpdate: { maxSurge: 0 } },
    { rollingUpdate: { maxUnavailable: 2 } },
  ),
});

function varied(workload, { replicas, minReplicas, twin, strategy }) {
  const { kind, metadata } = workload;
  const object = { ...workload, spec: { ...workload.spec, replicas, ...(kind === "Deployment" && { strategy }) } };
  const scaleTargetRef = { kind, name: metadata.name };
  const autoscaler = { kind: "HorizontalPodAutoscaler", metadata, spec: { scaleTargetRef, minReplicas } };
  const other = { ...workload, metadata: { ...metadata, name: "twin" } };
  return [object, ...(minReplicas ? [autoscaler] : []), ...(twin ? [other] : [])];
}

describe.each(files)("$name", ({ file }) => {
  let objects;
  let context;
  beforeAll(async () => {
    objects = (await readManifests([file])).manifests.map(({ object }) => object);
    context = contextOf(objects);
  });

  test("renaming changes no patch or denial where structure decides", () => {
    const compared = [...objects.entries()].filter(([, object]) =>
      makesPods(object) ? isSettled(object, context) : object.kind === "Service",
    );
    const expected = compared.map(([, object]) => outcomeOf(object, context));
    const picks = fc.array(fc.nat(NAMES.length - 1), { minLength: 7, maxLength: 7 });
    for (const sample of [...NAMES.map((_, index) => [index]), ...fc.sample(picks, { seed, numRuns: 2 })]) {
      const copies = renamed(objects, sample);
      const seen = contextOf(copies);
      for (const [at, [index, { metadata }]] of compared.entries())
        expect(outcomeOf(copies[index], seen), `${metadata.name} with ${sample}`).toEqual(expected[at]);
    }
  });

  test("injecting a mesh's proxy changes nothing for the app's containers", () => {
    const admit = (pod) => patchObject({ operation: "CREATE", object: pod }, context).object;
    for (const workload of objects.filter((each) => makesPods(each) && canBeInjected(each))) {
      const { template } = workload.spec;
      const read = (pod, fields) =>
        template.spec.containers.map(({ name }) => fields(pod.spec.containers.find((each) => each.name === name)));
      const hooks = ({ lifecycle }) => lifecycle;
      const pod = podFrom(workload, template);
      const patched = admit(pod);
      for (const inject of INJECTORS) {
        const injected = inject(patched);
        expect(read(admit(injected), fieldsOf), workload.metadata.name).toEqual(read(injected, fieldsOf));
        // Where the injector runs first, a probe can no longer be added, but the sleep is the same.
        expect(read(admit(inject(pod)), hooks), workload.metadata.name).toEqual(read(patched, hooks));
      }
    }
  });

  test("no two findings contradict each other about replicas or takeover", () => {
    const others = objects.filter((object) => !makesPods(object) && object.kind !== "HorizontalPodAutoscaler");
    for (const [index, workload] of objects.filter(makesPods).entries()) {
      expect(contradictions(workload, context), workload.metadata.name).toEqual([]);
      if (workload.kind === "DaemonSet") continue;
      for (const variation of fc.sample(variations, {
        seed: seed + index + file.split("/").at(-1).length,
        numRuns: 4,
      })) {
        const set = varied(workload, variation);
        const found = contradictions(set[0], contextOf([...others, ...set]));
        expect(found, `${workload.metadata.name} with ${JSON.stringify(variation)}`).toEqual([]);
      }
    }
  });
});
