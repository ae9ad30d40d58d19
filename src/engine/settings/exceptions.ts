import { KEY } from "../../kube/names.ts";
import { type Policy, RULE_IDS, type RuleId } from "../../policy/policy.ts";
import { quote } from "../../text/printable.ts";
import { list } from "../../text/prose.ts";
import { didYouMean } from "../../text/suggest.ts";
import type { Finding, Request, ReviewContext } from "../finding.ts";
import type { Layer } from "./layers.ts";

const DAY = 86_400_000;
const MOST_UNKNOWN = 5;
const EXAMPLE_DAYS = 30;

type Limits = Policy["exceptions"];

export interface Exception {
  where: string;
  rules: readonly RuleId[];
  all: boolean;
  reason?: string;
  /** The annotation's text, and the end time in milliseconds. */
  until?: { text: string; time: number };
  /** Why it is not honoured at all. */
  refused?: { code: "expired" | "no-reason" | "too-long" | "not-permitted"; why: string };
}

/** The end of a last day in UTC, or an RFC 3339 time. */
export function parseUntil(text: string): number | undefined {
  const match = /^(\d{4}-\d\d-\d\d)(?:[t ](\d\d:\d\d:\d\d(?:\.\d{1,9})?(?:z|[+-]\d\d:\d\d)))?$/i.exec(text.trim());
  if (!match) return undefined;
  const midnight = Date.parse(`${match[1]}T00:00:00Z`);
  // Date.parse takes 30 February for a day in March.
  if (Number.isNaN(midnight) || new Date(midnight).toISOString().slice(0, 10) !== match[1]) return undefined;
  const time = match[2] ? Date.parse(`${match[1]}T${match[2].toUpperCase()}`) : midnight + DAY;
  return Number.isNaN(time) ? undefined : time;
}

function ruleWords(text: string | undefined): Set<string> {
  const words = new Set<string>();
  // One at a time, since a list of every word in a long annotation would be slow to collect.
  if (text) for (const [word] of text.toLowerCase().matchAll(/[^\s,]+/g)) words.add(word);
  return words;
}

/** Whether this write adds a rule to the exception, or changes its reason or end. Anyone may narrow an exception or remove it. */
function widens({ metadata, written }: Layer): boolean {
  if (!written) return false;
  const [now, before] = [metadata?.annotations, written.before?.annotations];
  const had = ruleWords(before?.[KEY.except]);
  const added = [...ruleWords(now?.[KEY.except])].some((word) => !had.has(word) && !had.has("all"));
  return added || [KEY.exceptReason, KEY.exceptUntil].some((key) => now?.[key] !== before?.[key]);
}

function lastsTooLong(until: Exception["until"], { maxDays }: Limits, now: number): boolean {
  // The last day counts in full, so the end may be up to a day past the limit.
  return maxDays !== undefined && (!until || until.time > (Math.floor(now / DAY) + maxDays + 1) * DAY);
}

function exampleEnd({ maxDays = EXAMPLE_DAYS }: Limits, now: number): string {
  return new Date(now + Math.min(maxDays, EXAMPLE_DAYS) * DAY).toISOString().slice(0, 10);
}

function mayWrite({ groups }: Limits, user: Request["user"]): boolean {
  return groups.length === 0 || Boolean(user?.groups?.some((group) => groups.includes(group)));
}

function refusal(
  exception: Exception,
  layer: Layer,
  rules: Limits,
  now: number,
  user: Request["user"],
): Exception["refused"] {
  const { until, reason } = exception;
  if (user && !mayWrite(rules, user) && widens(layer)) {
    return { code: "not-permitted", why: `only members of ${list(rules.groups, "or")} may set one` };
  }
  if (until && until.time <= now) return { code: "expired", why: `it expired (${KEY.exceptUntil}=${until.text})` };
  const lacksReason = rules.requireReason && !reason;
  const required = [
    ...(lacksReason ? [`a reason in ${KEY.exceptReason}`] : []),
    ...(lastsTooLong(until, rules, now) ? [`an end in ${KEY.exceptUntil}, at most ${rules.maxDays} days ahead`] : []),
  ];
  if (required.length === 0) return undefined;
  return { code: lacksReason ? "no-reason" : "too-long", why: `the policy requires ${required.join(" and ")}` };
}

/** Parses a layer's exception, and returns warnings about any mistakes in it. */
export function readException(
  layer: Layer,
  policy: Policy,
  now: number,
  user?: Request["user"],
): { exception?: Exception; findings: Finding[] } {
  const annotations = layer.metadata?.annotations;
  const words = ruleWords(annotations?.[KEY.except]);
  const findings: Finding[] = [];
  if (words.size === 0) return { findings };
  const { where } = layer;
  const warn = (rule: Finding["rule"], reason: string, message: string) =>
    findings.push({ rule, level: "warn", reason, message });

  const all = words.delete("all");
  const named = RULE_IDS.filter((id) => words.delete(id));
  for (const word of [...words].slice(0, MOST_UNKNOWN)) {
    warn(
      "annotations",
      "unknown-rule",
      `${KEY.except} on ${where} names ${quote(word)}, which is no rule and is ignored.${didYouMean(word, [...RULE_IDS, "all"])}`,
    );
  }
  if (!all && named.length === 0) return { findings };

  const exception: Exception = {
    where,
    all,
    rules: all ? RULE_IDS : named,
    reason: annotations?.[KEY.exceptReason]?.trim() || undefined,
  };
  const untilText = annotations?.[KEY.exceptUntil];
  const time = parseUntil(untilText ?? "");
  if (untilText && time !== undefined) exception.until = { text: untilText.trim(), time };
  else if (typeof untilText === "string") {
    const example = exampleEnd(policy.exceptions, now);
    warn(
      "annotations",
      "unreadable",
      `${KEY.exceptUntil} on ${where} is ignored: ${quote(untilText)} is no date, so the exception now has no end. Write a last day such as ${example}, or an RFC 3339 time.`,
    );
  }

  exception.refused = refusal(exception, layer, policy.exceptions, now, user);
  const forbidden = named.filter((id) => policy.exceptions.forbid.includes(id));
  if (exception.refused) {
    warn("exceptions", exception.refused.code, `The exception on ${where} is not honoured: ${exception.refused.why}.`);
  } else if (forbidden.length > 0) {
    warn(
      "exceptions",
      "forbidden",
      `The exception on ${where} is not honoured for ${list(forbidden)}: the policy forbids that.`,
    );
  } else if (!exception.reason) {
    warn(
      "exceptions",
      "unexplained",
      `The exception on ${where} gives no reason. Say why in the annotation ${KEY.exceptReason}.`,
    );
  }
  return { exception, findings };
}

/** The exception that turns a rule off, or else why an exception that names the rule is not honoured. */
export function exceptionFor(
  rule: RuleId,
  exceptions: readonly Exception[],
  policy: Policy,
): { honoured?: Exception; whyNot?: string } {
  let whyNot: string | undefined;
  for (const exception of exceptions) {
    if (!exception.rules.includes(rule)) continue;
    const why =
      exception.refused?.why ??
      (policy.exceptions.forbid.includes(rule) ? "the policy forbids exceptions to this rule" : undefined);
    if (why === undefined) return { honoured: exception };
    whyNot = `The exception on ${exception.where} is not honoured: ${why}.`;
  }
  return { whyNot };
}

/**
 * The annotations to set, as KEY=VALUE words, so that the policy honours an exception for some rules. The rules of an
 * `existing` exception on the same object are repeated, and its reason and end are left out while they are valid.
 */
export function exceptionAnnotations(
  rules: readonly RuleId[],
  existing: Exception | undefined,
  { policy: { exceptions: limits }, now }: Pick<ReviewContext, "policy" | "now">,
  reason = "WHY",
): string {
  const ids = existing?.all ? ["all"] : [...new Set([...(existing?.rules ?? []), ...rules])];
  const until = existing?.until;
  const needsEnd = lastsTooLong(until, limits, now) || (until !== undefined && until.time <= now);
  return [
    `${KEY.except}=${ids.join(",")}`,
    ...(existing?.reason ? [] : [`${KEY.exceptReason}="${reason}"`]),
    ...(needsEnd ? [`${KEY.exceptUntil}=${exampleEnd(limits, now)}`] : []),
  ].join(" ");
}

/** Sentences for a denial, on how to get an exception under the policy's limits. Empty if none of them applies. */
export function howToExcept(rule: RuleId, { object, user }: Request, context: ReviewContext): string {
  const { policy, now } = context;
  const { forbid, requireReason, maxDays, groups } = policy.exceptions;
  const layer: Layer = { on: "other", where: "", metadata: object.metadata };
  const { exception } = readException(layer, policy, now);
  const isNamed = exception?.rules.includes(rule);
  // For a rule that the exception names, the denial already says why it is not honoured.
  if (forbid.includes(rule)) return isNamed ? "" : " The policy forbids exceptions to this rule.";
  const who = mayWrite(policy.exceptions, user) ? "" : ` Only members of ${list(groups, "or")} may set an exception.`;
  if (!requireReason && maxDays === undefined && !exception) return who;
  const annotations = exceptionAnnotations([rule], exception, context);
  return ` For an exception that the policy accepts, annotate the ${object.kind} with ${annotations}.${who}`;
}

export function describeException({ where, reason, until }: Exception): string {
  return `the exception on ${where}${until ? `, until ${until.text}` : ""}${reason ? `: ${quote(reason)}` : ""}`;
}
