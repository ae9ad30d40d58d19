import { expect, test } from "vitest";
import { findingsAtRest } from "../../src/audit/findings.ts";
import { mutate, reviewContextOf } from "../support/admission.js";
import { deployment, except, ours, service } from "../support/objects.js";

const created = { creationTimestamp: "2026-01-01T00:00:00Z" };
const bot = (more) => deployment({ metadata: created, app: { ports: [] }, ...more });

function advice(object, minutes, cluster = []) {
  const context = { ...reviewContextOf({ cluster }), now: Date.parse(created.creationTimestamp) + minutes * 60_000 };
  return findingsAtRest(object, context, { installed: true, covered: true })
    .filter(({ reason }) => reason === "idle-sleep")
    .map(({ level, message }) => `${level}: ${message}`);
}

test("a single Pod with no port and no Service is advised to drop its sleep after an hour", () => {
  expect(advice(bot(), 59)).toEqual([]);
  for (const object of [bot(), mutate(bot()).object])
    expect(advice(object, 60)).toEqual([expect.stringMatching(/^audit: .*softlanding\.dev\/drain: "0"/)]);
});

test.each([
  ["a Service", bot(), service({ targetPort: 80 })],
  ["a declared port", bot({ app: {} })],
  ["three replicas", bot({ fields: { replicas: 3 } })],
  ["a sleep that its author asked for", bot({ annotations: ours({ drain: "20" }) })],
  ["the advice followed", bot({ annotations: ours({ drain: "0" }) })],
  ["an exception", bot({ annotations: except("prestop-drain") })],
  ["no sleep in the first place", bot({ app: { ports: [], command: ["work"] } })],
])("there is no such advice with %s", (_, object, ...cluster) => {
  expect(advice(object, 600, cluster)).toEqual([]);
});
