import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import autocannon from "autocannon";
import { adopt } from "../support/program.js";

export const MIB = 2 ** 20;
export const percentile = (values, share) => values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)];
export const median = (values) => percentile(values, 0.5);

/** Microseconds on a CPU, over all threads, so that the garbage collector and the log's writer count. */
function cpuOf(pid) {
  const threads = readdirSync(`/proc/${pid}/task`);
  return (
    threads.reduce(
      (sum, id) => sum + Number.parseInt(readFileSync(`/proc/${pid}/task/${id}/schedstat`, "utf8"), 10),
      0,
    ) / 1000
  );
}

/** The most MiB that a process has had resident. */
export function peakMemory(pid) {
  return Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;
}

/** The MiB that Node takes with nothing to do. */
export async function idleNodeMemory() {
  const child = adopt(spawn(process.execPath, ["-e", "console.log(); setInterval(() => {}, 1000)"]));
  await once(child.stdout, "data");
  const peak = peakMemory(child.pid);
  child.kill();
  return peak;
}

/** Sends `amount` reviews over kept-alive connections, `body` or each of `bodies` in turn. Every answer must hold `expect`. */
export async function load({ port, path, body, bodies = [body], expect }, amount, connections = 8) {
  let clients = 0;
  const result = await autocannon({
    url: `https://127.0.0.1:${port}${path}`,
    method: "POST",
    headers: { "content-type": "application/json" },
    // Each connection has bodies of its own, as far as they go round, so that the same one seldom comes twice in a row.
    setupClient(client) {
      const share = clients++ % Math.min(connections, bodies.length);
      client.setRequests(bodies.filter((_, i) => i % connections === share).map((each) => ({ body: each })));
    },
    amount,
    connections,
    sampleInt: 50,
    bailout: 1,
    verifyBody: (answer) => answer.includes(expect),
  });
  const bad = result.errors + result.non2xx + result.mismatches;
  if (bad > 0) throw new Error(`${bad} answers from ${path} were not as expected`);
}

/** The median CPU per review of each case. The cases take turns, so that the machine's moods hit them alike. */
export async function cpuPerReview(cases, rounds = 5) {
  const samples = cases.map(() => []);
  for (let round = -1; round < rounds; round++) {
    for (const [index, each] of cases.entries()) {
      const { child, amount = 20_000, connections } = each;
      const before = cpuOf(child.pid);
      await load(each, amount, connections);
      if (round >= 0) samples[index].push((cpuOf(child.pid) - before) / amount);
    }
  }
  return samples.map(median);
}

/** Starts a script that sends its port once it listens. Its output is read, as a container runtime would. */
export async function startScript(file, env) {
  const child = spawn(process.execPath, [file], {
    env: { ...process.env, ...env },
    stdio: ["ignore", "pipe", "inherit", "ipc"],
  });
  adopt(child).stdout.resume();
  const [port] = await once(child, "message", { signal: AbortSignal.timeout(60_000) });
  return { child, port };
}

export function note(what, text) {
  console.log(`        ${what}: ${text}`);
}

/** Prints a figure against its target. A miss makes the run's exit status 1. */
export function target(what, value, { most = Number.POSITIVE_INFINITY, least = 0 }, detail) {
  const met = value <= most && value >= least;
  if (!met) process.exitCode = 1;
  console.log(
    `${met ? "met   " : "MISSED"}  ${what}: ${value.toFixed(2)} (${least ? `at least ${least}` : `at most ${most}`}; ${detail})`,
  );
}
