import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import jsonPatch from "fast-json-patch";
import { makePair } from "../support/certificates.js";
import { RECORD } from "../support/objects.js";
import { post } from "../support/program.js";
import { podReview, realCluster, realPod, replicaBodies } from "./fixtures.js";
import { cpuPerReview, MIB, note, startScript, target } from "./harness.js";
import { liveServer } from "./live-server.js";
import { PEPR_VERSION, startPepr } from "./pepr.js";

const usual = { ...podReview(), bodies: replicaBodies(realPod()) };
const unique = (variables, count) => ({
  ...podReview(variables),
  bodies: replicaBodies(realPod(variables), { count, unique: true }),
});
async function patchedBy({ port, path }) {
  const { patch } = (await post(port, path, usual.body)).body.response;
  return jsonPatch.applyPatch(JSON.parse(JSON.stringify(realPod())), JSON.parse(atob(patch))).newDocument;
}

const { certFile, keyFile } = await makePair();
const tls = { SSL_CERT_PATH: certFile, SSL_KEY_PATH: keyFile };
const ours = await liveServer(realCluster(10, 1));
const bare = await startScript(fileURLToPath(new URL("bare-server.js", import.meta.url)), tls);
const result = await patchedBy({ ...usual, ...ours });
const pepr = await startPepr({ ...tls, RECORD: result.metadata.annotations[RECORD] });
try {
  assert.deepEqual((await patchedBy(pepr)).spec, result.spec, "Pepr has to make the same patch");
  const [floor, cost, first, peer] = await cpuPerReview(
    [
      { ...usual, ...bare, expect: "allowed" },
      { ...usual, ...ours },
      { ...unique(), ...ours },
      { ...usual, ...pepr, amount: 5000 },
    ],
    7,
  );
  const us = (value) => `${value.toFixed(0)} us`;
  target(
    `CPU per patched Pod review of ${usual.body.length} bytes, against bare node:https`,
    cost / floor,
    { most: Number.parseInt(process.versions.node, 10) >= 24 ? 1.7 : 1.99 },
    `${us(cost)} and ${us(floor)}`,
  );
  note("The same for a Pod that is no repeat of the last", `${(first / floor).toFixed(2)} (${us(first)})`);
  target(`Pepr ${PEPR_VERSION} against that`, peer / first, { least: 6 }, us(peer));

  const sized = [
    [unique(), 20_000],
    [unique(315), 3000],
    [unique(20_100, 4), 40],
  ].map(([each, amount]) => ({ ...each, ...ours, amount, connections: 4 }));
  const costs = await cpuPerReview(sized, 3);
  for (const index of [1, 2]) {
    const times = sized[index].body.length / usual.body.length;
    const size =
      index === 1 ? `${times.toFixed(1)} times the size` : `${(sized[index].body.length / MIB).toFixed(1)} MiB`;
    target(
      `CPU per byte of a review of ${size}, against the usual`,
      costs[index] / costs[0] / times,
      { most: 1 },
      us(costs[index]),
    );
  }
} finally {
  bare.child.kill();
  pepr.stop();
  await ours.stop();
}
