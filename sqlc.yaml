version: "2"
sql:
  - engine: postgresql
    schema: migrations/postgres
    queries: db/queries
    gen:
      go:
        package: db
        out: db
        sql_package: pgx/v5
        emit_pointers_for_null_types: true
        emit_empty_slices: true
        omit_unused_structs: true
        omit_sqlc_version: true
        query_parameter_limit: 3
        initialisms: [id, url, api, ip, json, tls]
        output_db_file_name: queries.gen.go
        output_models_file_name: models.gen.go
        output_batch_file_name: batch.gen.go
        output_copyfrom_file_name: copyfrom.gen.go
        overrides:
          - { db_type: uuid, go_type: github.com/google/uuid.UUID }
          - { db_type: uuid, nullable: true, go_type: { import: github.com/google/uuid, type: UUID, pointer: true } }
          - { db_type: timestamptz, go_type: time.Time }
          - { db_type: timestamptz, nullable: true, go_type: { import: time, type: Time, pointer: true } }
