import type { IntOrString, Resources } from "./types.ts";

const BINARY = ["Ki", "Mi", "Gi", "Ti", "Pi", "Ei"];
const DECIMAL: Record<string, number> = {
  n: 1e-9,
  u: 1e-6,
  m: 1e-3,
  "": 1,
  k: 1e3,
  M: 1e6,
  G: 1e9,
  T: 1e12,
  P: 1e15,
  E: 1e18,
};

/** A quantity such as 100m, 64Mi or 1e3, in thousandths, as Kubernetes compares them. */
export function thousandths(quantity: IntOrString | undefined): number | undefined {
  const [, digits, unit = ""] = /^\+?([\d.]{1,24}(?:e[+-]?\d{1,2})?)([a-z]{0,2})$/i.exec(String(quantity)) ?? [];
  const factor = BINARY.includes(unit) ? 1024 ** (BINARY.indexOf(unit) + 1) : DECIMAL[unit];
  const value = Math.round(Number(digits) * (factor ?? Number.NaN) * 1000);
  return Number.isNaN(value) ? undefined : value;
}

export type Side = "requests" | "limits";

/** A container's request or limit in thousandths, or 0. A limit with no request beside it becomes the request. */
export const amountOf = (resources: Resources | undefined, side: Side, name: string) =>
  thousandths(resources?.[side]?.[name] ?? resources?.limits?.[name]) ?? 0;

export function formatThousandths(value: number): string {
  return value % 1000 === 0 ? String(value / 1000) : `${value}m`;
}
