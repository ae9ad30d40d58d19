// audit's text: the workloads at risk on one screen. With --all, every finding comes before it.
import type { NamespaceStatus, Overview } from "../audit/overview.ts";
import { atRisk, type Effect, type InstallFixes, installFixes, type WorkloadRisks } from "../audit/risks/risk.ts";
import { KEY } from "../kube/names.ts";
import { howOften } from "../patrol/recent.ts";
import { clip, printable } from "../text/printable.ts";
import { count, list } from "../text/prose.ts";
import { type Colour, type Paint, wrap } from "../text/terminal.ts";
import { fails, type Report, type Reported, type ReportOptions, type Subject } from "./report.ts";
import { type Cell, screenWidth, table, whyAndFix } from "./table.ts";
import { findingBlocks, summary } from "./text.ts";

// What keeps it to one screen without --all. Findings that set the exit status or protect data are never cut.
const MOST_ROWS = 15;
const MOST_EVENTS = 4;
const MOST_WARNINGS = 3;
const MOST_CAUSES = 3;

const EFFECTS: Record<Effect, { text: string; colour: Colour }> = {
  outage: { text: "outage", colour: "red" },
  blocked: { text: "blocked", colour: "red" },
  "loses-some": { text: "loses some", colour: "yellow" },
  safe: { text: "safe", colour: "green" },
};
const FIXES: Record<InstallFixes, Cell> = {
  yes: { text: "yes", colour: "green" },
  "with-replace-first": { text: "yes*", colour: "green" },
  partly: "partly",
  no: "no",
};
const NAMESPACES: Record<NamespaceStatus, string> = {
  "opted-out": `Skipped, since they opted out with ${KEY.enabled}=false`,
  system: "Skipped system Namespaces",
  "not-covered": "Audited, but not covered by the webhook",
};

const paragraph = (text: string) => wrap(printable(text), 0, screenWidth());

/** A Deployment's kind goes without saying. */
function label({ namespace, kind, name }: Pick<Subject, "namespace" | "kind" | "name">): string {
  if (kind === "Namespace") return `Namespace ${name}`;
  return kind === "Deployment" ? `${namespace}/${name}` : `${namespace}/${name} (${kind})`;
}

/** Something is wrong with a Pod or a Service right now, whatever a rollout or a drain would do. */
function isUrgent(finding: Reported): boolean {
  const { rule, reason } = finding;
  if (rule === "stranded-pod" || rule === "stale-patch" || reason === "left-detached") return true;
  return finding.level === "deny";
}

/** An ordinary restart of this Pod can corrupt its volume, so its owner has to read the safe steps. */
const protectsData = ({ rule, reason }: Reported) => rule === "stale-patch" && reason === "sole-writer";

/** The tables already say what these rules' warnings do. */
const IN_TABLES: readonly Reported["rule"][] = [
  "missed-pod",
  "readiness-probe",
  "max-unavailable",
  "service-unready-addresses",
  "exceptions",
];
const isNews = ({ level, rule }: Reported) => level === "warn" && !IN_TABLES.includes(rule);

/** Its worst risk's own fix would leave the others, where one install removes them all. */
const needsBoth = (workload: WorkloadRisks) =>
  installFixes(workload) === "with-replace-first" && workload.risks.some(({ removedBy }) => removedBy === "patch");
const INSTALL_BOTH = "Install softlanding with replace-first, then restart it.";

function riskTable(shown: readonly WorkloadRisks[], { installed }: Overview, paint: Paint): string {
  const before = installed === false;
  const rows = shown.map((workload) => {
    const { rollout, drain, risks } = workload;
    const why = [...new Set(risks.map((risk) => risk.why))].slice(0, MOST_CAUSES);
    const fixes = before ? [FIXES[installFixes(workload)]] : [];
    return {
      cells: [label(workload), rollout ? EFFECTS[rollout] : "-", EFFECTS[drain], ...fixes],
      notes: whyAndFix({ why: why.join(" "), fix: before && needsBoth(workload) ? INSTALL_BOTH : risks[0]?.fix }),
    };
  });
  return table(["WORKLOAD", "ROLLOUT", "DRAIN", ...(before ? ["INSTALL FIXES"] : []), "WHY"], rows, paint);
}

function rowsLeftOut(rest: readonly WorkloadRisks[]): string {
  const has = (effect: Effect) => rest.filter(({ rollout, drain }) => rollout === effect || drain === effect).length;
  const worst = [`${has("outage")} with an outage`, `${has("blocked")} blocking a drain`];
  return `And ${count(rest.length, "more workload")} at risk (${worst.join(", ")}). List them with --all, or choose a Namespace with -n.`;
}

function whatInstallFixes(risky: readonly WorkloadRisks[]): string {
  const amount = (fixes: InstallFixes) => risky.filter((each) => installFixes(each) === fixes).length;
  const [opted, left] = [amount("with-replace-first"), amount("partly") + amount("no")];
  const option = opted > 0 ? ` A * marks the ${opted} that would also need its replace-first option.` : "";
  return `softlanding is not installed. Installing it and restarting would fix ${risky.length - left} of the ${risky.length} at risk, and ${left > 0 ? left : "none"} would remain.${option}`;
}

function countOfRest({ workloads, recent, unread }: Overview, urgent: readonly Reported[], areShown: boolean): string {
  const troubled = new Set([...urgent, ...recent.filter(({ outcome }) => outcome === "outage")].map(label));
  const isTroubled = (workload: WorkloadRisks) => {
    const any = (kind: string, names: string[]) =>
      names.some((name) => troubled.has(label({ ...workload, kind, name })));
    return troubled.has(label(workload)) || any("Service", workload.services) || any("Pod", workload.pods);
  };
  const rest = workloads.filter(({ risks }) => risks.length === 0);
  const sound = rest.filter((each) => !isTroubled(each));
  const serving = sound.filter(({ services }) => services.length > 0).length;
  const parts = [
    [workloads.length - rest.length, "at risk"],
    [rest.length - sound.length, areShown ? "with a problem listed above" : "with a problem that --all lists"],
    [serving, unread.length > 0 ? "with no risk found" : "safe in a rollout and a drain"],
    [sound.length - serving, "behind no Service that takes requests"],
  ].flatMap(([amount, what]) => (amount ? `${amount} ${what}` : []));
  const blind = unread.length > 0 ? ` This may be wrong, since you may not list ${list(unread, "or")}.` : "";
  return `${count(workloads.length, "workload")}${parts.length > 0 ? `: ${parts.join(", ")}` : ""}.${blind}`;
}

function recentTable({ recent, workloads, now }: Overview, most: number, paint: Paint): string {
  const sleeping = new Set(workloads.filter(({ sleeps }) => sleeps).map(label));
  const rows = recent.slice(0, most).map((problem) => {
    const isPast = problem.outcome === "early" && sleeping.has(label(problem));
    const message = isPast ? "Its old Pods stopped early. Those that run now have a preStop sleep." : problem.message;
    return {
      cells: [label(problem), isPast ? problem.outcome : ({ text: problem.outcome, colour: "red" } as const)],
      notes: [`${clip(message, 400)} (${howOften(problem, now)})`],
    };
  });
  const more = recent.length > most ? `\nAnd ${count(recent.length - most, "more Event")}.` : "";
  return table(["IN THE LAST HOUR", "PATROL SAW", "EVENT"], rows, paint) + more;
}

function exceptionTable({ exceptions }: Overview, most: number, paint: Paint): string {
  const end = ({ exception }: Overview["exceptions"][number]) => exception.until?.time ?? Number.MAX_SAFE_INTEGER;
  const sorted = exceptions.toSorted((a, b) => end(a) - end(b));
  const rows = sorted.slice(0, most).map(({ on, exception: { all, rules, until, reason, refused } }) => {
    const ends = until?.text ?? "no end";
    const refusal = refused && refused.code !== "expired" ? [`Not honoured: ${refused.why}.`] : [];
    return {
      cells: [
        label(on),
        all ? "all" : list(rules, "and", 2),
        refused?.code === "expired" ? { text: `${ends} (expired)`, colour: "red" as const } : ends,
      ],
      notes: [clip(reason ?? "none given", 200), ...refusal],
    };
  });
  const more = sorted.length > most ? `\nAnd ${count(sorted.length - most, "more exception")}.` : "";
  return table(["EXCEPTION ON", "RULES", "UNTIL", "REASON"], rows, paint) + more;
}

function namespaceLines({ namespaces }: Overview): string[] {
  return Object.entries(NAMESPACES).flatMap(([status, what]) => {
    const names = [...namespaces].flatMap(([name, each]) => (each === status ? name : [])).sort();
    return names.length > 0 ? paragraph(`${what}: ${names.join(", ")}.`) : [];
  });
}

export function format(report: Report, { all, failOn }: ReportOptions, paint: Paint): string {
  const overview = report.overview as Overview;
  const most = all ? Number.POSITIVE_INFINITY : MOST_ROWS;
  const risky = atRisk(overview.workloads);
  const urgent = report.findings.filter(isUrgent);
  const failing = report.findings.filter((finding) => fails(finding, failOn));
  const uncut = new Set([...failing, ...urgent.filter(protectsData)]);
  const others = [...new Set([...urgent, ...report.findings.filter(isNews)])].filter((each) => !uncut.has(each));
  const inFull = all ? report.findings : [...uncut, ...others.slice(0, MOST_WARNINGS)];
  const shown = new Set(inFull);
  const showsUrgent = urgent.every((each) => shown.has(each));
  const findings = findingBlocks(inFull, paint);

  const risks = [
    ...(risky.length > 0 ? [riskTable(risky.slice(0, most), overview, paint)] : []),
    ...(risky.length > most ? [paragraph(rowsLeftOut(risky.slice(most)))] : []),
  ].join("\n");
  const counts = [
    countOfRest(overview, urgent, showsUrgent),
    ...(overview.installed === false && risky.length > 0 ? [whatInstallFixes(risky)] : []),
    ...(overview.installed === undefined
      ? ["You may not list webhook configurations, so this assumes an install without replace-first."]
      : []),
  ];
  const verdict = summary(report, report.findings.length - inFull.length);
  const blocks = [
    ...(all ? [...findings, risks] : [risks, ...findings]),
    overview.recent.length > 0 && recentTable(overview, all ? most : MOST_EVENTS, paint),
    counts.map(paragraph).join("\n"),
    overview.exceptions.length > 0 && exceptionTable(overview, most, paint),
    [...namespaceLines(overview), failing.length > 0 ? paint("red", verdict) : verdict].join("\n"),
  ];
  return `${blocks.filter(Boolean).join("\n\n")}\n`;
}
