// Public Helm charts, with a model-labelled verdict on each sleep that every Pod would get.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { dataFiles } from "../support/data.js";
import { softlanding } from "../support/program.js";

const charts = dataFiles("CHARTS_DIR");
const published = () => readFileSync("docs/measurements.md", "utf8");

describe.skipIf(charts.length === 0)("the charts", () => {
  const findings = [];
  beforeAll(async () => {
    for (const { name, file } of charts) {
      const report = JSON.parse((await softlanding(["check", "-o", "json", file])).stdout);
      findings.push(...report.findings.map((each) => ({ ...each, chart: name })));
    }
  }, 180_000);
  const patched = (rule) => findings.filter((each) => each.rule === rule && each.level === "patch");

  test("keep their useful sleeps and lose the others, as docs/measurements.md counts", () => {
    const [, ...rows] = readFileSync(join(process.env.CHARTS_DIR, "WAITS.tsv"), "utf8").trim().split("\n");
    const sleeping = patched("prestop-drain").map(({ chart, kind, name }) => [chart, kind, name].join("\t"));
    const counts = { useful: [0, 0], useless: [0, 0], harmful: [0, 0] };
    for (const row of rows) {
      const [chart, kind, name, label] = row.split("\t");
      counts[label][0]++;
      if (sleeping.includes([chart, kind, name].join("\t"))) counts[label][1]++;
    }
    expect(counts.useful[1]).toBeGreaterThanOrEqual(27);
    expect(counts.useless[1] + counts.harmful[1]).toBeLessThanOrEqual(9);
    expect(counts.useful[1] + counts.useless[1] + counts.harmful[1]).toBe(sleeping.length);
    for (const [label, [all, kept]] of Object.entries(counts))
      expect(published()).toMatch(new RegExp(`^\\| ${label} \\| ${all} \\| ${kept} \\|`, "im"));
  });

  test("have no denial", () => {
    expect(findings.filter(({ level }) => level === "deny")).toEqual([]);
  });

  test("get no probe on the port that two of Kyverno's controllers never open", () => {
    const ofKyverno = findings.filter(({ chart, rule }) => chart === "kyverno" && rule === "readiness-probe");
    expect(ofKyverno.map(({ name, level }) => `${name} ${level}`)).toEqual([
      "kyverno-background-controller audit",
      "kyverno-reports-controller audit",
    ]);
  });
});
