# One server with Prometheus and Grafana. Every port is published on loopback only.
#
#   docker compose -f deploy/docker/compose.yaml up --build
services:
  couplet:
    image: couplet:0.1.0
    build:
      context: ../..
      dockerfile: deploy/docker/Dockerfile
    environment:
      COUPLET_ALLOW_INSECURE: "true"
    ports: ["127.0.0.1:50051:50051"]
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    mem_limit: 3g
    stop_grace_period: 30s
    healthcheck:
      test: [CMD, couplet, info, --server, "127.0.0.1:50051"]
      interval: 10s

  prometheus:
    image: prom/prometheus:v2.53.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ../monitoring/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../monitoring/alerts.yml:/etc/prometheus/alerts.yml:ro

  grafana:
    image: grafana/grafana:11.1.0
    environment:
      # Anyone who reaches the port may look, and no one can log in.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/couplet.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ../monitoring/grafana/datasource.yml:/etc/grafana/provisioning/datasources/couplet.yml:ro
      - ../monitoring/grafana/provider.yml:/etc/grafana/provisioning/dashboards/couplet.yml:ro
      - ../monitoring/dashboard.json:/etc/grafana/dashboards/couplet.json:ro
