// A stand-in for `helm template`. It knows {{ .Release.Name }} and top-level {{ .Values.KEY }}, and fails on a value
// that is not set. test/e2e/deploy/repository.test.ts runs the same tests with the real Helm.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";

const [, chart, ...flags] = process.argv.slice(2);
const read = (file) => readFileSync(file, "utf8");
const valuesFiles = flags.flatMap((flag) => /^--values=(.*)/.exec(flag)?.[1] ?? []);
const values = Object.assign({}, ...[join(chart, "values.yaml"), ...valuesFiles].map((file) => parse(read(file))));

function evaluate(action) {
  const value = action.includes(".Release.Name") ? "release-name" : values[/\.Values\.(\w+)/.exec(action)?.[1]];
  if (value !== undefined) return value;
  console.error(`Error: execution error:\n  ${action}\n\nUse --debug flag to render out invalid YAML`);
  process.exit(1);
}

const { name } = parse(read(join(chart, "Chart.yaml")));
for (const template of readdirSync(join(chart, "templates"))) {
  const text = read(join(chart, "templates", template)).replace(/\{\{.*?\}\}/g, evaluate);
  process.stdout.write(`---\n# Source: ${name}/templates/${template}\n${text}`);
}
