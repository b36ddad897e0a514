-- +goose NO TRANSACTION
-- +goose Up

-- ClickHouse has no transactions, so every statement can be run twice.
-- Retention is a setting: the app adds the TTLs.

-- One row a check. Timings are in tenths of a millisecond. The whole duration
-- is the five phases plus rest, which is nearly always 0 and so costs nothing.
CREATE TABLE IF NOT EXISTS results (
    workspace_id    UUID CODEC(ZSTD),
    monitor_id      UUID CODEC(ZSTD),
    run             Int64 COMMENT 'due time, Unix ms' CODEC(Delta, ZSTD),
    location        LowCardinality(String) CODEC(ZSTD),
    lateness_ms     Int64 COMMENT 'checked_at minus run' CODEC(T64, ZSTD),
    ok              Bool CODEC(ZSTD),
    degraded        Bool CODEC(ZSTD),
    status_code     UInt16 CODEC(ZSTD),
    dns             UInt32 CODEC(T64, ZSTD),
    connect         UInt32 CODEC(T64, ZSTD),
    tls             UInt32 CODEC(T64, ZSTD),
    first_byte      UInt32 CODEC(T64, ZSTD),
    transfer        UInt32 CODEC(T64, ZSTD),
    rest            Int64 CODEC(ZSTD),
    cert_expires_at Int64 COMMENT 'Unix seconds, 0 for none' CODEC(ZSTD),
    error           String CODEC(ZSTD),
    evidence        String CODEC(ZSTD)
)
ENGINE = MergeTree
-- Successes and failures expire at different ages, each by dropping whole parts.
PARTITION BY (ok, intDiv(run, if(ok, 86400000, 30 * 86400000)))
ORDER BY (workspace_id, monitor_id, run, location)
SETTINGS index_granularity = 4096, non_replicated_deduplication_window = 10000,
    ttl_only_drop_parts = 1, materialize_ttl_recalculate_only = 1;

-- Rollups time successful checks only. quantileTiming is cheap to build and
-- merge, and exact for values below 1024; on a log scale those span 0.1 ms to
-- over three minutes, to within 1%.
CREATE TABLE IF NOT EXISTS results_hourly (
    workspace_id   UUID CODEC(ZSTD),
    monitor_id     UUID CODEC(ZSTD),
    start          DateTime('UTC') CODEC(Delta, ZSTD),
    location       LowCardinality(String) CODEC(ZSTD),
    checks         SimpleAggregateFunction(sum, UInt64) CODEC(T64, ZSTD),
    failures       SimpleAggregateFunction(sum, UInt64) CODEC(T64, ZSTD),
    degradations   SimpleAggregateFunction(sum, UInt64) CODEC(T64, ZSTD),
    duration_sum   SimpleAggregateFunction(sum, UInt64) CODEC(T64, ZSTD),
    dns_sum        SimpleAggregateFunction(sum, UInt64) CODEC(T64, ZSTD),
    connect_sum    SimpleAggregateFunction(sum, UInt64) CODEC(T64, ZSTD),
    tls_sum        SimpleAggregateFunction(sum, UInt64) CODEC(T64, ZSTD),
    first_byte_sum SimpleAggregateFunction(sum, UInt64) CODEC(T64, ZSTD),
    transfer_sum   SimpleAggregateFunction(sum, UInt64) CODEC(T64, ZSTD),
    log_durations  AggregateFunction(quantileTiming, UInt16) CODEC(ZSTD)
)
ENGINE = AggregatingMergeTree
PARTITION BY toYYYYMM(start)
ORDER BY (workspace_id, monitor_id, start, location)
SETTINGS index_granularity = 512, non_replicated_deduplication_window = 10000,
    ttl_only_drop_parts = 1, materialize_ttl_recalculate_only = 1;

CREATE MATERIALIZED VIEW IF NOT EXISTS results_to_hourly TO results_hourly AS
SELECT
    workspace_id, monitor_id, toStartOfHour(toDateTime(intDiv(run, 1000), 'UTC')) AS start, location,
    count() AS checks,
    countIf(NOT ok) AS failures,
    countIf(ok AND degraded) AS degradations,
    sumIf(toUInt64(duration), ok) AS duration_sum,
    sumIf(dns, ok) AS dns_sum,
    sumIf(connect, ok) AS connect_sum,
    sumIf(tls, ok) AS tls_sum,
    sumIf(first_byte, ok) AS first_byte_sum,
    sumIf(transfer, ok) AS transfer_sum,
    quantileTimingStateIf(toUInt16(round(70 * log1p(duration))), ok) AS log_durations
FROM (SELECT *, dns + connect + tls + first_byte + transfer + rest AS duration FROM results)
GROUP BY workspace_id, monitor_id, start, location;

CREATE TABLE IF NOT EXISTS results_daily (
    workspace_id   UUID CODEC(ZSTD),
    monitor_id     UUID CODEC(ZSTD),
    start          DateTime('UTC') CODEC(Delta, ZSTD),
    location       LowCardinality(String) CODEC(ZSTD),
    checks         SimpleAggregateFunction(sum, UInt64) CODEC(T64, ZSTD),
    failures       SimpleAggregateFunction(sum, UInt64) CODEC(T64, ZSTD),
    degradations   SimpleAggregateFunction(sum, UInt64) CODEC(T64, ZSTD),
    duration_sum   SimpleAggregateFunction(sum, UInt64) CODEC(T64, ZSTD),
    dns_sum        SimpleAggregateFunction(sum, UInt64) CODEC(T64, ZSTD),
    connect_sum    SimpleAggregateFunction(sum, UInt64) CODEC(T64, ZSTD),
    tls_sum        SimpleAggregateFunction(sum, UInt64) CODEC(T64, ZSTD),
    first_byte_sum SimpleAggregateFunction(sum, UInt64) CODEC(T64, ZSTD),
    transfer_sum   SimpleAggregateFunction(sum, UInt64) CODEC(T64, ZSTD),
    log_durations  AggregateFunction(quantileTiming, UInt16) CODEC(ZSTD)
)
ENGINE = AggregatingMergeTree
PARTITION BY toYYYYMM(start)
ORDER BY (workspace_id, monitor_id, start, location)
SETTINGS index_granularity = 128, non_replicated_deduplication_window = 10000,
    ttl_only_drop_parts = 1, materialize_ttl_recalculate_only = 1;

CREATE MATERIALIZED VIEW IF NOT EXISTS results_to_daily TO results_daily AS
SELECT
    workspace_id, monitor_id, toStartOfDay(toDateTime(intDiv(run, 1000), 'UTC')) AS start, location,
    count() AS checks,
    countIf(NOT ok) AS failures,
    countIf(ok AND degraded) AS degradations,
    sumIf(toUInt64(duration), ok) AS duration_sum,
    sumIf(dns, ok) AS dns_sum,
    sumIf(connect, ok) AS connect_sum,
    sumIf(tls, ok) AS tls_sum,
    sumIf(first_byte, ok) AS first_byte_sum,
    sumIf(transfer, ok) AS transfer_sum,
    quantileTimingStateIf(toUInt16(round(70 * log1p(duration))), ok) AS log_durations
FROM (SELECT *, dns + connect + tls + first_byte + transfer + rest AS duration FROM results)
GROUP BY workspace_id, monitor_id, start, location;

-- One row for each attempt to deliver an alert.
CREATE TABLE IF NOT EXISTS deliveries (
    workspace_id UUID CODEC(ZSTD),
    id           UUID CODEC(ZSTD),
    monitor_id   UUID CODEC(ZSTD),
    channel_id   UUID CODEC(ZSTD),
    channel_type LowCardinality(String),
    event        LowCardinality(String),
    at           DateTime64(3, 'UTC') CODEC(Delta, ZSTD),
    attempt      UInt16 CODEC(ZSTD),
    ok           Bool CODEC(ZSTD),
    duration     UInt32 CODEC(T64, ZSTD)
)
ENGINE = MergeTree
PARTITION BY toYYYYMM(at)
ORDER BY (workspace_id, channel_id, at)
SETTINGS non_replicated_deduplication_window = 10000,
    ttl_only_drop_parts = 1, materialize_ttl_recalculate_only = 1;
