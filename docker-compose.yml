# A Temporal cluster, an S3 server, an online store and workers on one machine. See docs/deploying.md.

x-s3-keys: &s3-keys
  AWS_ACCESS_KEY_ID: ${FEATUREFLOW_S3_KEY:-featureflow}
  AWS_SECRET_ACCESS_KEY: ${FEATUREFLOW_S3_SECRET:-featureflow-secret}

x-probe: &probe
  interval: 5s
  timeout: 5s
  retries: 30

x-temporal-job: &temporal-job
  image: temporalio/admin-tools:1.32.0
  entrypoint: [/bin/sh, -ec]
  restart: on-failure:5

services:
  postgres:
    image: postgres:16.11-alpine
    restart: unless-stopped
    environment:
      POSTGRES_USER: temporal
      POSTGRES_PASSWORD: &database-password ${FEATUREFLOW_DB_PASSWORD:-temporal}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      <<: *probe
      # Over TCP, which the temporary server of a first start does not answer.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, temporal]

  temporal-schema:
    <<: *temporal-job
    depends_on:
      postgres: { condition: service_healthy }
    environment:
      SQL_PASSWORD: *database-password
    command:
      - |
        tool() { temporal-sql-tool --plugin postgres12 --ep postgres -p 5432 -u temporal --db "$$@"; }
        migrate() {
          # It may exist already. If it does not, the next line fails.
          tool "$$1" create || true
          tool "$$1" setup-schema -v 0.0
          tool "$$1" update-schema -d "/etc/temporal/schema/postgresql/v12/$$2/versioned"
        }
        migrate temporal temporal
        migrate temporal_visibility visibility

  temporal:
    image: temporalio/server:1.32.0
    restart: unless-stopped
    depends_on:
      temporal-schema: { condition: service_completed_successfully }
    environment:
      DB: postgres12
      DB_PORT: 5432
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: temporal
      POSTGRES_PWD: *database-password
      BIND_ON_IP: 0.0.0.0
      DYNAMIC_CONFIG_FILE_PATH: /etc/temporal/config/dynamicconfig/docker.yaml
    volumes:
      - ./docker/temporal-settings.yaml:/etc/temporal/config/dynamicconfig/docker.yaml:ro
    ports:
      - 127.0.0.1:7233:7233
    healthcheck:
      <<: *probe
      test: [CMD, nc, -z, 127.0.0.1, '7233']

  temporal-namespace:
    <<: *temporal-job
    depends_on:
      temporal: { condition: service_healthy }
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    command:
      - |
        # The port opens before the server is ready.
        for attempt in $$(seq 30); do
          temporal operator namespace describe --namespace default && exit
          temporal operator namespace create --namespace default --retention 720h || true
          sleep 2
        done
        exit 1

  temporal-ui:
    image: temporalio/ui:2.49.1
    restart: unless-stopped
    depends_on:
      temporal: { condition: service_healthy }
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    ports:
      - 127.0.0.1:8233:8080
    healthcheck:
      <<: *probe
      test: [CMD, wget, -q, -O, /dev/null, 'http://127.0.0.1:8080/']

  s3:
    image: chrislusf/seaweedfs:4.48
    restart: unless-stopped
    command:
      - server
      - -s3
      - -dir=/data
      - -ip=s3
      - -ip.bind=0.0.0.0
      - -master.peers=none
      - -master.telemetry=false
      # Each bucket takes seven volumes, and the default allows eight in all.
      - -volume.max=1000
      - -master.volumeSizeLimitMB=1024
      - -s3.port.iceberg=0
      - -s3.port.lance=0
    environment: *s3-keys
    volumes:
      - s3:/data
    ports:
      - 127.0.0.1:8333:8333
    stop_grace_period: 40s
    healthcheck:
      <<: *probe
      test: [CMD, wget, -q, -O, /dev/null, 'http://127.0.0.1:8333/healthz']

  valkey:
    image: valkey/valkey:9.0-alpine
    restart: unless-stopped
    command: [valkey-server, --requirepass, &store-password '${FEATUREFLOW_STORE_PASSWORD:-featureflow}']
    volumes:
      - valkey:/data
    ports:
      - 127.0.0.1:6379:6379
    healthcheck:
      <<: *probe
      test: [CMD, nc, -z, 127.0.0.1, '6379']

  worker:
    build: .
    restart: unless-stopped
    init: true
    user: ${FEATUREFLOW_USER:-node}
    depends_on:
      temporal-namespace: { condition: service_completed_successfully }
      s3: { condition: service_healthy }
    environment:
      <<: *s3-keys
      AWS_ENDPOINT_URL: http://s3:8333
      AWS_REGION: us-east-1
      FEATUREFLOW_STORE_PASSWORD: *store-password
      TEMPORAL_ADDRESS: temporal:7233
    volumes:
      - ${FEATUREFLOW_FLOWS:-./examples}:/flows
    deploy:
      replicas: 2
    stop_grace_period: 15s
    healthcheck:
      <<: *probe
      # A worker listens on no port, so this asks whether it can reach its server.
      test: [CMD, node, -e, "net.connect(7233, 'temporal', () => process.exit())"]

volumes:
  postgres:
  s3:
  valkey:
