import { afterAll } from "vitest";
import { cleanUp } from "./leftovers.js";

// Vitest ends its workers with a signal, so their exit handlers never run. This runs after a file's own hooks.
afterAll(cleanUp);
