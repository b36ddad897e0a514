// Stillup checks sites, servers and cron jobs, alerts people and publishes status pages.
package main

import "stillup/internal/cli"

func main() { cli.Main() }
