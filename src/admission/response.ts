import type { Operation } from "fast-json-patch";
import type { Finding } from "../engine/finding.ts";
import { clip, printable } from "../text/printable.ts";
import { API_VERSION } from "./review.ts";

export type Outcome = "allowed" | "patched" | "denied" | "held" | "error";

export interface Verdict {
  outcome: Outcome;
  findings: Finding[];
  patch?: Operation[];
  /** What was thrown, when the outcome is an error. */
  cause?: unknown;
  /** With a refusal, it makes client-go wait this long and retry, up to ten times, before its caller sees the error. */
  retryAfterSeconds?: number;
}

/** Past 4,096 characters in all, the API server cuts every warning to 256. Other webhooks need room too. */
const WARNINGS_BUDGET = 3000;
const LONGEST_MESSAGE = 1000;
const MOST_DENIALS = 10;
/** Drainers retry a 429, as they do for a PodDisruptionBudget, and give up on any other code. */
const REFUSALS: Partial<Record<Outcome, { code: number; reason?: string }>> = {
  denied: { code: 400 },
  held: { code: 429, reason: "TooManyRequests" },
};

// The API server drops a warning that holds a control character.
const line = ({ rule, message }: Finding) => `[${rule}] ${clip(printable(message), LONGEST_MESSAGE)}`;

function warningsOf(findings: readonly Finding[]): string[] | undefined {
  const all = findings.filter(({ level }) => level === "warn");
  if (all.length === 0) return undefined;
  const shown: string[] = [];
  let length = 0;
  for (const finding of all) {
    const text = line(finding);
    length += text.length;
    if (length > WARNINGS_BUDGET)
      return [
        ...shown,
        `softlanding has ${all.length - shown.length} more warnings: softlanding check lists them all.`,
      ];
    shown.push(text);
  }
  return shown;
}

/** One for each rule, which the API server puts under the webhook's name. */
function auditAnnotationsOf(findings: readonly Finding[]): Record<string, string> | undefined {
  if (findings.length === 0) return undefined;
  const annotations: Record<string, string> = {};
  for (const { rule, level, message, source } of findings) {
    const before = annotations[rule];
    if (before !== undefined && before.length > LONGEST_MESSAGE) continue;
    const text = clip(level === "excepted" ? `${level}: by ${source}` : `${level}: ${message}`, LONGEST_MESSAGE);
    annotations[rule] = before === undefined ? text : `${before} ${text}`;
  }
  return annotations;
}

/** The fields of the response that follow its uid, up to its closing brace. */
function encode({ outcome, findings, patch, retryAfterSeconds }: Verdict): string {
  const refusal = REFUSALS[outcome];
  const denials = refusal && findings.filter(({ level }) => level === "deny").slice(0, MOST_DENIALS);
  const details = retryAfterSeconds === undefined ? undefined : { retryAfterSeconds };
  const response = {
    allowed: denials === undefined,
    status: denials && { ...refusal, message: denials.map(line).join("\n"), details },
    warnings: warningsOf(findings),
    auditAnnotations: auditAnnotationsOf(findings),
  };
  // Base64 needs no escaping, and is most of the answer, so it goes around JSON.stringify.
  const patched = patch
    ? `"patchType":"JSONPatch","patch":"${Buffer.from(JSON.stringify(patch)).toString("base64")}",`
    : "";
  return patched + JSON.stringify(response).slice(1);
}

/** The Pods of a scale-up come one after another, and share one verdict. */
let last: { verdict: Verdict; fields: string } | undefined;

export function responseOf(uid: string, verdict: Verdict): string {
  if (verdict !== last?.verdict) last = { verdict, fields: encode(verdict) };
  return `{"apiVersion":"${API_VERSION}","kind":"AdmissionReview","response":{"uid":${JSON.stringify(uid)},${last.fields}}`;
}
