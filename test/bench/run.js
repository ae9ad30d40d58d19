// npm run bench [PART...]. Linux only, since it reads CPU time and memory from /proc. All load goes to loopback.
// It runs on the Node that the image ships, or on the one that BENCH_NODE names, as in BENCH_NODE=node.
import { spawnSync } from "node:child_process";
import { cpus } from "node:os";
import { fileURLToPath } from "node:url";

const PARTS = [
  "reviews",
  "settled",
  "scale",
  "memory",
  "abuse",
  "commands",
  "api-server",
  "drain",
  "plan-drain",
  "soak",
  "patrol",
];
const wanted = process.argv.length > 2 ? process.argv.slice(2) : PARTS;
if (!wanted.every((part) => PARTS.includes(part))) {
  console.error(`The parts are: ${PARTS.join(", ")}`);
  process.exit(2);
}

function outputOf(command, ...args) {
  const { status, stdout, error } = spawnSync(command, args, {
    encoding: "utf8",
    stdio: ["ignore", "pipe", "inherit"],
  });
  if (status === 0) return stdout.trim();
  console.error(`${error?.message ?? `${command} failed`}. Set BENCH_NODE to the Node to measure on.`);
  process.exit(2);
}

const node = process.env.BENCH_NODE || outputOf(fileURLToPath(new URL("../cluster/shipped-node", import.meta.url)));
console.log(`Node ${outputOf(node, "--version")}, ${cpus().length} cores of ${cpus()[0].model}`);
// A process for each, so that one part's heap does not slow the next.
for (const part of wanted) {
  const { status } = spawnSync(node, [fileURLToPath(new URL(`${part}.js`, import.meta.url))], {
    stdio: "inherit",
  });
  if (status !== 0) process.exitCode = 1;
}
