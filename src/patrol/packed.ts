import { deflateRawSync, inflateRawSync } from "node:zlib";
import type { KubeObject } from "../kube/types.ts";

/** A whole object in a fraction of the memory. It is a string, since a small Buffer keeps a large one alive. */
export function pack(object: KubeObject): string {
  return deflateRawSync(JSON.stringify(object), { level: 1, memLevel: 6, chunkSize: 2048 }).toString("latin1");
}

export function unpack<T extends KubeObject>(packed: string): T {
  return JSON.parse(inflateRawSync(Buffer.from(packed, "latin1")).toString());
}
