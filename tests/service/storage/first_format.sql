BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL,
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0001');
CREATE TABLE application_versions (
    version_id TEXT NOT NULL PRIMARY KEY,
    version_name TEXT NOT NULL UNIQUE,
    version_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    created_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
, "application_name" TEXT DEFAULT NULL);
CREATE TABLE dbos_migrations (version INTEGER NOT NULL PRIMARY KEY);
INSERT INTO "dbos_migrations" VALUES(142);
CREATE TABLE "durable_object_state" (
    "application_name" TEXT NOT NULL,
    "object_name" TEXT NOT NULL,
    "object_id" TEXT NOT NULL,
    "key" TEXT NOT NULL,
    "value" TEXT NOT NULL,
    "serialization" TEXT,
    "updated_at" INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    PRIMARY KEY ("application_name", "object_name", "object_id", "key")
);
CREATE TABLE "external_objects" (
    "object_key" TEXT NOT NULL,
    "store_id" TEXT NOT NULL,
    "workflow_uuid" TEXT NOT NULL,
    "created_at" INTEGER NOT NULL,
    PRIMARY KEY ("store_id", "object_key")
);
CREATE TABLE notifications (
    message_uuid TEXT NOT NULL DEFAULT (hex(randomblob(16))) PRIMARY KEY,
    destination_uuid TEXT NOT NULL,
    topic TEXT,
    message TEXT NOT NULL,
    created_at_epoch_ms INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000), "serialization" TEXT DEFAULT NULL, "consumed" BOOLEAN NOT NULL DEFAULT FALSE, consumed_by_function_id INTEGER,
    FOREIGN KEY (destination_uuid) REFERENCES workflow_status(workflow_uuid)
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE "operation_outputs" (
    workflow_uuid TEXT NOT NULL,
    function_id INTEGER NOT NULL,
    function_name TEXT NOT NULL DEFAULT '',
    output TEXT,
    error TEXT,
    child_workflow_id TEXT,
    started_at_epoch_ms INTEGER,
    completed_at_epoch_ms INTEGER,
    serialization TEXT,
    application_name TEXT DEFAULT NULL,
    retention_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    PRIMARY KEY (workflow_uuid, function_id)
);
CREATE TABLE queues (
    queue_id TEXT PRIMARY KEY DEFAULT (hex(randomblob(16))),
    name TEXT NOT NULL UNIQUE,
    concurrency INTEGER,
    worker_concurrency INTEGER,
    rate_limit_max INTEGER,
    rate_limit_period_sec REAL,
    priority_enabled BOOLEAN NOT NULL DEFAULT FALSE,
    partition_queue BOOLEAN NOT NULL DEFAULT FALSE,
    polling_interval_sec REAL NOT NULL DEFAULT 1.0,
    created_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    updated_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
, "application_name" TEXT DEFAULT NULL, "partition_concurrency" INTEGER DEFAULT NULL, "partition_worker_concurrency" INTEGER DEFAULT NULL, "partition_rate_limit_max" INTEGER DEFAULT NULL, "partition_rate_limit_period_sec" REAL DEFAULT NULL);
CREATE TABLE streams (
    workflow_uuid TEXT NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL,
    "offset" INTEGER NOT NULL, function_id INTEGER NOT NULL DEFAULT 0, "serialization" TEXT DEFAULT NULL,
    PRIMARY KEY (workflow_uuid, key, "offset"),
    FOREIGN KEY (workflow_uuid) REFERENCES workflow_status(workflow_uuid)
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE tardiq_deliveries (
	number INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	created_at DATETIME NOT NULL,
	webhook INTEGER NOT NULL,
	id TEXT NOT NULL,
	type TEXT NOT NULL,
	status TEXT NOT NULL,
	attempts INTEGER NOT NULL,
	body TEXT NOT NULL,
	last_error TEXT,
	next_attempt_at DATETIME,
	expires_at DATETIME,
	CONSTRAINT uq_tardiq_deliveries_id UNIQUE (id),
	CONSTRAINT fk_tardiq_deliveries_webhook FOREIGN KEY(webhook) REFERENCES tardiq_webhooks (number) ON DELETE CASCADE
);
CREATE TABLE tardiq_job_documents (
	job INTEGER NOT NULL,
	request TEXT,
	result TEXT,
	CONSTRAINT pk_tardiq_job_documents PRIMARY KEY (job),
	CONSTRAINT fk_tardiq_job_documents_job FOREIGN KEY(job) REFERENCES tardiq_jobs (number) ON DELETE CASCADE
);
INSERT INTO "tardiq_job_documents" VALUES(1,'{"mean_customers":5.0,"service_rate":1.0,"theta":0.09090909090909091,"alpha":null,"beta":null,"servers":1,"early_birds":false,"closing_time":null,"preferred_time":null,"earliness":0.0,"order_penalty":0.0,"pre_opening_cost":0.0,"service_phases":1,"times":null}',NULL);
CREATE TABLE tardiq_jobs (
	number INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	created_at DATETIME NOT NULL,
	id TEXT NOT NULL,
	kind TEXT NOT NULL,
	status TEXT NOT NULL,
	progress DOUBLE NOT NULL,
	attempts INTEGER NOT NULL,
	fingerprint TEXT NOT NULL,
	claim TEXT,
	error JSON,
	idempotency_key TEXT,
	started_at DATETIME,
	finished_at DATETIME,
	expires_at DATETIME,
	CONSTRAINT uq_tardiq_jobs_id UNIQUE (id),
	CONSTRAINT uq_tardiq_jobs_idempotency_key UNIQUE (idempotency_key)
);
INSERT INTO "tardiq_jobs" VALUES(1,'2026-12-21 05:46:28.306452','bedb90609fae48418e5bd5ae9ddee271','equilibrium','queued',0.0,0,'2c16db049faaec76355e60d166b500f6a193485ae6258403acc959163852c069',NULL,NULL,NULL,NULL,NULL,NULL);
CREATE TABLE tardiq_queue_days (
	queue INTEGER NOT NULL,
	day DATE NOT NULL,
	readings BLOB NOT NULL,
	CONSTRAINT pk_tardiq_queue_days PRIMARY KEY (queue, day),
	CONSTRAINT fk_tardiq_queue_days_queue FOREIGN KEY(queue) REFERENCES tardiq_queues (number) ON DELETE CASCADE
);
INSERT INTO "tardiq_queue_days" VALUES(1,'2026-03-25',X'00000080E570DA4100000000000010400000000000000040000000000000F87F00000004E970DA410000000000001C40000000000000F03F000000000000F87F');
INSERT INTO "tardiq_queue_days" VALUES(2,'2026-03-02',X'0000005C4D69DA410000000000708740000000E05069DA410000000000803E40');
INSERT INTO "tardiq_queue_days" VALUES(3,'2026-03-02',X'000000000000000000000000000000000000000000001E40000000000000F03F000000000000F87F0000000000001040');
CREATE TABLE tardiq_queues (
	number INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	created_at DATETIME NOT NULL,
	name TEXT NOT NULL,
	settings JSON NOT NULL,
	revision INTEGER NOT NULL,
	updated_at DATETIME NOT NULL,
	readings INTEGER NOT NULL,
	kind TEXT,
	clock TEXT,
	first_date DATE,
	last_date DATE,
	CONSTRAINT uq_tardiq_queues_name UNIQUE (name)
);
INSERT INTO "tardiq_queues" VALUES(1,'2026-12-21 05:46:27.106052','counts','{"opens_at": "08:00:00", "timezone": "Europe/Berlin", "service_rate": 0.1}',3,'2026-12-21 05:46:28.091842',2,'counts','local','2026-03-25','2026-03-25');
INSERT INTO "tardiq_queues" VALUES(2,'2026-12-21 05:46:27.223915','waits','{"opens_at": "08:00:00", "timezone": "Europe/Berlin", "service_rate": 0.1}',2,'2026-12-21 05:46:28.157579',2,'waits','utc','2026-03-02','2026-03-02');
INSERT INTO "tardiq_queues" VALUES(3,'2026-12-21 05:46:27.264161','tickets','{"opens_at": "08:00:00", "timezone": "Europe/Berlin", "service_rate": 0.1}',2,'2026-12-21 05:46:28.244427',2,'tickets','elapsed','2026-03-02','2026-03-02');
CREATE TABLE tardiq_refreshes (
	queue INTEGER NOT NULL,
	revision INTEGER NOT NULL,
	release TEXT NOT NULL,
	announced_changes JSON NOT NULL,
	headline JSON,
	problem JSON,
	estimate JSON,
	history JSON,
	window_fits JSON,
	CONSTRAINT pk_tardiq_refreshes PRIMARY KEY (queue),
	CONSTRAINT fk_tardiq_refreshes_queue FOREIGN KEY(queue) REFERENCES tardiq_queues (number) ON DELETE CASCADE
);
CREATE TABLE tardiq_upload_days (
	upload INTEGER NOT NULL,
	queue INTEGER NOT NULL,
	day DATE NOT NULL,
	readings BLOB NOT NULL,
	CONSTRAINT pk_tardiq_upload_days PRIMARY KEY (upload, day),
	CONSTRAINT fk_tardiq_upload_days_upload FOREIGN KEY(upload) REFERENCES tardiq_uploads (number) ON DELETE CASCADE,
	CONSTRAINT fk_tardiq_upload_days_queue FOREIGN KEY(queue) REFERENCES tardiq_queues (number) ON DELETE CASCADE
);
INSERT INTO "tardiq_upload_days" VALUES(1,1,'2026-03-25',X'00000080E570DA4100000000000010400000000000000040000000000000F87F00000004E970DA410000000000000840000000000000F03F000000000000F87F');
INSERT INTO "tardiq_upload_days" VALUES(2,1,'2026-03-25',X'00000080E570DA4100000000000010400000000000000040000000000000F87F00000004E970DA410000000000001C40000000000000F03F000000000000F87F');
INSERT INTO "tardiq_upload_days" VALUES(3,2,'2026-03-02',X'0000005C4D69DA410000000000708740000000E05069DA410000000000803E40');
INSERT INTO "tardiq_upload_days" VALUES(4,3,'2026-03-02',X'000000000000000000000000000000000000000000001E40000000000000F03F000000000000F87F0000000000001040');
CREATE TABLE tardiq_upload_keys (
	queue INTEGER NOT NULL,
	upload INTEGER NOT NULL,
	"key" TEXT NOT NULL,
	fingerprint TEXT NOT NULL,
	receipt JSON NOT NULL,
	CONSTRAINT pk_tardiq_upload_keys PRIMARY KEY (queue, "key"),
	CONSTRAINT fk_tardiq_upload_keys_queue FOREIGN KEY(queue) REFERENCES tardiq_queues (number) ON DELETE CASCADE,
	CONSTRAINT fk_tardiq_upload_keys_upload FOREIGN KEY(upload) REFERENCES tardiq_uploads (number) ON DELETE CASCADE
);
INSERT INTO "tardiq_upload_keys" VALUES(1,1,'k','c2a1ea49b30c7213d04e3cb3c0925373db74fe20d5be18609913417366e931fa','{"id": "0bc26161d3ee42ce930522a30dc266ff", "queue": "counts", "added": 2, "replaced": 0, "unchanged": 0, "first_date": "2026-03-25", "last_date": "2026-03-25", "duplicate": false, "created_at": "2026-12-21T05:46:27.889828Z", "filename": "day.csv", "part_of": null, "parts": [], "warnings": [], "input": {"kind": "counts", "clock": "local", "filename": "day.csv", "format": "csv", "compression": null, "encoding": "utf-8", "separator": ",", "sheet": null, "layout": "row_per_reading", "header_row": 1, "header": ["timestamp", "count", "servers"], "columns": {"count": "count", "time": "timestamp", "servers": "servers"}, "date_format": "day-month-year", "day_first": true, "duration_unit": null, "rows_read": 2, "rows_used": 2, "dropped": [], "gave_up": 0, "gave_up_rows": [], "count_kind": null, "time_unit": null, "timezone": null, "day_starts_at": null, "grid": null, "days": 0, "first_date": null, "last_date": null, "dates_without_tickets": [], "warnings": []}}');
CREATE TABLE tardiq_uploads (
	number INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	created_at DATETIME NOT NULL,
	queue INTEGER NOT NULL,
	id TEXT NOT NULL,
	digest TEXT NOT NULL,
	detected JSON NOT NULL,
	description JSON NOT NULL,
	part_of TEXT,
	CONSTRAINT uq_tardiq_uploads_id UNIQUE (id),
	CONSTRAINT fk_tardiq_uploads_queue FOREIGN KEY(queue) REFERENCES tardiq_queues (number) ON DELETE CASCADE
);
INSERT INTO "tardiq_uploads" VALUES(1,'2026-12-21 05:46:27.890718',1,'0bc26161d3ee42ce930522a30dc266ff','035f9c7be4c0a37354971c59979c0ffd32d4ff423b57a8622aafffaeabfda274','{"day_first": true, "time_column": "timestamp", "count_column": "count", "servers_column": "servers"}','{"id": "0bc26161d3ee42ce930522a30dc266ff", "queue": "counts", "added": 2, "replaced": 0, "unchanged": 0, "first_date": "2026-03-25", "last_date": "2026-03-25", "duplicate": false, "created_at": "2026-12-21T05:46:27.889828Z", "filename": "day.csv", "part_of": null, "parts": []}',NULL);
INSERT INTO "tardiq_uploads" VALUES(2,'2026-12-21 05:46:28.089629',1,'476204146dec42cc931ef75705648b49','2193d901f78b1e86a76bd3efdcfa34c4f38854b938bb5a9da3e3b8ce835f39be','{"day_first": true, "time_column": "timestamp", "count_column": "count", "servers_column": "servers"}','{"id": "476204146dec42cc931ef75705648b49", "queue": "counts", "added": 0, "replaced": 1, "unchanged": 1, "first_date": "2026-03-25", "last_date": "2026-03-25", "duplicate": false, "created_at": "2026-12-21T05:46:28.089252Z", "filename": "day.csv", "part_of": null, "parts": []}',NULL);
INSERT INTO "tardiq_uploads" VALUES(3,'2026-12-21 05:46:28.150487',2,'993b57433f5d4961a95f5da60effc238','7691958041c9d096a03cded155ec35e17722ad72f36f1c44cd617d52d3e1e384','{"time_column": "timestamp", "wait_column": "wait_seconds", "decimal_mark": "."}','{"id": "993b57433f5d4961a95f5da60effc238", "queue": "waits", "added": 2, "replaced": 0, "unchanged": 0, "first_date": "2026-03-02", "last_date": "2026-03-02", "duplicate": false, "created_at": "2026-12-21T05:46:28.150172Z", "filename": "day.csv", "part_of": null, "parts": []}',NULL);
INSERT INTO "tardiq_uploads" VALUES(4,'2026-12-21 05:46:28.242692',3,'95986d9587054e78824c7a8bf04e86ea','df69acaddd374a8ecde4e55f9cd884669afbdf71d35235b7901f159ea35c138b','{}','{"id": "95986d9587054e78824c7a8bf04e86ea", "queue": "tickets", "added": 2, "replaced": 0, "unchanged": 0, "first_date": "2026-03-02", "last_date": "2026-03-02", "duplicate": false, "created_at": "2026-12-21T05:46:28.242377Z", "filename": null, "part_of": null, "parts": []}',NULL);
CREATE TABLE tardiq_webhooks (
	number INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	created_at DATETIME NOT NULL,
	name TEXT NOT NULL,
	url TEXT NOT NULL,
	events JSON NOT NULL,
	queues JSON NOT NULL,
	secret TEXT NOT NULL,
	CONSTRAINT uq_tardiq_webhooks_name UNIQUE (name)
);
INSERT INTO "tardiq_webhooks" VALUES(1,'2026-12-21 05:46:28.288759','desk','http://localhost/hook','["change.flagged"]','[]','whsec_AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA');
CREATE TABLE tardiq_workers (
	id TEXT NOT NULL,
	host TEXT NOT NULL,
	alive_until DOUBLE NOT NULL,
	CONSTRAINT pk_tardiq_workers PRIMARY KEY (id)
);
CREATE TABLE workflow_events (
    workflow_uuid TEXT NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL, "serialization" TEXT DEFAULT NULL,
    PRIMARY KEY (workflow_uuid, key),
    FOREIGN KEY (workflow_uuid) REFERENCES workflow_status(workflow_uuid)
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE workflow_events_history (
    workflow_uuid TEXT NOT NULL,
    function_id INTEGER NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL, "serialization" TEXT DEFAULT NULL,
    PRIMARY KEY (workflow_uuid, function_id, key),
    FOREIGN KEY (workflow_uuid) REFERENCES workflow_status(workflow_uuid)
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE workflow_input (
    workflow_uuid TEXT NOT NULL PRIMARY KEY,
    inputs TEXT,
    retention_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
);
INSERT INTO "workflow_input" VALUES('93f55989-e5cc-4700-bf17-069e493388c2','{"namedArgs":{},"positionalArgs":["1"]}',1797831987000);
INSERT INTO "workflow_input" VALUES('c26c3770-f6fa-4405-96ba-dbd082762025','{"namedArgs":{},"positionalArgs":["1"]}',1797831988000);
INSERT INTO "workflow_input" VALUES('92ee3831-45b5-435d-9017-61c57dd19dc6','{"namedArgs":{},"positionalArgs":["2"]}',1797831988000);
INSERT INTO "workflow_input" VALUES('2733d29c-7c5f-4ec0-8a43-e4024ca3ec2a','{"namedArgs":{},"positionalArgs":["3"]}',1797831988000);
INSERT INTO "workflow_input" VALUES('9c4d8f80-aae7-4674-aeed-8c0b57eb9e72','{"namedArgs":{},"positionalArgs":["bedb90609fae48418e5bd5ae9ddee271"]}',1797831988000);
CREATE TABLE workflow_output (
    workflow_uuid TEXT NOT NULL PRIMARY KEY,
    output TEXT,
    error TEXT,
    retention_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
);
CREATE TABLE workflow_schedules (
    schedule_id TEXT PRIMARY KEY,
    schedule_name TEXT NOT NULL UNIQUE,
    workflow_name TEXT NOT NULL,
    workflow_class_name TEXT,
    schedule TEXT NOT NULL,
    status TEXT NOT NULL DEFAULT 'ACTIVE',
    context TEXT NOT NULL
, "last_fired_at" TEXT DEFAULT NULL, "automatic_backfill" BOOLEAN NOT NULL DEFAULT FALSE, "cron_timezone" TEXT DEFAULT NULL, "queue_name" TEXT DEFAULT NULL, "application_name" TEXT DEFAULT NULL, "object_name" TEXT DEFAULT NULL, "object_id" TEXT DEFAULT NULL, "queue_partition_key" TEXT DEFAULT NULL);
CREATE TABLE workflow_status (
    workflow_uuid TEXT PRIMARY KEY,
    status TEXT,
    name TEXT,
    authenticated_user TEXT,
    assumed_role TEXT,
    authenticated_roles TEXT,
    request TEXT,
    output TEXT,
    error TEXT,
    executor_id TEXT,
    created_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    updated_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    application_version TEXT,
    application_id TEXT,
    class_name TEXT DEFAULT NULL,
    config_name TEXT DEFAULT NULL,
    recovery_attempts INTEGER DEFAULT 0,
    queue_name TEXT,
    workflow_timeout_ms INTEGER,
    workflow_deadline_epoch_ms INTEGER,
    inputs TEXT,
    started_at_epoch_ms INTEGER,
    deduplication_id TEXT,
    priority INTEGER NOT NULL DEFAULT 0
, queue_partition_key TEXT, forked_from TEXT, "owner_xid" TEXT DEFAULT NULL, "parent_workflow_id" TEXT DEFAULT NULL, "serialization" TEXT DEFAULT NULL, "delay_until_epoch_ms" BIGINT DEFAULT NULL, "was_forked_from" BOOLEAN NOT NULL DEFAULT FALSE, "rate_limited" BOOLEAN NOT NULL DEFAULT FALSE, "completed_at" BIGINT, "attributes" TEXT, "schedule_name" TEXT, "debounce_deadline_epoch_ms" BIGINT DEFAULT NULL, "is_debounced" BOOLEAN NOT NULL DEFAULT FALSE, "application_name" TEXT DEFAULT NULL, "creator_xid" TEXT DEFAULT NULL, "suspend_key" TEXT DEFAULT NULL, "archive_pending" BOOLEAN DEFAULT NULL, "result_waiter_ids" TEXT DEFAULT NULL, "object_name" TEXT DEFAULT NULL, "object_id" TEXT DEFAULT NULL);
INSERT INTO "workflow_status" VALUES('93f55989-e5cc-4700-bf17-069e493388c2','ENQUEUED','refreshes',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1797831987000,1797831987000,'1',NULL,NULL,NULL,0,'refreshes',NULL,NULL,NULL,NULL,NULL,0,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'tardiq','5eaf1832-17dc-4b56-95e9-a78192ee5a47',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('c26c3770-f6fa-4405-96ba-dbd082762025','ENQUEUED','refreshes',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1797831988000,1797831988000,'1',NULL,NULL,NULL,0,'refreshes',NULL,NULL,NULL,NULL,NULL,0,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'tardiq','6bacbb4d-429f-4d70-8fb6-abb574c224e8',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('92ee3831-45b5-435d-9017-61c57dd19dc6','ENQUEUED','refreshes',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1797831988000,1797831988000,'1',NULL,NULL,NULL,0,'refreshes',NULL,NULL,NULL,NULL,NULL,0,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'tardiq','bba94b0a-51ac-4eb5-81ac-09e595eaa43e',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('2733d29c-7c5f-4ec0-8a43-e4024ca3ec2a','ENQUEUED','refreshes',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1797831988000,1797831988000,'1',NULL,NULL,NULL,0,'refreshes',NULL,NULL,NULL,NULL,NULL,0,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'tardiq','2794561e-ebb9-40c8-b4a6-d5566714df39',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('9c4d8f80-aae7-4674-aeed-8c0b57eb9e72','ENQUEUED','jobs',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1797831988000,1797831988000,'1',NULL,NULL,NULL,0,'jobs',NULL,NULL,NULL,NULL,NULL,0,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'tardiq','17fd1ca4-7724-43ee-939d-2109c7646605',NULL,NULL,NULL,NULL,NULL);
CREATE INDEX ix_tardiq_uploads_part_of ON tardiq_uploads (part_of);
CREATE INDEX ix_tardiq_uploads_queue_number ON tardiq_uploads (queue, number);
CREATE INDEX ix_tardiq_uploads_queue_digest ON tardiq_uploads (queue, digest);
CREATE INDEX ix_tardiq_upload_keys_upload ON tardiq_upload_keys (upload);
CREATE INDEX ix_tardiq_upload_days_queue_day ON tardiq_upload_days (queue, day);
CREATE INDEX ix_tardiq_jobs_status ON tardiq_jobs (status);
CREATE INDEX ix_tardiq_jobs_expires_at ON tardiq_jobs (expires_at);
CREATE INDEX ix_tardiq_deliveries_expires_at ON tardiq_deliveries (expires_at);
CREATE INDEX ix_tardiq_deliveries_webhook_number ON tardiq_deliveries (webhook, number);
CREATE INDEX workflow_status_created_at_index ON workflow_status (created_at);
CREATE INDEX idx_workflow_topic ON notifications (destination_uuid, topic);
CREATE INDEX "idx_workflow_status_delayed" ON "workflow_status" ("delay_until_epoch_ms") WHERE status = 'DELAYED';
CREATE INDEX "idx_workflow_status_forked_from" ON "workflow_status" ("forked_from") WHERE "forked_from" IS NOT NULL;
CREATE INDEX "idx_workflow_status_parent_workflow_id" ON "workflow_status" ("parent_workflow_id") WHERE "parent_workflow_id" IS NOT NULL;
CREATE UNIQUE INDEX "uq_workflow_status_dedup_id" ON "workflow_status" ("queue_name", "deduplication_id") WHERE "deduplication_id" IS NOT NULL;
CREATE INDEX "idx_workflow_status_pending" ON "workflow_status" ("created_at") WHERE "status" = 'PENDING';
CREATE INDEX "idx_workflow_status_failed" ON "workflow_status" ("status", "created_at") WHERE "status" IN ('ERROR', 'CANCELLED', 'MAX_RECOVERY_ATTEMPTS_EXCEEDED');
CREATE INDEX "idx_workflow_status_rate_limited" ON "workflow_status" ("queue_name", "started_at_epoch_ms") WHERE "rate_limited" = TRUE;
CREATE INDEX "idx_workflow_status_completed_at" ON "workflow_status" ("completed_at") WHERE "completed_at" IS NOT NULL;
CREATE INDEX "idx_workflow_status_started_at" ON "workflow_status" ("started_at_epoch_ms") WHERE "started_at_epoch_ms" IS NOT NULL;
CREATE INDEX "idx_workflow_status_schedule_name" ON "workflow_status" ("schedule_name") WHERE "schedule_name" IS NOT NULL;
CREATE UNIQUE INDEX "uq_application_versions_owner_version"
    ON application_versions ("application_name", "version_name")
    WHERE "application_name" IS NOT NULL;
CREATE UNIQUE INDEX "uq_application_versions_unclaimed_version"
    ON application_versions ("version_name")
    WHERE "application_name" IS NULL;
CREATE INDEX idx_workflow_input_retention
    ON workflow_input (retention_timestamp);
CREATE INDEX idx_workflow_output_retention
    ON workflow_output (retention_timestamp);
CREATE INDEX idx_operation_outputs_retention
    ON operation_outputs (retention_timestamp);
CREATE INDEX "idx_workflow_status_in_flight_v2" ON "workflow_status" ("queue_name", "status", "priority", "created_at", "application_name") WHERE "status" IN ('ENQUEUED', 'PENDING');
CREATE INDEX "idx_workflow_status_partition_dequeue_v3" ON "workflow_status" ("queue_name", "status", "queue_partition_key", "priority", "created_at", "workflow_uuid", "application_name") WHERE "status" IN ('ENQUEUED', 'PENDING') AND "queue_partition_key" IS NOT NULL;
CREATE INDEX "idx_operation_outputs_completed_at_function_name_v2" ON "operation_outputs" ("completed_at_epoch_ms", "function_name", "application_name");
CREATE INDEX "idx_application_versions_timestamp" ON "application_versions" ("version_timestamp" DESC);
CREATE INDEX "idx_application_versions_owner_timestamp" ON "application_versions" ("application_name", "version_timestamp" DESC);
CREATE INDEX "idx_workflow_status_suspended" ON "workflow_status" ("delay_until_epoch_ms") WHERE "status" = 'SUSPENDED';
CREATE INDEX "idx_workflow_status_deadline_v2" ON "workflow_status" ("workflow_deadline_epoch_ms") WHERE "status" IN ('ENQUEUED', 'PENDING', 'DELAYED', 'SUSPENDED') AND "workflow_deadline_epoch_ms" IS NOT NULL;
CREATE INDEX "idx_external_objects_store_created_at" ON "external_objects" ("store_id", "created_at");
CREATE INDEX "idx_workflow_status_archive_pending" ON "workflow_status" ("application_name", "completed_at", "workflow_uuid") WHERE "archive_pending" IS TRUE;
CREATE INDEX "idx_workflow_status_object" ON "workflow_status" ("object_name", "created_at", "application_name") WHERE "object_name" IS NOT NULL;
CREATE INDEX "idx_workflow_status_object_id" ON "workflow_status" ("object_id", "created_at", "application_name") WHERE "object_id" IS NOT NULL;
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('tardiq_queues',3);
INSERT INTO "sqlite_sequence" VALUES('tardiq_uploads',4);
INSERT INTO "sqlite_sequence" VALUES('tardiq_webhooks',1);
INSERT INTO "sqlite_sequence" VALUES('tardiq_jobs',1);
COMMIT;
