import { expect, test, vi } from "vitest";
import { deployment, service } from "../support/objects.js";
import { checkCases, patchCases } from "../support/rule-tester.js";

/** Runs one case here and now, instead of registering it as a test. */
function runCase(tester, rule, testCase) {
  const each = vi.spyOn(test, "each").mockImplementation((cases) => (_, run) => run(...cases[0]));
  try {
    tester(rule, { only: testCase });
  } finally {
    each.mockRestore();
  }
}

test.each([
  ["patch", patchCases, "liveness-probe", deployment(), "hass"],
  ["check", checkCases, "service-selector-empty", service(), "sais"],
  ["check", checkCases, "service-selector-empty", service(), "has"],
])("a %s case fails on a key that the tester would not read", (_, tester, rule, object, key) => {
  expect(() => runCase(tester, rule, { object })).not.toThrow();
  expect(() => runCase(tester, rule, { object, [key]: {} })).toThrow(`Unknown in this case: ${key}.`);
});
