// Every kind of edit, with how it is applied, undone, and recognized in a record.
import { DEFAULT_CONTAINER, ISTIO_PROXY, isInjected, PROXY_CONFIG } from "../../ecosystem/istio.ts";
import { hasVaultAgent, REVOKE_GRACE } from "../../ecosystem/vault.ts";
import { copyOf, equal, isObject, type JsonObject } from "../../kube/json.ts";
import { MANAGER_CONTAINER } from "../../kube/names.ts";
import { sameProbe } from "../../kube/probes.ts";
import { allowsMinReady } from "../../kube/strategy.ts";
import type { Container } from "../../kube/types.ts";
import type { Edit, ProbeEdit } from "../../rules/rule.ts";
import { containerIn, type Draft, moveContainer, put, setAnnotation, setMaxUnavailable } from "./draft.ts";
import type { EditKind, Entry, Outcome, TakeBackOptions } from "./edit-kind.ts";
import { isCount, isOurHook, isOurProbe, probesLostPort, takeHook, takeProbe } from "./handlers.ts";
import { addProxy, isProxyEdit, removeProxy } from "./proxy-edit.ts";

type EditOf<Set extends Edit["set"]> = Edit & { set: Set };

/** `apply` and `undo` for an edit of one container, which may have left the Pod since. */
function inContainer<E extends Edit & { in: string }>(
  apply: (container: Container, edit: E, draft: Draft) => void,
  undo: (container: Container, entry: E & Entry, draft: Draft, options: TakeBackOptions) => Outcome,
): Pick<EditKind<E>, "apply" | "undo"> {
  return {
    apply(draft, edit) {
      const container = containerIn(draft, edit.in);
      if (container) apply(container, edit, draft);
    },
    undo(draft, entry, options) {
      const container = containerIn(draft, entry.in);
      return container ? undo(container, entry, draft, options) : "gone";
    },
  };
}

function undoIf(stillOurs: boolean, undo: () => void): Outcome {
  if (stillOurs) undo();
  return stillOurs ? "removed" : "gone";
}

const onPod = (entry: JsonObject) => !("in" in entry);

const HOOK = inContainer<EditOf<"preStop" | "postStart">>(
  (container, { set, to }) => {
    container.lifecycle = copyOf(container.lifecycle);
    container.lifecycle[set] = to;
  },
  (container, { set, to }) => takeHook(container, set, to),
);

const PROBE: EditKind<ProbeEdit> = {
  ...inContainer<ProbeEdit>(
    (container, { set, to }) => {
      container[set] = to;
    },
    (container, entry, _, options) => takeProbe(container, entry, options),
  ),
  isPlausible: (entry) => typeof entry.in === "string" && isOurProbe(entry.to),
  // Istio rewrites probes once, at injection, so none could be put back afterwards.
  isSettled(draft, edit) {
    const current = isInjected(draft.pod) && containerIn(draft, edit.in)?.[edit.set];
    return Boolean(current && sameProbe(current, edit.to));
  },
  clashes: (edit, { draft, removed }) => probesLostPort(containerIn(draft, edit.in), edit, removed),
};

const EDIT_KINDS: { [Set in Edit["set"]]: EditKind<EditOf<Set>> } = {
  preStop: {
    ...HOOK,
    isPlausible: (entry) => typeof entry.in === "string" && isOurHook(entry.to),
    clashes: ({ to }, { grace }) => (to.sleep?.seconds ?? 0) > grace,
    delaysStop: true,
  },
  postStart: {
    ...HOOK,
    isPlausible: (entry) => entry.in === ISTIO_PROXY && equal(entry.to, { exec: { command: ["pilot-agent", "wait"] } }),
  },
  readinessProbe: PROBE,
  livenessProbe: PROBE,
  startupProbe: PROBE,
  env: {
    ...inContainer<EditOf<"env">>(
      (container, { name, to }) => {
        container.env = [...(container.env ?? []), { name, value: to }];
      },
      (container, entry) => {
        const others = container.env?.filter(({ name, value }) => name !== entry.name || value !== entry.to);
        return undoIf(others?.length !== container.env?.length, () => put(container, "env", others));
      },
    ),
    isPlausible: (entry) =>
      entry.in === ISTIO_PROXY &&
      typeof entry.to === "string" &&
      (entry.name === "EXIT_ON_ZERO_ACTIVE_CONNECTIONS" || entry.name === "MINIMUM_DRAIN_DURATION"),
  },
  first: {
    ...inContainer<EditOf<"first">>(
      (container, _, draft) => moveContainer(draft, container, 0),
      (container, { was }, draft) =>
        undoIf(draft.pod.spec.containers[0] === container, () => moveContainer(draft, container, was)),
    ),
    isPlausible: (entry) => entry.in === ISTIO_PROXY && isCount(entry.was),
  },
  sidecar: {
    apply({ pod: { spec } }, { to }) {
      spec.initContainers = [...(spec.initContainers ?? []), to];
    },
    undo({ pod: { spec } }, { to }) {
      // The image is not compared, because other webhooks may point it at a mirror.
      const others = spec.initContainers?.filter(
        ({ name, command }) => name !== to.name || !equal(command, to.command),
      );
      return undoIf(others?.length !== spec.initContainers?.length, () => put(spec, "initContainers", others));
    },
    isPlausible: (entry) => onPod(entry) && isObject(entry.to) && entry.to.name === MANAGER_CONTAINER,
    delaysStop: true,
  },
  proxy: {
    apply: addProxy,
    undo: (draft, entry) => (removeProxy(draft, entry) ? "removed" : "gone"),
    isPlausible: (entry) => onPod(entry) && isProxyEdit(entry),
    // A record that was copied into a template must not bring the proxy with it.
    clashes: (_, { draft }) => draft.deployment !== undefined,
    delaysStop: true,
    late: true,
  },
  annotation: {
    apply: (draft, { name, to }) => setAnnotation(draft, name, to),
    undo: (draft, { name, to, was }) =>
      undoIf(draft.pod.metadata?.annotations?.[name] === to, () => setAnnotation(draft, name, was)),
    isPlausible: (entry) =>
      onPod(entry) &&
      (entry.name === PROXY_CONFIG || entry.name === DEFAULT_CONTAINER || entry.name === REVOKE_GRACE) &&
      typeof entry.to === "string" &&
      (entry.was === undefined || typeof entry.was === "string"),
    isSettled({ pod }, { name, to }) {
      const read = name === PROXY_CONFIG ? isInjected(pod) : name === REVOKE_GRACE && hasVaultAgent(pod);
      return read && pod.metadata?.annotations?.[name] === to;
    },
  },
  grace: {
    apply({ pod: { spec } }, { to }) {
      spec.terminationGracePeriodSeconds = to;
    },
    undo: ({ pod: { spec } }, { to, was }) =>
      undoIf(spec.terminationGracePeriodSeconds === to, () => put(spec, "terminationGracePeriodSeconds", was)),
    isPlausible(entry) {
      const { to, was } = entry;
      return onPod(entry) && isCount(to) && (was === undefined || (isCount(was) && was > 0 && was < to));
    },
  },
  minReadySeconds: {
    apply({ deployment }, { to }) {
      if (deployment) deployment.minReadySeconds = to;
    },
    undo: ({ deployment }, { to }) =>
      undoIf(deployment?.minReadySeconds === to, () => deployment && put(deployment, "minReadySeconds", undefined)),
    isPlausible: (entry) => onPod(entry) && isCount(entry.to) && entry.was === undefined,
    clashes: ({ to }, { draft: { deployment } }) => !deployment || !allowsMinReady(deployment, to),
    wasReset: ({ minReadySeconds }) => !minReadySeconds,
  },
  maxUnavailable: {
    apply: (draft, { to }) => setMaxUnavailable(draft, to),
    undo: (draft, { to, was }) =>
      undoIf(draft.deployment?.strategy?.rollingUpdate?.maxUnavailable === to, () => setMaxUnavailable(draft, was)),
    isPlausible: (entry) => onPod(entry) && entry.to === 0 && entry.was === "25%",
    wasReset: ({ strategy }, stored) =>
      strategy?.rollingUpdate?.maxUnavailable === "25%" &&
      equal(strategy.rollingUpdate.maxSurge, stored.strategy?.rollingUpdate?.maxSurge),
  },
};

export function kindOf({ set }: Edit): EditKind<Edit> {
  return EDIT_KINDS[set];
}

export function applyEdit(draft: Draft, edit: Edit): void {
  kindOf(edit).apply(draft, edit);
}

export function isOutsideTemplate(edit: Edit): boolean {
  return kindOf(edit).wasReset !== undefined;
}

export function isPlausibleEdit(entry: JsonObject): boolean {
  const { set } = entry;
  return typeof set === "string" && Object.hasOwn(EDIT_KINDS, set) && EDIT_KINDS[set as Edit["set"]].isPlausible(entry);
}
