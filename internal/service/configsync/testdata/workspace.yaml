# Apply with: stillup apply FILE
# Each ${NAME} comes from the environment. One that is unset keeps the stored secret.

channels:
  - key: chat
    name: Chat
    type: telegram
    config:
      token: ${CHANNEL_CHAT_TOKEN}
      chat_id: "-100123"
      server_url: http://bot:${CHANNEL_CHAT_SERVER_URL_PASSWORD}@127.0.0.1:9
    tags: [prod]

  - key: ops
    name: Ops
    type: webhook
    config:
      url: ${CHANNEL_OPS_URL}
      secret: ${CHANNEL_OPS_SECRET}
    default: true

monitors:
  - key: api
    name: "Café: API"
    type: http
    target: http://127.0.0.1:9/health?v=1&token=${MONITOR_API_TARGET_TOKEN}
    assertions:
      - source: json
        path: ok
        op: equals
        value: "true"
    http:
      method: POST
      headers:
        X-Api-Key: ${MONITOR_API_HTTP_HEADERS_X_API_KEY}
        X-Price: $${not a variable}
      body: |-
        {
          "ping": 1
        }
      max_redirects: 0
    tags: [prod, web]
    channels: [chat, ops]
    interval_seconds: 30
    depends_on: [db]

  - key: backup
    name: Nightly backup
    type: heartbeat
    heartbeat:
      schedule: "30 2 * * *"
      timezone: Europe/Berlin
    channels: [ops]
    ping_token: ${MONITOR_BACKUP_PING_TOKEN}

  - key: db
    name: Database
    type: tcp
    target: "127.0.0.1:9"
    paused: true
    channels: []

status_pages:
  - key: acme
    slug: acme
    title: Acme
    access: password
    password: ${STATUS_PAGE_ACME_PASSWORD}
    components:
      - name: API
        group: Core
        monitor: api
      - name: Support

maintenance:
  - key: patch-night
    title: Patch night
    starts_at: 2027-02-02T02:00:00Z
    ends_at: 2027-02-02T03:00:00Z
    repeat: weekly
    monitors: [api, db]
    status_pages: [acme]

rotations:
  - key: primary
    name: Primary
    people: [second@example.test, first@example.test, second@example.test]
    start_date: "2027-01-15"
    channels: [ops]

policies:
  - key: production
    name: Production
    monitors: [api, backup]
    steps:
      - rotations: [primary]
      - delay_minutes: 10
        people: [first@example.test]
        channels: [chat]
