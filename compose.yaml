# Put DB_PASSWORD (letters and digits) and STILLUP_SECRET_KEY in .env; see docs/deploying.md.
services:
  stillup:
    build: .
    restart: unless-stopped
    stop_grace_period: 30s
    ports: ["8080:8080"]
    environment:
      DATABASE_URL: postgres://stillup:${DB_PASSWORD:?set it in .env}@postgres/stillup?sslmode=disable
      CLICKHOUSE_URL: clickhouse://stillup:${DB_PASSWORD}@clickhouse:9000/stillup
      STILLUP_SECRET_KEY: ${STILLUP_SECRET_KEY:?set it in .env}
      STILLUP_URL: ${STILLUP_URL:-http://localhost:8080}
      SMTP_URL: ${SMTP_URL:-}
    depends_on:
      postgres: { condition: service_healthy }
      clickhouse: { condition: service_started }

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: stillup
      POSTGRES_PASSWORD: ${DB_PASSWORD}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "stillup"]
      interval: 2s
      retries: 30

  clickhouse:
    image: clickhouse/clickhouse-server:26.7
    restart: unless-stopped
    environment:
      CLICKHOUSE_DB: stillup
      CLICKHOUSE_USER: stillup
      CLICKHOUSE_PASSWORD: ${DB_PASSWORD}
    volumes: ["clickhouse:/var/lib/clickhouse"]
    ulimits:
      nofile: 262144

volumes:
  postgres:
  clickhouse:
