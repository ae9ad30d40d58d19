// Runs the built program, as a user would.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { request } from "node:https";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { json, text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { stringify } from "yaml";
import { children, folders } from "./leftovers.js";

export const ROOT = fileURLToPath(new URL("../../", import.meta.url));
export const MAIN = join(ROOT, "dist/main.js");

/** Has a child process end with this one, however that ends. */
export function adopt(child) {
  children.push(child);
  return child;
}

/** A temporary folder that holds these files. */
export function folderWith(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "softlanding-test-"));
  folders.push(folder);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export const fileWith = (content, name = "file.yaml") => join(folderWith({ [name]: content }), name);
export const yamlOf = (...objects) =>
  objects.map((object) => stringify(object, { aliasDuplicateObjects: false, version: "1.1" })).join("---\n");
export const policyText = (policy) => stringify({ apiVersion: "softlanding.dev/v1alpha1", kind: "Policy", ...policy });

/** No test may find a cluster or a setting that it was not handed. */
function environment(env) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(SOFTLANDING_|KUBERNETES_|FORCE_COLOR|NO_COLOR)/.test(name),
  );
  return {
    ...Object.fromEntries(inherited),
    KUBECONFIG: process.env.TEST_KUBECONFIG ?? join(tmpdir(), "softlanding-no-kubeconfig"),
    ...env,
  };
}

/** Resolves to a command's status and output. The promise carries the process as `child`. */
export function execute(command, args, { input = "", env, cwd = ROOT } = {}) {
  const child = spawn(command, args, { env: environment(env), cwd });
  child.stdin.on("error", () => {}).end(input);
  const done = Promise.all([text(child.stdout), text(child.stderr), once(child, "close")]);
  return Object.assign(
    done.then(([stdout, stderr, [status]]) => ({ status, stdout, stderr })),
    { child },
  );
}

export async function succeed(command, args, options) {
  const { status, stdout, stderr } = await execute(command, args, options);
  if (status !== 0) throw new Error(`${command} ${args.join(" ")} exited with ${status}: ${stderr}${stdout}`);
  return stdout;
}

export const softlanding = (args, options) => execute(process.execPath, [MAIN, ...args], options);

export function post(port, path, body, options = {}) {
  return new Promise((resolve, reject) => {
    const settings = {
      host: "127.0.0.1",
      port,
      path,
      method: "POST",
      headers: { "content-type": "application/json" },
      rejectUnauthorized: false,
      agent: false,
      ...options,
    };
    const call = request(settings, (response) => {
      const serial = response.socket.getPeerCertificate()?.serialNumber;
      json(response).then(
        (body) => resolve({ status: response.statusCode, headers: response.headers, body, serial }),
        reject,
      );
    });
    call.on("error", reject).end(typeof body === "string" || Buffer.isBuffer(body) ? body : JSON.stringify(body));
  });
}

/** The sum of the series whose line starts with `prefix`. */
export function metricIn(page, prefix) {
  return page
    .split("\n")
    .reduce((sum, line) => sum + (line.startsWith(prefix) ? Number(line.slice(line.lastIndexOf(" "))) : 0), 0);
}

export async function startServer(args = [], { env, command = [process.execPath, MAIN], keepLog = true } = {}) {
  const all = [...command.slice(1), "serve", "--port=0", "--metrics-port=0", "--shutdown-delay=0", ...args];
  const child = adopt(spawn(command[0], all, { env: environment(env), stdio: ["ignore", "pipe", "pipe"] }));
  const exited = once(child, "exit");
  const errors = text(child.stderr);
  const log = [];
  const lines = createInterface({ input: child.stdout });
  const { port, metricsPort, caBundle } = await new Promise((resolve, reject) => {
    lines.on("line", (line) => {
      log.push(JSON.parse(line));
      if (log.at(-1).msg === "listening") resolve(log.at(-1));
    });
    exited.then(async () => reject(new Error(`The server did not start: ${await errors}`)), reject);
  });
  if (!keepLog) {
    lines.close();
    child.stdout.resume();
  }
  const get = (path) => fetch(`http://127.0.0.1:${metricsPort}${path}`);
  const page = async () => (await get("/metrics")).text();
  return {
    child,
    exited,
    port,
    metricsPort,
    caBundle,
    log,
    get,
    page,
    metric: async (prefix) => metricIn(await page(), prefix),
    send: async (route, body, options) => (await post(port, `/${route}`, body, options)).body.response,
    async ready() {
      for (let tries = 0; !(await get("/readyz")).ok; tries++) {
        if (tries > 1200) throw new Error(`The server did not become ready: ${JSON.stringify(log.at(-1))}`);
        await new Promise((resolve) => setTimeout(resolve, 100));
      }
      return this;
    },
    async stop() {
      child.kill();
      await exited;
    },
  };
}
