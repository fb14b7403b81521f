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
  volumes: ["journal-dd3d11ed:/data", "broker-password:/run/broker:ro"]
  cap_drop: [ALL]

x-node: &node
  <<: *netmend
  entrypoint: [netmend, worker, --protocol=/etc/netmend/1/diary.py, --protocol=bfs, "--broker=mqtt://broker", --run=dd3d11ed-2, --connect-timeout=3600, --health-file=/tmp/seated]
  tmpfs: ["/tmp:mode=1777"]
  configs: [{source: protocol-1, target: /etc/netmend/1/diary.py}]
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
    command: [netmend, up, /etc/netmend/rhine.json, --protocol=/etc/netmend/1/diary.py, --protocol=bfs, --rounds=8, --delay=1..2, --inputs=/etc/netmend/given/inputs.json, --workers=2, --headless, --remote, "--broker=mqtt://broker", --run=dd3d11ed-2, --connect-timeout=3600, --web, --web-host=0.0.0.0, "--web-port=${NETMEND_WEB_PORT:-8765}"]
    ports: ["127.0.0.1:${NETMEND_WEB_PORT:-8765}:${NETMEND_WEB_PORT:-8765}"]
    labels:
      netmend.run: dd3d11ed-2
    configs: [{source: topology, target: /etc/netmend/rhine.json}, {source: inputs, target: /etc/netmend/given/inputs.json}, {source: protocol-1, target: /etc/netmend/1/diary.py}]
    healthcheck:
      test: [CMD, python, "-I", "-S", "-c", "import json, socket; socket.create_connection(('127.0.0.1', json.load(open('live.json'))['port']))"]
      interval: "3s"
      start_period: "10m"
  worker-1:
    <<: *node
    hostname: worker-1
    command: [--node=Trier]
    labels:
      netmend.run: dd3d11ed-2
      netmend.nodes: '["Trier", "Bad Ems"]'
  worker-2:
    <<: *node
    hostname: worker-2
    command: ["--node=Köln"]
    labels:
      netmend.run: dd3d11ed-2
      netmend.nodes: '["K\u00f6ln", "Bonn"]'

volumes:
  journal-dd3d11ed: {}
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
  topology:
    content: |
      {"nodes": [
      {"id": "K\u00f6ln", "pos": null},
      {"id": "Bonn", "pos": null},
      {"id": "Trier", "pos": null},
      {"id": "Bad Ems", "pos": null}
      ], "links": [
      {"source": "K\u00f6ln", "target": "Bonn", "weight": 25},
      {"source": "Bonn", "target": "Trier", "weight": 2.5},
      {"source": "K\u00f6ln", "target": "Trier", "weight": 7},
      {"source": "Trier", "target": "Bad Ems", "weight": 3},
      {"source": "K\u00f6ln", "target": "Bad Ems", "weight": 11}
      ]}
  inputs:
    content: |
      {"K\u00f6ln": 7, "Bonn": true}
  protocol-1:
    content: |
      from netmend_node import Protocol


      class Diary(Protocol):
          """Never quiet. Its messages depend on all that it has seen."""

          interruptible = True

          def __init__(self):
              self.total = self.scrambled = 0

          def scramble(self):
              self.scrambled += 1

          def on_round(self, mail, changes):
              self.total = (self.total + sum(mail.values()) + len(changes.lost) + self.round) % 1009
              self.broadcast(self.total + self.scrambled + len(str(self.input)))
              self.wake_in(1 + self.id % 3)

          def output(self):
              return {"total": self.total, "input": self.input}

          @classmethod
          def invariant(cls, graph, outputs):
              return None if set(graph) == set(outputs) else "a live node has no output"
