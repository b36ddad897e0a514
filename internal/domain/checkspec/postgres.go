package checkspec

import (
	"stillup/internal/lib/fault"
)

const postgresPort = "5432"

var postgresType = Type{
	Name:              "postgres",
	Label:             "PostgreSQL",
	Doc:               "Logs in to PostgreSQL and runs a query.",
	TargetLabel:       "Host and port, or URL",
	TargetPlaceholder: "db.example.com:5432",
	Sources:           responseSources,
	normalize: func(s *Settings, bad *fault.Fields) {
		s.Postgres.normalize(s, bad, postgresPort, "postgres", "postgresql")
	},
}
