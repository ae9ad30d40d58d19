import { InvalidArgumentError, Option } from "commander";
import { minorVersion } from "../kube/objects.ts";
import { examplesOfTime, parseDuration } from "../text/duration.ts";
import { list } from "../text/prose.ts";
import { didYouMean } from "../text/suggest.ts";

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\s*\d+\s*$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

export function seconds(least: number, most: number): (text: string) => number {
  return (text) => {
    const value = parseDuration(text);
    if (value !== undefined && value >= least && value <= most) return value;
    throw new InvalidArgumentError(
      `Give a time from ${least} to ${most} seconds, such as ${examplesOfTime(least, most)}.`,
    );
  };
}

export function choice(flags: string, description: string, choices: readonly string[]): Option {
  return new Option(flags, description).choices(choices).argParser((text) => {
    const chosen = choices.find((each) => each === text.trim().toLowerCase());
    if (chosen) return chosen;
    throw new InvalidArgumentError(`Choose ${list(choices, "or", 10)}.${didYouMean(text, choices)}`);
  });
}

export const policyFlag = (fallback = "the built-in policy") =>
  new Option(
    "--policy <file>",
    `policy file, or a ConfigMap or Helm values file that contains it (default: ${fallback})`,
  );

export const versionFlag = (fallback: string) =>
  new Option("--kubernetes-version <version>", `Kubernetes version to assume (default: ${fallback})`).argParser(
    (text) => {
      const minor = minorVersion(text);
      if (minor === undefined) throw new InvalidArgumentError("Give a version such as 1.37.");
      return minor;
    },
  );

/** Lets SOFTLANDING_METRICS_PORT stand for --metrics-port. */
export function withEnv(option: Option): Option {
  return option.env(`SOFTLANDING_${option.name().toUpperCase().replaceAll("-", "_")}`);
}
