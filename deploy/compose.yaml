# Three replicas on PostgreSQL behind HAProxy, with TLS and tokens. See docs/operations.md.

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: thalweg
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?give --env-file deploy/secrets/postgres.env}
    volumes:
      - state:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, thalweg]
      interval: 2s
      retries: 30

  thalweg:
    image: thalweg
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    restart: unless-stopped
    deploy:
      replicas: 3
      resources:
        limits:
          # A replica budgets three quarters of this, and without it of the whole machine.
          memory: ${REPLICA_MEMORY:-4g}
    depends_on:
      postgres:
        condition: service_healthy
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 15s
    environment:
      THALWEG_STATE: postgres://thalweg@postgres/thalweg
      PGPASSWORD: ${POSTGRES_PASSWORD}
      THALWEG_TLS_CERT: /run/secrets/certificate
      THALWEG_TLS_KEY: /run/secrets/key
      THALWEG_TOKENS: /run/secrets/tokens
      THALWEG_METRICS_LISTEN: 0.0.0.0:9090
      THALWEG_DRAIN_TIME: 4s
    secrets: [certificate, key, tokens]

  balancer:
    image: haproxy:2.6
    restart: unless-stopped
    depends_on: [thalweg]
    read_only: true
    ports:
      - "50051:50051"
    volumes:
      - ./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro

secrets:
  certificate:
    file: ./secrets/server.pem
  key:
    file: ./secrets/server.key
  tokens:
    file: ./secrets/tokens

volumes:
  state:
