import { expect, test } from "vitest";
import { codes, validate } from "../support/admission.js";
import { deployment, ours, service } from "../support/objects.js";

const LIMITS = { requireReason: true, maxDays: 7 };
const wrongPort = (annotations) => service({ targetPort: "htpt", metadata: { annotations } });
const noSelector = (annotations) => service({ selector: undefined, metadata: { annotations } });
const send = (object, exceptions, user) => validate(object, { cluster: [deployment()], policy: { exceptions }, user });
const denialOf = ({ findings }) => findings.find(({ level }) => level === "deny").message;

/** The annotations that a message spells out, as someone who copies them would have them. */
const copiedFrom = (message) =>
  Object.fromEntries(
    Array.from(message.matchAll(/(softlanding\.dev\/[\w-]+)=(?:"([^"]*)"|([\w,-]+))/g), ([, key, quoted, word]) => [
      key,
      quoted ?? word,
    ]),
  );

test.each([
  ["a reason is required", { requireReason: true }, {}],
  ["an end is required", { maxDays: 1 }, {}],
  ["both are required", LIMITS, {}],
  ["the exception is incomplete", LIMITS, { except: "service-target-port,service-selector-empty" }],
  ["the exception ends too late", LIMITS, { except: "all", "except-reason": "r", "except-until": "2999-01-01" }],
  ["the exception has expired", {}, { except: "all", "except-reason": "r", "except-until": "1969-01-01" }],
])("what a denial says to annotate is accepted at the next try, when %s", (_, limits, written) => {
  for (const broken of [wrongPort, noSelector]) {
    const advised = copiedFrom(denialOf(send(broken(ours(written)), limits)));
    const second = send(broken({ ...ours(written), ...advised }), limits);
    expect([second.outcome, codes(second, "exceptions")]).toEqual(["allowed", []]);
  }
});

test("the advice keeps the rules that are excepted already", () => {
  const object = wrongPort(ours({ except: "service-selector-broad", "except-reason": "r" }));
  expect(copiedFrom(denialOf(send(object, {})))).toEqual(
    ours({ except: "service-selector-broad,service-target-port" }),
  );
});

test("a denial says when no annotation of this user's would be accepted", () => {
  expect(denialOf(send(wrongPort(), { forbid: ["service-target-port"] }))).toContain("policy forbids exceptions");
  expect(denialOf(send(wrongPort(), { groups: ["sre"] }))).toContain("Only members of sre may set an exception.");
  expect(denialOf(send(wrongPort(), { groups: ["sre"] }, { groups: ["sre"] }))).not.toContain("Only members");
});
