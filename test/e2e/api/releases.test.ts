// Tools that apply a Service and its workload together.
import { afterAll, beforeAll, expect, test } from "vitest";
import { get, kubectl, makeNamespace, podsOf, startWebhook, tryKubectl } from "../../support/cluster.js";
import { deployment, service } from "../../support/objects.js";
import { folderWith, succeed, yamlOf } from "../../support/program.js";

let webhook;
const namespace = "releases";
beforeAll(async () => {
  webhook = await startWebhook();
  await makeNamespace(namespace);
});
afterAll(async () => {
  await webhook.remove();
  await kubectl(`delete deployments,services --all -n ${namespace} --wait=false`);
});

const sleepOf = ({ spec }) => spec.containers[0].lifecycle?.preStop.sleep.seconds;

test("20 fresh helm installs all get the sleep, and one with no Service gets none", async () => {
  const name = "RELEASE";
  const templated = (object) => yamlOf(object).replaceAll(name, "{{ .Release.Name }}");
  const chart = folderWith({
    "Chart.yaml": "apiVersion: v2\nname: web\nversion: 1.0.0\n",
    "templates/deployment.yaml": templated(deployment({ namespace, name })),
    "templates/service.yaml": `{{ if not .Values.worker }}\n${templated(service({ namespace, name, selector: { app: name } }))}{{ end }}`,
  });
  const install = async (release, ...flags) => {
    await succeed("helm", ["install", release, chart, "-n", namespace, ...flags]);
    const [pod] = await podsOf(namespace, release);
    return [sleepOf((await get(`deployment ${release} -n ${namespace}`)).spec.template), sleepOf(pod)];
  };
  const sleeps = [];
  for (let i = 0; i < 20; i += 4) sleeps.push(...(await Promise.all([0, 1, 2, 3].map((k) => install(`web-${i + k}`)))));
  expect(sleeps).toEqual(Array(20).fill([15, 15]));
  expect(await install("worker", "--set", "worker=true")).toEqual([undefined, undefined]);
});

// kubectl stands in for each tool, under the tool's field manager. ID stands for a part that differs for each object.
test.concurrent.each([
  ["Terraform", "--field-manager=Terraform", true],
  ["Terraform, by server-side apply", "--server-side --field-manager=Terraform", true],
  ["Pulumi", "--server-side --field-manager=pulumi-kubernetes-ID", true],
  ["Crossplane", "--server-side --field-manager=provider-kubernetes/ID", true],
  ["two unknown tools", "--server-side --field-manager=shipit-ID", false],
  ["kubectl", "", false],
])("a port change in both objects by %s, in either order", async (title, flags, admitted) => {
  for (const order of ["service", "deployment"]) {
    const name = `${title.toLowerCase().replace(/\W+/g, "-")}-${order}`;
    const both = (containerPort) => [
      service({ namespace, name, selector: { app: name }, targetPort: containerPort }),
      deployment({ namespace, name, app: { ports: [{ containerPort }] } }),
    ];
    const applyEach = async (objects) => {
      const results = [];
      for (const object of objects) {
        const own = flags.replace("ID", object.kind === "Service" ? "5f3a9c1e" : "b82d407c");
        results.push(await tryKubectl(`apply -f - ${own}`.trim(), object));
      }
      return results.flatMap(({ status, stderr }) => (status === 0 ? [] : stderr));
    };
    expect(await applyEach(both(8080))).toEqual([]);
    const changed = order === "service" ? both(9000) : both(9000).toReversed();
    const refusals = await applyEach(changed);
    if (admitted) expect(refusals).toEqual([]);
    else expect(refusals[0]).toContain("denied the request");
    // A slip by hand is still refused, whoever made the objects.
    const slip = await tryKubectl(
      `patch service ${name} -n ${namespace} -p {"spec":{"ports":[{"port":80,"targetPort":81}]}}`,
    );
    expect(slip.stderr).toContain("denied the request");
  }
});
