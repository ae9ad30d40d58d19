import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import { startFakeApi } from "../support/fake-api.js";
import { deployment } from "../support/objects.js";
import { execute, fileWith, MAIN, ROOT, softlanding, succeed, yamlOf } from "../support/program.js";

test.each([
  "serve",
  "check",
  "mutate",
  "explain",
  "audit",
  "watch",
  "plan-drain",
  "drill",
  "doctor",
  "unpatch",
  "shutdown-manager",
])("%s --help has an example", async (command) => {
  expect(await softlanding([command, "--help"])).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(new RegExp(`Examples?:\\n  softlanding ${command}`)),
  });
});

test.each([
  [["chek"], "Did you mean check?"],
  [["check", "a", "-o", "jsno"], "Did you mean json?"],
  [["check", "a", "-o", "yaml"], "Choose text, json, sarif or junit.\n"],
  [["mutate", "-", "--write"], "--write needs files"],
  [["audit"], "There is no kubeconfig"],
  [["watch"], "There is no kubeconfig"],
  [["watch", "deployment/web"], "put -- before it"],
  [["watch", "--for", "soon"], "Give a time"],
  [["watch", "-A", "-n", "shop"], "cannot be used with"],
  [["doctor"], "There is no kubeconfig"],
  [["drill", "deploy/web"], "There is no kubeconfig"],
  [["drill", "service/web"], "write deployment/NAME"],
  [["drill", "deploy/web", "--url", "shop.example"], "starts with http://"],
  [["drill", "deploy/web", "-H", "A: b\nC: d"], "on one line"],
  [["drill", "deploy/web", "--html", "no/such/folder/a.html"], "cannot be written"],
  [["shutdown-manager", "--delay", "soon"], '--delay cannot be "soon"'],
])("%j exits with 2 and says why", async (args, message) => {
  expect(await softlanding(args)).toMatchObject({ status: 2, stdout: "", stderr: expect.stringContaining(message) });
});

test("a cluster that is down is one sentence", async () => {
  const api = await startFakeApi();
  api.stop();
  const { status, stderr } = await softlanding(["audit", "--kubeconfig", api.kubeconfig]);
  expect([status, stderr]).toEqual([
    2,
    expect.stringMatching(/^softlanding: Cannot reach http:\/\/127\.0\.0\.1:\d+ \(.*\): check .*\n$/),
  ]);
});

test("the commands that npm start prints show a Deployment patched and a Service refused", async () => {
  const demo = spawn(process.execPath, ["examples/start.js", "--port=0", "--metrics-port=0"], { cwd: ROOT });
  onTestFinished(() => demo.kill());
  const [printed] = await once(demo.stdout, "data");
  const commands = [...printed.toString().matchAll(/^ {2}node (.+)$/gm)].map(([, args]) =>
    succeed(process.execPath, args.split(" ")),
  );
  expect(await Promise.all(commands)).toEqual([
    expect.stringMatching(/Deployment web is patched[\s\S]+seconds: 15/),
    expect.stringContaining("Service web is refused.\n[service-target-port]"),
    expect.stringContaining("After, grace period 45 s"),
  ]);
});

describe.skipIf(!existsSync("/dev/full"))("output that is lost", () => {
  const large = fileWith(yamlOf(...Array.from({ length: 500 }, (_, index) => deployment({ name: `app-${index}` }))));
  const shell = (script, ...args) => execute("bash", ["-c", script, "bash", process.execPath, MAIN, ...args]);

  test.each([["mutate"], ["check"], ["explain"], ["--help"]])("%s to a full device exits with 2", async (command) => {
    expect(await shell('"$@" > /dev/full', command, "examples/shop.yaml")).toMatchObject({
      status: 2,
      stderr: "softlanding: cannot write to standard output: no space is left on the device\n",
    });
  });

  test("so does a file that takes only the first part", async () => {
    expect(await shell(`ulimit -f 8; "$@" > "${fileWith("")}"`, "mutate", large)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("cannot write to standard output"),
    });
  });

  test("a reader that leaves early is no failure", async () => {
    expect(await shell('set -o pipefail; "$@" | head -n 1', "mutate", large)).toMatchObject({ status: 0, stderr: "" });
  });
});
