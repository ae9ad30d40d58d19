import { delimiter } from "node:path";
import { type Command, Option } from "commander";
import { policyFlag, seconds, versionFlag, withEnv } from "../flags.ts";
import { command, type Finish, hostFlag, logLevelFlag, metricsPortFlag, port } from "./shared.ts";

export function addServe(program: Command, finish: Finish): void {
  const serve = command(
    program,
    "serve",
    "run the admission webhook",
    "softlanding serve --manifests k8s/ --policy policy.yaml",
  );
  const options = [
    new Option("--port <port>", "HTTPS port for /mutate, /validate and /evict").argParser(port).default(10250),
    hostFlag(),
    metricsPortFlag(),
    new Option("--tls-cert <file>", "TLS certificate in PEM format; outside a cluster, one is generated if omitted"),
    new Option("--tls-key <file>", "private key for --tls-cert"),
    new Option("--client-ca <file>", "require a client certificate signed by this CA"),
    policyFlag(),
    logLevelFlag(),
    new Option("--kubeconfig <file>", "connect with this kubeconfig instead of the Pod's service account").conflicts(
      "manifests",
    ),
    new Option("--manifests <paths...>", "read cluster objects from these files and folders instead of a cluster"),
    versionFlag("the API server's version"),
    new Option("--shutdown-delay <time>", "how long to keep serving after SIGTERM")
      .argParser(seconds(0, 3600))
      .default(5),
  ];
  for (const option of options) serve.addOption(withEnv(option));
  // As for patrol's --repair, no variable stands for it.
  serve.option("--replace-first", "delay each eviction until the Pod has a Ready replacement");
  serve.action(async (given) => {
    if (serve.getOptionValueSource("manifests") === "env") given.manifests = given.manifests[0].split(delimiter);
    finish(await (await import("../serve.ts")).serve(given));
  });
}
