import { covers, isOurs, type Registration } from "../client/install.ts";
import type { WatchHandler } from "../client/list-and-watch.ts";
import { nameOf } from "../kube/objects.ts";
import type { KubeObject, Labels } from "../kube/types.ts";

type Configuration = KubeObject & { webhooks?: Registration[] };

/** Our webhooks in the cluster's mutating or validating configurations, kept current by a watch. */
export class Registrations implements WatchHandler<Configuration> {
  readonly #byConfiguration = new Map<string, Registration[]>();
  readonly #changed: () => void;

  constructor(changed: () => void) {
    this.#changed = changed;
  }

  readonly listing = () => {
    if (this.isEmpty) return;
    this.#byConfiguration.clear();
    this.#changed();
  };

  readonly put = (configuration: Configuration) => {
    const ours = configuration.webhooks?.filter(isOurs) ?? [];
    this.remove(configuration);
    if (ours.length === 0) return;
    this.#byConfiguration.set(nameOf(configuration), ours);
    this.#changed();
  };

  readonly remove = (configuration: Configuration) => {
    if (this.#byConfiguration.delete(nameOf(configuration))) this.#changed();
  };

  get isEmpty(): boolean {
    return this.#byConfiguration.size === 0;
  }

  /** Those that the API server calls for objects in this Namespace. */
  covering(namespace: string, labels: Labels | undefined): Registration[] {
    return [...this.#byConfiguration.values()].flat().filter((webhook) => covers(webhook, namespace, labels));
  }
}
