// JSON Schema can limit a number, but not a string such as "90m", so here the limits become regular expressions.
import type { JsonObject } from "../kube/json.ts";

/** The spellings that parseDuration accepts. */
const DURATION = String.raw`^\s*(\d+(\.\d+)?\s*|(\d+(\.\d+)?\s*([mM]?[sS]|[mMhH])\s*){1,4})$`;
const UNITS = { "[sS]?": 1, "[mM]": 60, "[hH]": 3600 };

/** Patterns for the whole numbers above or below a limit. Above 36: `[1-9]\d{2,}`, `[4-9]\d{1}` and `3[7-9]\d{0}`. */
function beyond(side: "above" | "below", limit: number): string[] {
  const digits = String(limit);
  const sameLength = [...digits].flatMap((digit, index) => {
    const [from, to] = side === "above" ? [Number(digit) + 1, 9] : [0, Number(digit) - 1];
    return from > to ? [] : String.raw`${digits.slice(0, index)}[${from}-${to}]\d{${digits.length - index - 1}}`;
  });
  if (side === "above") return [String.raw`[1-9]\d{${digits.length},}`, ...sameLength];
  return digits.length > 1 ? [String.raw`\d{1,${digits.length - 1}}`, ...sameLength] : sameLength;
}

/** The keywords for a duration as a string. The range is checked only for a whole number with one unit. */
export function durationText(least: number, most: number): JsonObject {
  const outOfRange = Object.entries(UNITS).map(([unit, seconds]) => {
    const amounts = [...beyond("below", Math.ceil(least / seconds)), ...beyond("above", Math.floor(most / seconds))];
    return String.raw`(${amounts.join("|")})\s*${unit}`;
  });
  return { pattern: DURATION, not: { type: "string", pattern: String.raw`^\s*0*(${outOfRange.join("|")})\s*$` } };
}
