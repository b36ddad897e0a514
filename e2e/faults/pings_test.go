//go:build linux

package faults

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"stillup/internal/testenv/instance"
)

// The log keeps a heartbeat's last 100 pings.
const pingsCompared = 40

// pinger is a job that runs twice a second behind a load balancer.
type pinger struct {
	*script
	stop         chan struct{}
	acknowledged chan []string
}

func (s *script) startPings(round int) *pinger {
	p := &pinger{script: s, stop: make(chan struct{}), acknowledged: make(chan []string, 1)}
	path := strings.TrimPrefix(s.heartbeat.PingURL, s.URL)
	client := &http.Client{Timeout: time.Second}
	go func() {
		var acknowledged []string
		for n := 0; ; n++ {
			body := fmt.Sprint("ping ", round, ".", n)
			if resp, err := client.Post("http://"+s.members[n%2].addr+path, "text/plain", strings.NewReader(body)); err == nil {
				resp.Body.Close()
				if resp.StatusCode == http.StatusOK {
					acknowledged = append(acknowledged, body)
				}
			}
			select {
			case <-time.After(500 * time.Millisecond):
			case <-s.t.Context().Done():
				return
			case <-p.stop:
				p.acknowledged <- acknowledged
				return
			}
		}
	}()
	return p
}

// finish wants every acknowledged ping in the log, once.
func (p *pinger) finish() {
	close(p.stop)
	acknowledged := <-p.acknowledged
	acknowledged = acknowledged[max(len(acknowledged)-pingsCompared, 0):]
	p.pingsFound += len(acknowledged)
	type logged struct {
		Body string `json:"body_tail"`
	}
	instance.Eventually(p.t, fmt.Sprint("the acknowledged pings ", acknowledged), func() bool {
		times := map[string]int{}
		for _, ping := range list[logged](p.cluster, "/v1/monitors/"+p.heartbeat.ID+"/pings") {
			times[ping.Body]++
			if times[ping.Body] > 1 {
				p.t.Fatalf("%q is logged twice", ping.Body)
			}
		}
		return !slices.ContainsFunc(acknowledged, func(body string) bool { return times[body] == 0 })
	})
}
