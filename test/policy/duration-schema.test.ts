import Ajv from "ajv";
import { expect, test } from "vitest";
import { durationText } from "../../src/policy/duration-schema.ts";
import { seconds } from "../../src/rules/option-schemas.ts";

test.each([
  [0, 3600],
  [1, 60],
  [300, 86_400],
])("from %i to %i s, the chart's schema accepts the same strings as the policy", (least, most) => {
  const fitsChart = new Ajv().compile({ type: "string", ...durationText(least, most) });
  const amounts = [...Array(70).keys(), 299, 300, 301, 1440, 1441, 3600, 3601, 86_400, 86_401, 100_000, "060", "0300"];
  const texts = amounts.flatMap((amount) => ["", "s", " m", "H", "d", "secs"].map((unit) => `${amount}${unit}`));
  const policy = seconds(least, most);
  expect(texts.filter((text) => fitsChart(text) !== policy.safeParse(text).success)).toEqual([]);
});
