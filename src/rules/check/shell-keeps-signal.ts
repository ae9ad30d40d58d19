import { readHook } from "../../ecosystem/waits.ts";
import { commandLine, runningContainers, runsToCompletion } from "../../kube/containers.ts";
import { describe } from "../../kube/objects.ts";
import type { SimpleCommand } from "../../kube/shell.ts";
import { commandsIn, execsByItself, shellScript } from "../../kube/shell.ts";
import type { CheckRule } from "../rule.ts";
import { POD_KINDS, pathIn, podSpecOf } from "./shared/subjects.ts";

const handsOver = ({ words: [program, argument] }: SimpleCommand) =>
  program === "trap" || (program === "exec" && argument !== undefined);

export const shellKeepsSignal: CheckRule<"shell-keeps-signal"> = {
  id: "shell-keeps-signal",
  summary: "SIGTERM reaches the app, and not only the shell that started it",
  mode: "audit",
  kinds: POD_KINDS,
  check({ object }) {
    const spec = podSpecOf(object);
    if (runsToCompletion(spec)) return [];
    return runningContainers(spec).flatMap((container) => {
      const script = shellScript(commandLine(container));
      const commands = script === undefined ? [] : commandsIn(script);
      const last = commands.at(-1);
      if (execsByItself(commandLine(container))) return [];
      // A hook that stops the server does the signal's work.
      if (!last || commands.some(handsOver) || readHook(container.lifecycle?.preStop).stop) return [];
      const fix =
        last.looping || last.background || last.words[0] === "wait"
          ? "Add a trap for TERM that stops what the script has started"
          : "Put exec before its last command";
      const message = `Container ${container.name} in ${describe(object)} runs a shell script with no exec or trap, so the shell can keep SIGTERM from the app, which is then killed when the grace period ends. ${fix}.`;
      return [{ reason: "no-exec", message, at: pathIn(object, container, container.command ? "command" : "args") }];
    });
  },
};
