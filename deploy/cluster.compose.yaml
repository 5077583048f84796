# Three NATS servers and three nodes, with each of three shards on two nodes. See docs/cluster.md.
# SHAPEDEX_API_KEY=... NATS_PASSWORD=... docker compose -p shapedex-cluster -f deploy/cluster.compose.yaml up --detach

x-hardened: &hardened
  read_only: true
  tmpfs:
    - /tmp
  cap_drop:
    - ALL
  security_opt:
    - no-new-privileges:true
  restart: unless-stopped
  stop_grace_period: 90s

x-nats: &nats
  <<: *hardened
  image: nats:2.15.1-alpine
  command: [--config, /etc/nats/nats-server.conf]
  networks: [nats]

# NATS parses these values as it does its file, hence the inner quotes.
x-nats-environment: &nats-environment
  NATS_PASSWORD: '"${NATS_PASSWORD:?set it to random letters and digits, as from openssl rand -hex 32}"'
  NATS_ROUTES: >-
    ["nats://route:${NATS_PASSWORD}@nats1:6222",
    "nats://route:${NATS_PASSWORD}@nats2:6222",
    "nats://route:${NATS_PASSWORD}@nats3:6222"]

x-node: &node
  <<: *hardened
  build: ..
  depends_on: [nats1, nats2, nats3]
  networks: [default, nats]

x-node-environment: &node-environment
  SHAPEDEX_API_KEY: "${SHAPEDEX_API_KEY:?set it to a long random key, as from openssl rand -hex 32}"
  SHAPEDEX_READ_KEY: "${SHAPEDEX_READ_KEY:-}"
  SHAPEDEX_NATS: "nats://shapedex:${NATS_PASSWORD}@nats1:4222,\
    nats://shapedex:${NATS_PASSWORD}@nats2:4222,\
    nats://shapedex:${NATS_PASSWORD}@nats3:4222"

services:
  nats1:
    <<: *nats
    environment: {<<: *nats-environment, NATS_NAME: nats1}
    volumes: ["nats1:/data", "./nats.conf:/etc/nats/nats-server.conf:ro"]
  nats2:
    <<: *nats
    environment: {<<: *nats-environment, NATS_NAME: nats2}
    volumes: ["nats2:/data", "./nats.conf:/etc/nats/nats-server.conf:ro"]
  nats3:
    <<: *nats
    environment: {<<: *nats-environment, NATS_NAME: nats3}
    volumes: ["nats3:/data", "./nats.conf:/etc/nats/nats-server.conf:ro"]

  # Set up TLS before you publish the ports beyond this machine.
  node1:
    <<: *node
    environment: {<<: *node-environment, SHAPEDEX_SHARDS: "0,1/3"}
    ports: ["127.0.0.1:7171:7171"]
    volumes: ["node1:/var/lib/shapedex"]
  node2:
    <<: *node
    environment: {<<: *node-environment, SHAPEDEX_SHARDS: "1,2/3"}
    ports: ["127.0.0.1:7172:7171"]
    volumes: ["node2:/var/lib/shapedex"]
  node3:
    <<: *node
    environment: {<<: *node-environment, SHAPEDEX_SHARDS: "0,2/3"}
    ports: ["127.0.0.1:7173:7171"]
    volumes: ["node3:/var/lib/shapedex"]

networks:
  nats:
    internal: true

volumes:
  nats1:
  nats2:
  nats3:
  node1:
  node2:
  node3:
