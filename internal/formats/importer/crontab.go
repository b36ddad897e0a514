package importer

import (
	"cmp"
	"path"
	"regexp"
	"strconv"
	"strings"

	"stillup/internal/domain/monitor"
)

var (
	cronJob = regexp.MustCompile(`^(@[a-zA-Z]+|[\d*~][\d*,/~-]*\s+[\d*~][\d*,/~-]*` +
		`\s+[\d*?~L][\w*,/~-]*\s+[\w*,/~-]+\s+[\w*?,/#~-]+)\s+(\S.*)$`)
	cronVariable = regexp.MustCompile(`^(\w+)\s*=\s*["']?(.*?)["']?$`)
	// The URLs by which a job already reports to Healthchecks or Uptime Kuma.
	cronToken = regexp.MustCompile(`https?://[^\s"']*?/(?:api/push/([\w-]+)|([0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}))`)
	cronSlug  = regexp.MustCompile(`(?:hc-ping\.com|/ping)/[\w-]{22}/([a-z0-9_-]+)`)
	// Words that come before the program that a job is about.
	cronPrelude = regexp.MustCompile(`^(root|www-data|cd|test|command|sudo|env|nice|ionice|flock|timeout|chronic|` +
		`(ba|z)?sh|python[\d.]*|php[\d.]*|node|perl|ruby|\W*|\d+\w?|.*\.lock)$`)
)

// isCrontab looks at the first line that is not a comment or a variable.
func isCrontab(content string) bool {
	for line := range strings.Lines(content) {
		line = strings.TrimSpace(line)
		if line != "" && line[0] != '#' && !cronVariable.MatchString(line) {
			return cronJob.MatchString(line)
		}
	}
	return false
}

func (b *builder) crontab(content string) {
	b.Format = "a crontab"
	zone := b.Timezone
	comment := ""
	number := 0
	for line := range strings.Lines(content) {
		number++
		if b.full() {
			return
		}
		line = strings.TrimSpace(strings.ReplaceAll(line, "\u00a0", " "))
		if remark, isComment := strings.CutPrefix(line, "#"); isComment {
			comment = strings.Trim(remark, "# \t")
			if cronJob.MatchString(comment) || strings.Contains(comment, "dom mon dow") {
				comment = ""
			}
			continue
		}
		variable := cronVariable.FindStringSubmatch(line)
		if variable != nil && variable[1] == "CRON_TZ" {
			zone = variable[2]
		} else if variable == nil && line != "" {
			b.cronJob(line, number, comment, zone)
		}
		comment = ""
	}
}

// cronJob keeps the command out of the monitor, since commands hold passwords.
func (b *builder) cronJob(line string, number int, comment, zone string) {
	item, spec := newMonitor("Line "+strconv.Itoa(number), monitor.TypeHeartbeat, "")
	job := cronJob.FindStringSubmatch(line)
	if job == nil {
		item.skip("It is not a schedule and a command.")
		b.addMonitor(item)
		return
	}
	spec.Name = cmp.Or(comment, programOf(job[2]), "Cron job")
	item.Name = spec.Name
	spec.Heartbeat = &monitor.Heartbeat{Schedule: job[1], Timezone: zone}
	if strings.EqualFold(job[1], "@reboot") {
		item.skip("It runs at start-up, so there is no time at which to expect it.")
	}
	if zone == "" {
		b.note("The file names no time zone, so its schedules are taken as UTC. If the machine uses another, set the time zone.")
	}
	item.Token = pingToken(job[2])
	if item.Token == "" {
		b.note("A heartbeat receives pings only once you make its job call the ping URL.")
	}
	if slug := cronSlug.FindStringSubmatch(job[2]); slug != nil {
		spec.Heartbeat.Slug = slug[1]
		item.note("It pings by slug; to keep that URL, send its ping key to POST /v1/ping-key/rotate.")
	}
	// Adding the ping to the line must not make it another job.
	command, _, _ := strings.Cut(job[2], "curl ")
	b.addMonitor(item, "crontab", strings.Join(strings.Fields(cmp.Or(strings.TrimRight(command, "&;| \t"), job[2])), " "))
}

// pingToken finds the token with which a command already pings Uptime Kuma or Healthchecks.
func pingToken(command string) string {
	match := cronToken.FindStringSubmatch(command)
	if match == nil {
		return ""
	}
	if kumaToken := match[1]; kumaToken != "" {
		return kumaToken
	}
	if strings.Contains(strings.ToLower(match[0]), "ping") {
		return match[2]
	}
	return ""
}

func programOf(command string) string {
	words := strings.Fields(command)
	for i, word := range words {
		name := path.Base(strings.Trim(word, `"'();`))
		isArgument := word[0] == '-' || strings.ContainsAny(word, "=:>") || (i > 0 && words[i-1] == "cd")
		if !isArgument && !cronPrelude.MatchString(name) {
			return name
		}
	}
	return ""
}
