package checkspec

import (
	"stillup/internal/lib/fault"
)

var mysqlType = Type{
	Name:              "mysql",
	Label:             "MySQL or MariaDB",
	Doc:               "Logs in to MySQL or MariaDB and runs a query.",
	TargetLabel:       "Host and port, or URL",
	TargetPlaceholder: "db.example.com:3306",
	Sources:           responseSources,
	normalize: func(s *Settings, bad *fault.Fields) {
		s.MySQL.normalize(s, bad, "3306", "mysql", "mariadb")
	},
}
