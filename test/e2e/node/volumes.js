// One-replica apps on a volume claim: real PostgreSQL, and a server that locks its volume.
import { execFileSync, spawnSync } from "node:child_process";
import { appendFileSync, chmodSync, existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { apply, get, kubectl, until } from "../../support/cluster.js";
import { deployment, service } from "../../support/objects.js";
import { execute, folderWith } from "../../support/program.js";
import { addressOf, untilSettled } from "./node.js";

const NOBODY = 65534;

function newVolume() {
  const folder = folderWith();
  chmodSync(folder, 0o777);
  return folder;
}

/** Runs a script with this machine's programs, and `folder` claimed at /data. Resolves to its Service's address. */
async function deployOnClaim(namespace, folder, { script, port, strategy }) {
  const storage = { accessModes: ["ReadWriteOnce"], storageClassName: "" };
  const app = {
    image: "test.invalid/host:1",
    command: ["bash", "-c", script],
    ports: [{ containerPort: port }],
    volumeMounts: [
      { name: "programs", mountPath: "/usr", readOnly: true },
      { name: "data", mountPath: "/data" },
    ],
  };
  const volumes = [
    { name: "programs", hostPath: { path: "/usr" } },
    { name: "data", persistentVolumeClaim: { claimName: "data" } },
  ];
  await apply([
    {
      apiVersion: "v1",
      kind: "PersistentVolume",
      metadata: { name: namespace },
      spec: { ...storage, capacity: { storage: "1Gi" }, hostPath: { path: folder } },
    },
    {
      apiVersion: "v1",
      kind: "PersistentVolumeClaim",
      metadata: { name: "data", namespace },
      spec: { ...storage, volumeName: namespace, resources: { requests: { storage: "1Gi" } } },
    },
    deployment({ namespace, app, spec: { volumes }, fields: { replicas: 1, strategy } }),
    service({ namespace, ports: [{ port }] }),
  ]);
  await untilSettled(namespace, 1);
  return addressOf(namespace);
}

export async function scaleToZero(namespace) {
  await kubectl(`scale deployment/web -n ${namespace} --replicas=0`);
  await until(`${namespace} has no Pods`, async () => (await get(`pods -n ${namespace}`)).items.length === 0);
}

/** An app that listens once it holds a lock on its volume. */
export async function deployLockingApp(namespace) {
  const script = `trap 'exit 0' TERM
    exec 9>/data/lock
    until flock --nonblock 9; do sleep 0.2; done
    busybox httpd -f -p 8080 -h /data &
    wait`;
  const url = `http://${await deployOnClaim(namespace, newVolume(), { script, port: 8080 })}:8080/lock`;
  const answers = async () => (await fetch(url, { signal: AbortSignal.timeout(2000) }).catch(() => undefined))?.ok;
  const untilAnswering = () => until("the app answers", answers, 60_000);
  await untilAnswering();
  return { untilAnswering };
}

const VERSIONS = "/usr/lib/postgresql";
function postgresProgram(name) {
  if (!existsSync(VERSIONS)) throw new Error(`There is no ${VERSIONS}: install Debian's postgresql, as .ci/run does.`);
  return join(VERSIONS, String(Math.max(...readdirSync(VERSIONS).map(Number))), "bin", name);
}

const AS_NOBODY = { uid: NOBODY, gid: NOBODY, cwd: "/", encoding: "utf8" };
const ALL_ROWS = "select 'rows:' || coalesce(string_agg(id::text, ','), '') from orders";
const rowsIn = (output) => (output.match(/rows:([\d,]+)/)?.[1].split(",") ?? []).map(Number);

/** Runs SQL on a data directory that no server is using. Like a server, this first recovers from the log. */
const offline = (data, input) =>
  spawnSync(postgresProgram("postgres"), ["--single", "-D", data, "postgres"], { ...AS_NOBODY, input });

let emptyDatabase;
function makeEmptyDatabase() {
  const data = join(newVolume(), "db");
  execFileSync(postgresProgram("initdb"), ["--no-locale", "--no-sync", "-U", "shop", "-A", "trust", data], AS_NOBODY);
  appendFileSync(join(data, "pg_hba.conf"), "host all all 10.244.0.0/24 trust\n");
  offline(data, "create table orders (id integer primary key)\n");
  return data;
}

// Even without softlanding, a replacement starts a moment before the old Pod has stopped. To keep that race out of the
// test, a replacement takes this long to open the files. That is well within a wait of 15 s.
const START_SECONDS = 6;

/** PostgreSQL with an empty table of orders, in a manifest with one port and no hook or probe. */
export async function deployPostgres(namespace, strategy) {
  const folder = newVolume();
  emptyDatabase ??= makeEmptyDatabase();
  execFileSync("cp", ["-a", emptyDatabase, folder]);
  const script = `if [ -e /data/started ]; then sleep ${START_SECONDS}; else touch /data/started; fi
    exec ${postgresProgram("postgres")} -D /data/db -h '*' -k ''`;
  const host = await deployOnClaim(namespace, folder, { script, port: 5432, strategy });
  const query = (sql) =>
    execute(postgresProgram("psql"), ["-XAtq", `host=${host} user=shop dbname=postgres connect_timeout=2`, "-c", sql]);
  const untilAnswering = () => until("PostgreSQL answers", async () => (await query("select 1")).status === 0, 60_000);
  await untilAnswering();

  const acknowledged = [];
  let id = 0;
  return {
    acknowledged,
    untilAnswering,

    /** Inserts rows, a connection for each, from a second before `action` to a second after. */
    async whileWriting(action) {
      let end = Date.now() + 150_000;
      const writing = (async () => {
        for (; Date.now() < end; await sleep(50))
          if ((await query(`insert into orders values (${++id})`)).status === 0) acknowledged.push(id);
      })();
      try {
        await sleep(1000);
        await action();
      } finally {
        end = Date.now() + 1000;
        await writing;
      }
    },

    /** Stops the server and opens its files anew, since a running one can answer from memory over damaged files. */
    async reopen() {
      await scaleToZero(namespace);
      const { status, stdout, stderr } = offline(join(folder, "db"), `${ALL_ROWS}\n`);
      const fault = stderr.match(/(PANIC|FATAL|ERROR):.*/)?.[0] ?? (status === 0 ? undefined : stderr);
      const kept = new Set(rowsIn(stdout));
      return { fault, lost: acknowledged.filter((each) => !kept.has(each)).length };
    },
  };
}
