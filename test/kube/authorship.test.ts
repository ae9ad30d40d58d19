import { expect, test } from "vitest";
import { originOf, sharedRelease } from "../../src/ecosystem/releases.ts";
import { isRolloutUndo } from "../../src/kube/authorship.ts";
import { deployment, service } from "../support/objects.js";

const entry = (manager, second, fields = { "f:template": {} }, more = {}) => ({
  manager,
  operation: "Update",
  time: `2030-01-01T00:00:0${second}Z`,
  fieldsV1: { "f:spec": fields },
  ...more,
});
const managedBy = (...managedFields) => ({ metadata: { managedFields } });
const APPLIED = entry("kubectl-client-side-apply", 0);
const SCALED = entry("kubectl", 1, { "f:replicas": {} }, { subresource: "scale" });

test.each([
  ["an undo", true, [APPLIED], [APPLIED, entry("kubectl", 2)]],
  ["an undo from Windows", true, [APPLIED], [APPLIED, entry("kubectl.exe", 2)]],
  ["an undo after a scale", true, [SCALED, APPLIED], [SCALED, APPLIED, entry("kubectl", 2)]],
  ["a second undo", true, [SCALED, entry("kubectl", 2)], [SCALED, entry("kubectl", 3)]],
  ["a new image after a scale", false, [SCALED, APPLIED], [SCALED, APPLIED, entry("kubectl-set", 2)]],
  [
    "a server-side apply that takes fields from an undo",
    false,
    [entry("kubectl", 2, { "f:template": {}, "f:paused": {} })],
    [entry("kubectl", 3, undefined, { operation: "Apply" }), entry("kubectl", 2, { "f:paused": {} })],
  ],
])("whether %s is a rollback: %s", (_, expected, before, after) => {
  expect(isRolloutUndo(deployment(managedBy(...after)), deployment(managedBy(...before)))).toBe(expected);
});

test.each([
  ["pulumi-kubernetes-5f3a9c1e", "pulumi-kubernetes-b82d407c", "pulumi-kubernetes"],
  ["provider-kubernetes/web-service", "provider-kubernetes/web", "provider-kubernetes"],
  ["pulumi-kubernetes-5f3a9c1e", "provider-kubernetes/web", undefined],
  ["shipit-1", "shipit-2", undefined],
])("the managers %s and %s belong to one tool: %s", (first, second, tool) => {
  const write = { object: service(managedBy(entry(first, 1))) };
  const release = sharedRelease(write, originOf(deployment(managedBy(entry(second, 0)))));
  expect(release?.match(/"(.+)"/)[1]).toBe(tool);
});
