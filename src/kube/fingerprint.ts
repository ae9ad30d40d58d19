import { hash } from "node:crypto";

/** A 48-bit hash of a JSON value, for comparing it later without keeping it. Patrol's Event names depend on it. */
export function fingerprint(value: unknown): number {
  return Number.parseInt(hash("sha256", JSON.stringify(value ?? null)).slice(0, 12), 16);
}
