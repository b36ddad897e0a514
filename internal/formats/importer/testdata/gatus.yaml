storage: {type: memory}
alerting:
  slack:
    webhook-url: http://127.0.0.1:9/hook
    default-alert: {failure-threshold: 4, send-on-resolved: true}
maintenance: {start: "23:00", duration: 1h, timezone: Europe/Berlin, every: [Monday, Thursday]}
endpoints:
  - &defaults
    name: Café API
    group: Core
    url: https://api.example.test/health
    interval: 5m
    client: {timeout: 3s}
    alerts: [{type: slack}]
    conditions:
      - "[STATUS] == any(200, 429)"
      - "[BODY].data[0].state == UP"
      - "[RESPONSE_TIME] < 300"
      - "[CERTIFICATE_EXPIRATION] > 48h"
      - "[IP] == 192.0.2.1"
  - <<: *defaults
    name: Zone
    url: 192.0.2.53
    dns: {query-name: example.test, query-type: A}
    conditions: ["[BODY] == 192.0.2.1", "[DNS_RCODE] == NOERROR"]
  - name: Private
    url: https://example.test/?key=${PRIVATE_KEY}
    conditions: ["[STATUS] < 400"]
external-endpoints:
  - {name: Nightly job, group: Core, token: potato, heartbeat: {interval: 30m}}
