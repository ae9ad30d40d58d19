// What the definitions in this folder share. Each one loads its command only when it runs.

import { type Command, Option } from "commander";
import { choice, policyFlag, versionFlag, wholeNumber } from "../flags.ts";

/** Receives a command's exit status. */
export type Finish = (status: number) => void;

export const PATHS = "files, folders, Helm charts, kustomizations, or - for standard input";
export const port = wholeNumber(0, 65_535);

export function command(program: Command, usage: string, description: string, ...examples: string[]): Command {
  const lines = examples.map((example) => `  ${example}`).join("\n");
  return program
    .command(usage)
    .description(description)
    .addHelpText("after", `\nExample${examples.length > 1 ? "s" : ""}:\n${lines}`);
}

export function withCluster(each: Command): Command {
  return each
    .option("--kubeconfig <file>", "path to the kubeconfig (default: KUBECONFIG or ~/.kube/config)")
    .option("--context <name>", "kubeconfig context to use (default: the current context)");
}

export function withFiles(
  each: Command,
  namespace = "Namespace for objects that don't specify one",
  policy?: string,
): Command {
  return each
    .addOption(policyFlag(policy))
    .option("-n, --namespace <name>", namespace)
    .addOption(versionFlag("1.37"))
    .option("--values <file>", "values file for Helm charts; can be repeated", (file, files: string[] = []) => [
      ...files,
      file,
    ])
    .option("--remote-bases", "allow kustomizations to download remote resources")
    .option("--enable-helm", "allow kustomizations to run helm to render helmCharts");
}

export function withReport(each: Command, formats: string[]): Command {
  return each
    .addOption(choice("-o, --output <format>", "output format", formats).default("text"))
    .addOption(
      choice("--fail-on <level>", "exit with status 1 on findings of this level or higher", [
        "deny",
        "warn",
        "audit",
      ]).default("deny"),
    )
    .option("--all", "list advice, patches and exceptions instead of only counting them");
}

export const hostFlag = () =>
  new Option("--host <address>", "address to listen on (default: all in a cluster, otherwise loopback)");
export const metricsPortFlag = () =>
  new Option("--metrics-port <port>", "HTTP port for /healthz, /readyz and /metrics").argParser(port).default(9090);
export const logLevelFlag = () =>
  choice("--log-level <level>", "minimum log level", [
    "trace",
    "debug",
    "info",
    "warn",
    "error",
    "fatal",
    "silent",
  ]).default("info");
