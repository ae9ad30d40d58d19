import { type Command, Option } from "commander";
import { choice, policyFlag, seconds } from "../flags.ts";
import { command, type Finish, withCluster } from "./shared.ts";

const WEEK = 7 * 86_400;

export function addWatch(program: Command, finish: Finish): void {
  const watch = command(
    program,
    "watch",
    "report how Pods end and how long Services are down, without changing anything",
    "softlanding watch -A --for 10m",
    "softlanding watch -n shop -- helm upgrade shop ./chart",
  );
  withCluster(watch)
    .usage("[options] [-- command...]")
    .argument("[command...]", "a command to run; watch ends when the rollouts that it starts have ended")
    .addOption(
      new Option("-n, --namespace <name>", "Namespace to watch (default: the context's Namespace)").conflicts(
        "allNamespaces",
      ),
    )
    .option("-A, --all-namespaces", "watch all Namespaces")
    .option("--for <time>", "stop after this time; with a command, that is a failure", seconds(1, WEEK))
    .addOption(
      choice("-o, --output <format>", "output format; json is one object per line", ["text", "json"]).default("text"),
    )
    .addOption(policyFlag("the cluster's policy"))
    .action(async (words: string[], options) => {
      // Without this, `watch deployment/web` would be taken for a program to run.
      if (words.length > 0 && process.argv.at(-words.length - 1) !== "--")
        watch.error("error: watch takes no arguments. To run a command, put -- before it.");
      finish(await (await import("../watch.ts")).watch(words, options));
    });
}
