import { crc32 } from "node:zlib";
import { isObject, tryParse } from "../../kube/json.ts";
import { KEY } from "../../kube/names.ts";
import type { PodTemplate } from "../../kube/types.ts";
import { RULE_IDS, type RuleId } from "../../policy/policy.ts";
import type { Entry } from "./edit-kind.ts";
import { isPlausibleEdit } from "./edit-kinds.ts";
import { holdsSecrets, withoutSecrets, withSecretsFrom } from "./secrets.ts";

/** The `applied` annotation. Its format is in docs/record.md, and every later release has to read it. */
export interface AppliedRecord {
  /** A digest of the author's template, so that each revision has a distinct record. */
  of?: string;
  edits: Entry[];
  /** True if an earlier release wrote a probe's credentials into the annotation, so that it has to be written again. */
  exposesSecrets?: boolean;
}

const VERSION = 1;
const SUM = /,"sum":"([0-9a-f]{8})"\}$/;
const SUM_LENGTH = ',"sum":"00000000"}'.length;

export function digest(text: string): string {
  return crc32(text).toString(16).padStart(8, "0");
}

export function writeRecord({ of, edits }: AppliedRecord): string {
  const body = JSON.stringify({ v: VERSION, of, edits: edits.map(withoutSecrets) }).slice(0, -1);
  return `${body},"sum":"${digest(body)}"}`;
}

/** True if some rule could have written this entry. Any other entry makes the whole record invalid. */
function isPlausible(entry: unknown): entry is Entry {
  return isObject(entry) && RULE_IDS.includes(entry.rule as RuleId) && isPlausibleEdit(entry);
}

/** Returns undefined if the record is damaged. */
export function parseRecord(text: string): AppliedRecord | undefined {
  const sum = SUM.exec(text.slice(-SUM_LENGTH))?.[1];
  if (sum === undefined || sum !== digest(text.slice(0, -SUM_LENGTH))) return undefined;
  const record = tryParse(text);
  if (!isObject(record) || record.v !== VERSION || !Array.isArray(record.edits) || !record.edits.every(isPlausible))
    return undefined;
  return { of: typeof record.of === "string" ? record.of : undefined, edits: record.edits };
}

export function recordText(pod: PodTemplate): string | undefined {
  return pod.metadata?.annotations?.[KEY.applied] ?? undefined;
}

/** A Pod's or template's record, with each edit complete. */
export function recordOf(pod: PodTemplate): AppliedRecord | undefined {
  const text = recordText(pod);
  const record = text === undefined ? undefined : parseRecord(text);
  if (!record) return undefined;
  const edits = record.edits.map((entry) => withSecretsFrom(pod, entry));
  return { of: record.of, edits, exposesSecrets: record.edits.some(holdsSecrets) };
}
