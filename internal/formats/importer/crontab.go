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
	cronJob      = regexp.MustCompile(`^(@[a-zA-Z]+|[\d*~][\d*,/~-]*\s+[\d*~][\d*,/~-]*\s+[\d*?~L][\w*,/~-]*\s+[\w*,/~-]+\s+[\w*?,/#~-]+)\s+(\S.*)$`)
	cronVariable = regexp.MustCompile(`^(\w+)\s*=\s*["']?(.*?)["']?$`)
	// The URLs by which a job already reports to Healthchecks or Uptime Kuma.
	cronToken = regexp.MustCompile(`https?://[^\s"']*?/(?:api/push/([\w-]+)|([0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}))`)
	cronSlug  = regexp.MustCompile(`(?:hc-ping\.com|/ping)/[\w-]{22}/([a-z0-9_-]+)`)
	// Words that come before the program that a job is about.
	cronPrelude = regexp.MustCompile(`^(root|www-data|cd|test|command|sudo|env|nice|ionice|flock|timeout|chronic|(ba|z)?sh|python[\d.]*|php[\d.]*|node|perl|ruby|\W*|\d+\w?|.*\.lock)$`)
)

// isCrontab goes by the first line that is no comment or variable.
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
		if variable := cronVariable.FindStringSubmatch(line); variable != nil && variable[1] == "CRON_TZ" {
			zone = variable[2]
		} else if variable == nil && line != "" {
			b.cronJob(line, number, comment, zone)
		}
		comment = ""
	}
}

// cronJob keeps the command out of the monitor, since commands hold passwords.
func (b *builder) cronJob(line string, number int, comment, zone string) {
	it, spec := newMonitor("Line "+strconv.Itoa(number), monitor.TypeHeartbeat, "")
	job := cronJob.FindStringSubmatch(line)
	if job == nil {
		it.skip("It is not a schedule and a command.")
		b.addMonitor(it)
		return
	}
	spec.Name = cmp.Or(comment, programOf(job[2]), "Cron job")
	it.Name = spec.Name
	spec.Heartbeat = &monitor.Heartbeat{Schedule: job[1], Timezone: zone}
	if strings.EqualFold(job[1], "@reboot") {
		it.skip("It runs at start-up, so there is no time at which to expect it.")
	}
	if zone == "" {
		b.note("The file names no time zone, so its schedules are taken as UTC. If the machine has another, name it.")
	}
	if token := cronToken.FindStringSubmatch(job[2]); token != nil && strings.Contains(strings.ToLower(token[0]), "ping") || token != nil && token[1] != "" {
		it.Token = token[1] + token[2]
	} else {
		b.note("A heartbeat hears of its job only once the job calls its ping URL.")
	}
	if slug := cronSlug.FindStringSubmatch(job[2]); slug != nil {
		spec.Heartbeat.Slug = slug[1]
		it.note("It pings by slug; to keep that URL, send its ping key to POST /v1/ping-key/rotate.")
	}
	// Adding the ping to the line must not make it another job.
	command, _, _ := strings.Cut(job[2], "curl ")
	b.addMonitor(it, "crontab", strings.Join(strings.Fields(cmp.Or(strings.TrimRight(command, "&;| \t"), job[2])), " "))
}

func programOf(command string) string {
	words := strings.Fields(command)
	for i, word := range words {
		name := path.Base(strings.Trim(word, `"'();`))
		if !cronPrelude.MatchString(name) && word[0] != '-' && !strings.ContainsAny(word, "=:>") && (i == 0 || words[i-1] != "cd") {
			return name
		}
	}
	return ""
}
