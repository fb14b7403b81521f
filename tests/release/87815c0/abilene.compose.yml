# Written by `netmend compose`. Needs Docker Compose 2.23.1 or later.
#
#   docker compose up -d --build --wait --remove-orphans
#   docker compose exec coordinator netmend console

x-netmend: &netmend
  image: netmend:${COMPOSE_PROJECT_NAME}
  pull_policy: never
  depends_on:
    broker:
      condition: service_healthy
  environment:
    NETMEND_RUN_DIR: /data
    NETMEND_BROKER_USERNAME: netmend
    NETMEND_BROKER_PASSWORD_FILE: /run/broker/password
  volumes: ["journal-b4307f2c:/data", "broker-password:/run/broker:ro"]
  cap_drop: [ALL]

x-node: &node
  <<: *netmend
  entrypoint: [netmend, worker, "--broker=mqtt://broker", --run=b4307f2c-11, --connect-timeout=3600, --health-file=/tmp/seated]
  tmpfs: ["/tmp:mode=1777"]
  healthcheck:
    test: [CMD, test, "-f", /tmp/seated]
    interval: "3s"
    start_period: "10m"

services:
  broker:
    image: "eclipse-mosquitto:2.0"
    user: mosquitto
    cap_drop: [ALL]
    command: [sh, /mosquitto/config/start.sh]
    volumes: ["broker-password:/mosquitto/data"]
    tmpfs: ["/tmp:mode=1777"]
    configs: [{source: mosquitto, target: /mosquitto/config/mosquitto.conf}, {source: mosquitto-start, target: /mosquitto/config/start.sh}]
    healthcheck:
      test: [CMD, env, XDG_CONFIG_HOME=/tmp, mosquitto_pub, "-h", "127.0.0.1", "-t", health, "-n"]
      interval: "3s"
      start_period: "10m"
  coordinator:
    <<: *netmend
    build: "."
    command: [netmend, up, topozoo/Abilene, --protocol=bfs, --protocol=spanner, --protocol=mst, --headless, --remote, "--broker=mqtt://broker", --run=b4307f2c-11, --connect-timeout=3600, --web, --web-host=0.0.0.0, "--web-port=${NETMEND_WEB_PORT:-8765}"]
    ports: ["127.0.0.1:${NETMEND_WEB_PORT:-8765}:${NETMEND_WEB_PORT:-8765}"]
    labels:
      netmend.run: b4307f2c-11
    healthcheck:
      test: [CMD, python, "-I", "-S", "-c", "import json, socket; socket.create_connection(('127.0.0.1', json.load(open('live.json'))['port']))"]
      interval: "3s"
      start_period: "10m"
  node-new-york:
    <<: *node
    hostname: node-new-york
    command: ["--node=New York"]
    labels:
      netmend.run: b4307f2c-11
      netmend.nodes: '["New York"]'
  node-chicago:
    <<: *node
    hostname: node-chicago
    command: [--node=Chicago]
    labels:
      netmend.run: b4307f2c-11
      netmend.nodes: '["Chicago"]'
  node-washington-dc:
    <<: *node
    hostname: node-washington-dc
    command: ["--node=Washington DC"]
    labels:
      netmend.run: b4307f2c-11
      netmend.nodes: '["Washington DC"]'
  node-seattle:
    <<: *node
    hostname: node-seattle
    command: [--node=Seattle]
    labels:
      netmend.run: b4307f2c-11
      netmend.nodes: '["Seattle"]'
  node-sunnyvale:
    <<: *node
    hostname: node-sunnyvale
    command: [--node=Sunnyvale]
    labels:
      netmend.run: b4307f2c-11
      netmend.nodes: '["Sunnyvale"]'
  node-los-angeles:
    <<: *node
    hostname: node-los-angeles
    command: ["--node=Los Angeles"]
    labels:
      netmend.run: b4307f2c-11
      netmend.nodes: '["Los Angeles"]'
  node-denver:
    <<: *node
    hostname: node-denver
    command: [--node=Denver]
    labels:
      netmend.run: b4307f2c-11
      netmend.nodes: '["Denver"]'
  node-kansas-city:
    <<: *node
    hostname: node-kansas-city
    command: ["--node=Kansas City"]
    labels:
      netmend.run: b4307f2c-11
      netmend.nodes: '["Kansas City"]'
  node-houston:
    <<: *node
    hostname: node-houston
    command: [--node=Houston]
    labels:
      netmend.run: b4307f2c-11
      netmend.nodes: '["Houston"]'
  node-atlanta:
    <<: *node
    hostname: node-atlanta
    command: [--node=Atlanta]
    labels:
      netmend.run: b4307f2c-11
      netmend.nodes: '["Atlanta"]'
  node-indianapolis:
    <<: *node
    hostname: node-indianapolis
    command: [--node=Indianapolis]
    labels:
      netmend.run: b4307f2c-11
      netmend.nodes: '["Indianapolis"]'

volumes:
  journal-b4307f2c: {}
  broker-password: {}

configs:
  mosquitto:
    content: |
      # Only this project's containers reach the listener: no port is published.
      listener 1883
      allow_anonymous false
      password_file /tmp/logins
      connection_messages false
      # Rounds are many small packets, each of which Nagle's algorithm would hold back.
      set_tcp_nodelay true
      # Past this, Mosquitto drops messages. 0 is meant as no limit, but drops on some versions.
      max_queued_messages 1000000
      persistence false
  mosquitto-start:
    content: |
      set -eu
      cd /mosquitto/data
      if [ ! -s password ]; then
        od -An -N16 -tx1 /dev/urandom | tr -d ' \n' > password.new
        chmod 644 password.new
        mv password.new password
      fi
      # echo is part of the shell, so the password is in no process's arguments.
      umask 077
      echo "netmend:$$(cat password)" > /tmp/logins
      mosquitto_passwd -U /tmp/logins
      { echo "-u netmend"; echo "-P $$(cat password)"; } > /tmp/mosquitto_pub
      exec mosquitto -c /mosquitto/config/mosquitto.conf
