import { deployment, runs, service, sleeps, workload } from "../support/objects.js";
import { checkCases } from "../support/rule-tester.js";

const withEnv = (variables, app) =>
  deployment({ app: { env: Object.entries(variables).map(([name, value]) => ({ name, value })), ...app } });
const EUREKA = { EUREKA_CLIENT_SERVICEURL_DEFAULTZONE: "http://eureka:8761/eureka" };
const registered = (says) => ({ finds: ["audit registry"], says });
const headless = service({ name: "direct", clusterIP: "None" });

checkCases("client-discovery", {
  "an ordinary Service": { object: deployment(), cluster: [service()] },
  Eureka: { object: withEnv(EUREKA), ...registered("find it in Eureka") },
  "Consul, in JAVA_OPTS": {
    object: withEnv({ JAVA_OPTS: "-Xmx1g -Dspring.cloud.consul.discovery.prefer-ip-address=true" }),
    ...registered("Consul"),
  },
  "Nacos, by a flag": {
    object: deployment({ app: { args: ["--spring.cloud.nacos.discovery.server-addr=nacos:8848"] } }),
    ...registered("deregisters it and then sleeps"),
  },
  "Nacos for configuration only": { object: withEnv({ SPRING_CLOUD_NACOS_CONFIG_SERVER_ADDR: "nacos:8848" }) },
  "a client that does not register": { object: withEnv({ ...EUREKA, EUREKA_CLIENT_REGISTERWITHEUREKA: "false" }) },
  "the registry itself": { object: withEnv(EUREKA, { image: "shop/eureka-server:1" }) },
  "a long sleep alone": { object: withEnv(EUREKA, sleeps(25)), ...registered() },
  "a hook that deregisters and sleeps": {
    object: withEnv(EUREKA, runs("sh", "-c", "curl -X POST localhost/down; sleep 95")),
  },
  "40 s is enough for Nacos": {
    object: withEnv({ NACOS_SERVER_ADDR: "nacos" }, runs("sh", "-c", "curl -X POST localhost/down; sleep 40")),
  },
  "but not for Eureka's three caches": {
    object: withEnv(EUREKA, runs("sh", "-c", "curl -X POST localhost/down; sleep 40")),
    ...registered("sleeps for only 40 s after it leaves the registry, and they can keep its address for 95 s"),
  },
  "another discovery client is off": {
    object: withEnv({ ...EUREKA, SPRING_CLOUD_KUBERNETES_DISCOVERY_ENABLED: "false" }),
    ...registered("Eureka"),
  },
  "another registry is off": {
    object: withEnv({ ...EUREKA, EUREKA_CLIENT_ENABLED: "false", NACOS_SERVER_ADDR: "nacos" }),
    ...registered("Nacos"),
  },
  "all discovery is off": { object: withEnv({ ...EUREKA, SPRING_CLOUD_DISCOVERY_ENABLED: "false" }) },
  "the same with too short a sleep": {
    object: withEnv(EUREKA, runs("sh", "-c", "curl -X POST localhost/down; sleep 5")),
    ...registered(),
  },
  "only a headless Service": {
    object: deployment(),
    cluster: [headless],
    finds: ["audit headless-dns"],
    says: "MaxConnectionAge",
  },
  "a headless Service beside an ordinary one": { object: deployment(), cluster: [headless, service()] },
  "a StatefulSet's headless Service": { object: workload("StatefulSet"), cluster: [headless] },
});
