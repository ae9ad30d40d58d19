// The releases that upgrades start from: "first", "previous" and "latest".
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { ROOT } from "./program.js";

/** The folder of its checkout, built: dist/, deploy/, certs/ and policies/. test/cluster/suite fills the cache. */
export function releasedRoot(which = "first") {
  const { status, stdout, stderr, error } = spawnSync(join(ROOT, "test/cluster/released"), [which], {
    encoding: "utf8",
  });
  if (status !== 0) throw error ?? new Error(stderr);
  return stdout.trim();
}
