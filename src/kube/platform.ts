// The operating systems and architectures that a Pod asks to be placed on.
import { own } from "./json.ts";
import type { NodeSelectorTerm, PodSpec } from "./types.ts";

const OS_LABELS = ["kubernetes.io/os", "beta.kubernetes.io/os"];
const ARCH_LABELS = ["kubernetes.io/arch", "beta.kubernetes.io/arch"];
/** Only Windows nodes have it. */
const WINDOWS_BUILD = "node.kubernetes.io/windows-build";
/** The architectures that Kubernetes is released for. */
const ARCHITECTURES = ["amd64", "arm64", "ppc64le", "s390x"];

type Requirement = NonNullable<NodeSelectorTerm["matchExpressions"]>[number];

/** The nodeSelector with each required term, of which a node has to meet one. */
function alternatives({ nodeSelector, affinity }: PodSpec): Requirement[][] {
  const selected = [...OS_LABELS, ...ARCH_LABELS, WINDOWS_BUILD].flatMap((key) => {
    const value = own(nodeSelector, key);
    return value ? [{ key, operator: "In", values: [String(value)] }] : [];
  });
  const terms = affinity?.nodeAffinity?.requiredDuringSchedulingIgnoredDuringExecution?.nodeSelectorTerms;
  return (terms?.length ? terms : [{}]).map((term) => [...selected, ...(term.matchExpressions ?? [])]);
}

function preferences({ affinity }: PodSpec): Requirement[] {
  const preferred = affinity?.nodeAffinity?.preferredDuringSchedulingIgnoredDuringExecution ?? [];
  return preferred.flatMap(({ preference }) => preference?.matchExpressions ?? []);
}

function permits(requirements: readonly Requirement[], labels: readonly string[], value: string): boolean {
  return requirements.every(({ key = "", operator, values }) => {
    if (!labels.includes(key) || (operator !== "In" && operator !== "NotIn")) return true;
    return Boolean(values?.includes(value)) === (operator === "In");
  });
}

/** The values of a label that a Pod names, and that it can be placed on. */
function named(spec: PodSpec, labels: readonly string[]): string[] {
  return alternatives(spec).flatMap((required) =>
    [...required, ...preferences(spec)]
      .flatMap(({ key = "", operator, values }) => (labels.includes(key) && operator === "In" ? (values ?? []) : []))
      .filter((value) => permits(required, labels, value)),
  );
}

/** A Pod that names no operating system is assumed to run on Linux. */
export function mayRunOnWindows(spec: PodSpec): boolean {
  if (spec.os?.name) return spec.os.name === "windows";
  const hasBuild = ({ key, operator }: Requirement) =>
    key === WINDOWS_BUILD && (operator === "In" || operator === "Exists");
  return (
    named(spec, OS_LABELS).includes("windows") ||
    alternatives(spec).some((required) => !permits(required, OS_LABELS, "linux") || required.some(hasBuild))
  );
}

/** An architecture other than the given ones that a Pod names, or is left with when it rules those out. */
export function otherArchitecture(spec: PodSpec, supported: readonly string[]): string | undefined {
  const left = alternatives(spec)
    .filter((required) => !supported.some((each) => permits(required, ARCH_LABELS, each)))
    .flatMap((required) => ARCHITECTURES.filter((each) => permits(required, ARCH_LABELS, each)));
  return [...named(spec, ARCH_LABELS), ...left].find((each) => !supported.includes(each));
}
