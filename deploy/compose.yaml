# The whole service on one Docker host. docs/operations.md has the steps.
name: logsum

x-logsum: &logsum
  image: logsum
  pull_policy: never
  restart: unless-stopped
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 30s

x-keys: &keys
  AWS_ACCESS_KEY_ID: ${STORE_KEY_ID:?run make-secrets first}
  AWS_SECRET_ACCESS_KEY: ${STORE_SECRET:?run make-secrets first}

x-bucket: &bucket
  <<: *keys
  AWS_REGION: us-east-1
  AWS_ENDPOINT: http://s3:8333
  AWS_ALLOW_HTTP: "true"

x-service: &service
  <<: *bucket
  LOGSUM_STORE: s3://logsum/service
  LOGSUM_BROKER: redis://:${BROKER_PASSWORD:?run make-secrets first}@broker:6379/0

x-dask: &dask
  LOGSUM_DASK_SCHEDULER: dask-scheduler:8786
  LOGSUM_DASK_KEY: /run/logsum/dask/dask.pem

x-dask-key: &dask-key
  - {source: dask-key, target: /run/logsum/dask/dask.pem}

x-dask-health: &dask-health
  test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:9090/health')"]
  start_period: 30s

x-celery: &celery
  <<: *logsum
  command: [worker]
  secrets: *dask-key
  depends_on: [broker, frontend]
  healthcheck:
    test: [CMD, python, -m, logsum_workers.probe]
    start_period: 60s

services:
  frontend:
    <<: *logsum
    build: {context: .., dockerfile: deploy/Dockerfile}
    command: [frontend]
    environment:
      <<: *service
      LOGSUM_HOST: 0.0.0.0
      LOGSUM_PORT: "50051"
      LOGSUM_WEB_PORT: "8443"
      LOGSUM_METRICS_PORT: "9090"
      LOGSUM_TLS_CERT: /run/logsum/tls/tls.crt
      LOGSUM_TLS_KEY: /run/logsum/tls/tls.key
      LOGSUM_TOKENS: /var/lib/logsum/tokens.json
      LOGSUM_DATA_PREFIXES: s3://logsum/shared
    secrets:
      - {source: tls-cert, target: /run/logsum/tls/tls.crt}
      - {source: tls-key, target: /run/logsum/tls/tls.key}
    volumes: ["tokens:/var/lib/logsum"]
    ports: ["50051:50051", "8443:8443"]
    depends_on:
      broker: {condition: service_started}
      s3: {condition: service_healthy}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:9090/readyz/store')"]
      start_period: 30s
    deploy:
      resources:
        limits: {memory: 2G}

  worker:
    <<: *celery
    environment:
      <<: [*service, *dask]
      LOGSUM_CORES: "2"
    deploy:
      resources:
        limits: {cpus: "2", memory: 6G}

  # Batch work cannot fill this one, so an interactive job starts at once.
  interactive-worker:
    <<: *celery
    environment:
      <<: [*service, *dask]
      LOGSUM_CORES: "2"
      LOGSUM_QUEUES: interactive
      LOGSUM_SLOTS: "1"
    deploy:
      resources:
        limits: {cpus: "2", memory: 3G}

  dask-scheduler:
    <<: *logsum
    command: [dask-scheduler]
    environment:
      LOGSUM_DASK_KEY: /run/logsum/dask/dask.pem
      LOGSUM_HOST: 0.0.0.0
      LOGSUM_PORT: "8786"
      LOGSUM_METRICS_PORT: "9090"
    secrets: *dask-key
    healthcheck: *dask-health
    deploy:
      resources:
        limits: {memory: 4G}

  dask-worker:
    <<: *logsum
    command: [dask-worker]
    environment:
      <<: [*bucket, *dask]
      LOGSUM_CORES: "1"
      LOGSUM_HOST: 0.0.0.0
      LOGSUM_METRICS_PORT: "9090"
    secrets: *dask-key
    depends_on: [dask-scheduler]
    healthcheck: *dask-health
    deploy:
      replicas: 2
      resources:
        limits: {cpus: "1", memory: 6G}

  # It keeps nothing on disk: the store is the only state.
  broker:
    image: valkey/valkey:9
    restart: unless-stopped
    command: [valkey-server, --save, "", --appendonly, "no", --requirepass, "${BROKER_PASSWORD:?run make-secrets first}"]

  s3:
    image: chrislusf/seaweedfs:4.48
    restart: unless-stopped
    # The master, volume and filer ask for no keys, so their ports stay inside the container.
    command:
      - server
      - -dir=/data
      - -ip=127.0.0.1
      - -ip.bind=127.0.0.1
      - -master.telemetry=false
      - -master.volumeSizeLimitMB=1024
      - -volume.max=0
      - -s3
      - -s3.ip.bind=0.0.0.0
      - -s3.port=8333
      - -s3.port.iceberg=0
      - -s3.port.lance=0
    environment: *keys
    volumes: ["store:/data"]
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:8333/healthz"]
      interval: 5s
      start_period: 60s

secrets:
  tls-cert: {file: secrets/tls.crt}
  tls-key: {file: secrets/tls.key}
  dask-key: {file: secrets/dask.pem}

volumes:
  store: {}
  tokens: {}
