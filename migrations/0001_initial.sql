-- A released migration never changes: add the next number instead. PRAGMA user_version counts those applied.

-- Tables are stored once, under the hash of their content, for as long as anything refers to them.
CREATE TABLE tables (
    hash TEXT PRIMARY KEY,
    cells BLOB NOT NULL -- see tw_table_encode
) STRICT;

CREATE TABLE datasets (
    name TEXT PRIMARY KEY,
    hash TEXT NOT NULL REFERENCES tables,
    row_count INTEGER NOT NULL,
    description TEXT NOT NULL -- the reply to its upload
) STRICT;

CREATE TABLE models (
    name TEXT PRIMARY KEY,
    version TEXT NOT NULL,
    job INTEGER NOT NULL, -- the sequence number of its fit: a slow fit never replaces a later one
    summary TEXT NOT NULL, -- its entry in the list
    description TEXT NOT NULL, -- the reply to its fit, with the specification
    state TEXT NOT NULL -- what was fitted, so that loading fits nothing again
) STRICT;

-- The datasets of a model, as they were when it was fitted.
CREATE TABLE model_tables (
    model TEXT NOT NULL REFERENCES models ON DELETE CASCADE,
    dataset TEXT NOT NULL,
    hash TEXT NOT NULL REFERENCES tables,
    PRIMARY KEY (model, dataset)
) STRICT;

CREATE TABLE jobs (
    sequence INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    kind TEXT NOT NULL,
    subject TEXT,
    state TEXT NOT NULL, -- queued, done, failed or cancelled; only the running service knows what is running
    reader TEXT, -- the read key whose share of the queue it takes
    memory INTEGER NOT NULL, -- the estimate, in bytes
    created TEXT NOT NULL,
    finished TEXT,
    status INTEGER,
    content_type TEXT,
    warning_codes TEXT,
    request TEXT, -- until it has finished
    result BLOB
) STRICT;

CREATE INDEX unfinished_jobs ON jobs (sequence) WHERE state = 'queued';
CREATE INDEX finished_jobs ON jobs (finished);

-- The cache. Anything here can be worked out again.
CREATE TABLE histograms (
    key TEXT NOT NULL UNIQUE, -- a hash of the fitted model, engine, settings, region, year and scenario
    model_version TEXT NOT NULL,
    region TEXT NOT NULL,
    year INTEGER,
    scenario TEXT,
    buckets BLOB NOT NULL -- see tw_histogram_encode
) STRICT;
