-- Makes kuma.db and kuma.db-wal: sqlite3 live.db < kuma.sql; rm live.db
-- Small pages give trees with interior and overflow pages.
PRAGMA page_size = 512;
PRAGMA journal_mode = WAL;
CREATE TABLE `monitor` (`id` integer not null primary key autoincrement, `name` varchar(150), `active` boolean not null default '1', `type` varchar(20),
  `interval` integer not null default '20', `url` text, `hostname` varchar(255), `port` integer, `maxretries` integer not null default '0', `timeout` double default '0',
  `accepted_statuscodes_json` text not null default '["200-299"]', `body` text default null, `json_path` text, `expected_value` varchar(255), `push_token` varchar(20),
  `parent` integer, foreign key(`parent`) references `monitor`(`id`) on delete SET NULL on update CASCADE);
CREATE TABLE notification (id INTEGER PRIMARY KEY, name TEXT, active BOOLEAN, is_default BOOLEAN, config TEXT);
CREATE TABLE monitor_notification (id INTEGER PRIMARY KEY, monitor_id INTEGER, notification_id INTEGER);
CREATE TABLE status_page (id INTEGER PRIMARY KEY, slug TEXT, title TEXT, published BOOLEAN);
CREATE TABLE [group] (id INTEGER PRIMARY KEY, name TEXT, status_page_id INTEGER, weight INTEGER);
CREATE TABLE monitor_group (id INTEGER PRIMARY KEY, monitor_id INTEGER, group_id INTEGER, weight INTEGER);
CREATE TABLE maintenance (id INTEGER PRIMARY KEY, title TEXT, active BOOLEAN, strategy TEXT, cron TEXT, duration INTEGER, timezone TEXT);
CREATE TABLE monitor_maintenance (id INTEGER PRIMARY KEY, monitor_id INTEGER, maintenance_id INTEGER);
INSERT INTO monitor (id, name, type, active, interval, url, timeout, body, json_path, expected_value)
  VALUES (1, 'API', 'json-query', 0, 300, 'http://127.0.0.1:9/api', 4.5, printf('%.2000c', 'x'), 'db.lag', '5');
INSERT INTO monitor (id, name, type, interval, push_token) VALUES (2, 'Backup', 'push', 86400, 'Zx81kqP0aB');
WITH RECURSIVE n(i) AS (SELECT 10 UNION ALL SELECT i + 1 FROM n WHERE i < 39)
  INSERT INTO monitor (id, name, type, active, hostname, port, interval) SELECT i, 'Port ' || i, 'port', 0, '127.0.0.1', i, 5 FROM n;
ALTER TABLE monitor ADD COLUMN json_path_operator varchar(20) DEFAULT '<';
INSERT INTO notification VALUES (1, 'Team chat', 1, 0, '{"type":"slack","slackwebhookURL":"http://127.0.0.1:9/hook"}');
INSERT INTO monitor_notification VALUES (1, 1, 1);
INSERT INTO status_page VALUES (1, 'shop', 'Shop status', 1);
INSERT INTO [group] VALUES (1, 'Services', 1, 1);
INSERT INTO monitor_group VALUES (1, 1, 1, 2), (2, 2, 1, 1);
INSERT INTO maintenance VALUES (1, 'Patching', 1, 'recurring-weekday', '0 3 * * 0', 3600, 'Europe/Berlin');
INSERT INTO monitor_maintenance VALUES (1, 1, 1);
PRAGMA wal_checkpoint(TRUNCATE);
UPDATE monitor SET name = 'Nightly backup' WHERE id = 2;
.shell cp live.db kuma.db; cp live.db-wal kuma.db-wal
