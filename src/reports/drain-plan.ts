import { type Blocker, type Forecast, OUTCOMES, type Outcome } from "../eviction/forecast/outcomes.ts";
import { workloadKey } from "../eviction/forecast/pod-index.ts";
import { describeBlocker, describeService } from "../eviction/forecast/words.ts";
import { nameOf } from "../kube/objects.ts";
import { printable } from "../text/printable.ts";
import { count, list } from "../text/prose.ts";
import { type Colour, type Paint, wrap } from "../text/terminal.ts";
import { toJson } from "./json.ts";
import { screenWidth, table, whyAndFix } from "./table.ts";

export interface DrainPlan extends Forecast {
  nodes: string[];
  together: boolean;
  /** Whether every node that takes Pods is among those that are drained at once. */
  noOtherNode: boolean;
  /** The resources that the user may not list. */
  unread: string[];
}

const COLOURS: Record<Outcome, Colour> = { down: "red", reduced: "yellow", held: "cyan", fine: "green" };
/** More `fine` Services than this are only counted. */
const MOST_FINE = 10;

const label = ({ namespace, name }: { namespace: string; name: string }) => `${namespace}/${name}`;
const podsOf = ({ evictions }: Blocker) => evictions.map(({ pod }) => nameOf(pod));

function worstFirst({ services }: DrainPlan): DrainPlan["services"] {
  return services.toSorted(
    (a, b) => OUTCOMES.indexOf(a.outcome) - OUTCOMES.indexOf(b.outcome) || (label(a) < label(b) ? -1 : 1),
  );
}

function assumptions({ nodes, together, noOtherNode }: DrainPlan): string[] {
  return [
    ...(noOtherNode ? ["No other node takes Pods, so replacements stay Pending until one is added."] : []),
    "This does not simulate the scheduler: it assumes that every replacement finds a node and turns Ready.",
    ...(nodes.length > 1 && !together
      ? ["It also assumes that you wait for those replacements between nodes, which kubectl drain does not do."]
      : []),
  ];
}

export function planAsJson(plan: DrainPlan): string {
  const services = worstFirst(plan).map((service) => {
    const { namespace, name, outcome, reason, nodes, pods, ready, leastReady, evictions } = service;
    const { why, fix } = describeService(service);
    const workloads = [...new Set(evictions.map(({ pod }) => workloadKey(pod)))];
    return { namespace, name, outcome, reason, message: why, fix, workloads, nodes, pods, ready, leastReady };
  });
  const blockers = plan.blockers.map((blocker) => {
    const { namespace, reason, evictions } = blocker;
    const { why, fix } = describeBlocker(blocker);
    const pods = podsOf(blocker);
    const budgets = evictions[0].budgets.map(({ budget }) => nameOf(budget));
    const byBudget = reason !== "no-controller" && budgets.length === 1;
    const [kind, name] = byBudget ? ["PodDisruptionBudget", budgets[0]] : ["Pod", pods[0]];
    return { namespace, kind, name, reason, message: why, fix, pods, budgets };
  });
  const { nodes, together, unread } = plan;
  return toJson({ services, blockers, nodes, together, assumptions: assumptions(plan), unread });
}

function summary({ services, blockers, nodes, together }: DrainPlan): string {
  const counts = OUTCOMES.flatMap((outcome) => {
    const { length } = services.filter((each) => each.outcome === outcome);
    return length > 0 ? `${length} ${outcome}` : [];
  });
  const pace = nodes.length < 2 ? "" : together ? " at once" : " one at a time";
  const found = counts.length > 0 ? `${count(services.length, "Service")} (${counts.join(", ")})` : "no Service";
  return `Draining ${printable(list(nodes, "and", 3))}${pace} affects ${found}, with ${blockers.length > 0 ? count(blockers.length, "blocker") : "no blockers"}.`;
}

export function formatPlan(plan: DrainPlan, paint: Paint): string {
  const sorted = worstFirst(plan);
  const notFine = sorted.filter(({ outcome }) => outcome !== "fine");
  const shown = sorted.length - notFine.length > MOST_FINE ? notFine : sorted;
  const services = shown.map((service) => ({
    cells: [label(service), { text: service.outcome, colour: COLOURS[service.outcome] }],
    notes: whyAndFix(describeService(service)),
  }));
  const blockers = plan.blockers.map((blocker) => {
    const [first, ...others] = podsOf(blocker);
    const text = `${blocker.namespace}/${first}${others.length > 0 ? ` +${others.length}` : ""}`;
    return { cells: [{ text, colour: "red" as const }], notes: whyAndFix(describeBlocker(blocker)) };
  });
  const failed = blockers.length > 0 || sorted[0]?.outcome === "down";
  const notes = [
    ...(shown.length < sorted.length ? ["--output json also lists the Services that are fine."] : []),
    ...assumptions(plan),
  ];
  const blocks = [
    services.length > 0 && table(["SERVICE", "OUTCOME", "WHY"], services, paint),
    blockers.length > 0 && table(["BLOCKS THE DRAIN", "WHY"], blockers, paint),
    [paint(failed ? "red" : "green", summary(plan)), ...notes.map((note) => wrap(note, 0, screenWidth()))].join("\n"),
  ];
  return `${blocks.filter(Boolean).join("\n\n")}\n`;
}
