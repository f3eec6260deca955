-- The tables of epochs name their key in a comment. DuckDB holds an index in memory while it rewrites
-- the file, which millions of rows would overflow.
ALTER TABLE people RENAME TO old_people;
ALTER TABLE recordings RENAME TO old_recordings;
ALTER TABLE flags RENAME TO old_flags;
ALTER TABLE montages RENAME TO old_montages;
ALTER TABLE scorings RENAME TO old_scorings;
ALTER TABLE corrections RENAME TO old_corrections;
ALTER TABLE blocks RENAME TO old_blocks;
ALTER TABLE saved RENAME TO old_saved;
ALTER TABLE predictions RENAME TO old_predictions;
ALTER TABLE format ADD COLUMN measures_version INTEGER;

CREATE TYPE fact_source AS ENUM ('guessed', 'layout', 'table', 'hypnogram', 'typed');
CREATE TYPE label_origin AS ENUM ('scorer', 'model', 'reviewed');
CREATE TYPE stage_label AS ENUM ('W', 'N1', 'N2', 'N3', 'REM', 'NREM', 'Sleep');

CREATE TABLE people (id VARCHAR PRIMARY KEY);
CREATE TABLE former_names (name VARCHAR PRIMARY KEY, person VARCHAR NOT NULL);
-- A value is a number or a text. A row with neither says that a user cleared it.
CREATE TABLE person_attributes (
    person VARCHAR, name VARCHAR, number DOUBLE, text VARCHAR, source fact_source NOT NULL,
    PRIMARY KEY (person, name)
);
CREATE TABLE night_attributes (
    recording VARCHAR, name VARCHAR, number DOUBLE, text VARCHAR, source fact_source NOT NULL,
    PRIMARY KEY (recording, name)
);

-- Times are seconds from the start of the signal; `start` is seconds after midnight.
CREATE TABLE recordings (
    id VARCHAR PRIMARY KEY, person VARCHAR NOT NULL, person_source fact_source NOT NULL,
    path VARCHAR, content_hash VARCHAR, samples_hash VARCHAR, size BIGINT NOT NULL, modified_ns BIGINT NOT NULL,
    first_epoch_s DOUBLE NOT NULL, epoch_seconds DOUBLE NOT NULL, n_epochs INTEGER NOT NULL, start DOUBLE,
    synthetic BOOLEAN NOT NULL, trim_wake BOOLEAN NOT NULL,
    reference VARCHAR, reference_source fact_source NOT NULL,
    montage VARCHAR, mapping_source fact_source NOT NULL, unit VARCHAR,
    lights_off DOUBLE, lights_off_source fact_source NOT NULL,
    lights_on DOUBLE, lights_on_source fact_source NOT NULL,
    excluded_channels VARCHAR[] NOT NULL, exclude_flagged BOOLEAN NOT NULL,
    warnings VARCHAR[] NOT NULL, label_warning VARCHAR, suggested_shift INTEGER NOT NULL,
    outline DOUBLE[] NOT NULL, twin VARCHAR, replaces VARCHAR
);
CREATE TABLE channels (
    recording VARCHAR, name VARCHAR, kind VARCHAR NOT NULL, label VARCHAR NOT NULL, rate DOUBLE NOT NULL,
    index INTEGER NOT NULL, scale DOUBLE NOT NULL, reference INTEGER, reference_scale DOUBLE NOT NULL,
    derivation VARCHAR NOT NULL,
    PRIMARY KEY (recording, name)
);
-- What a user said each signal is: of one night, and of every file with the same labels and units.
CREATE TABLE night_mappings (
    recording VARCHAR, index INTEGER, name VARCHAR NOT NULL, kind VARCHAR NOT NULL, reference INTEGER,
    unit VARCHAR NOT NULL,
    PRIMARY KEY (recording, index)
);
CREATE TABLE montage_mappings (
    montage VARCHAR, index INTEGER, name VARCHAR NOT NULL, kind VARCHAR NOT NULL, reference INTEGER,
    unit VARCHAR NOT NULL,
    PRIMARY KEY (montage, index)
);
-- How a user said that tables of one layout are to be read, as the text of --columns.
CREATE TABLE table_layouts (layout VARCHAR PRIMARY KEY, columns VARCHAR NOT NULL);
-- Key: recording, channel, epoch. Only flagged epochs have a row; `flags` holds the bits of quality.Flag.
CREATE TABLE flags (
    recording VARCHAR NOT NULL, channel VARCHAR NOT NULL, epoch INTEGER NOT NULL, flags UTINYINT NOT NULL
);

CREATE TABLE scorings (
    id VARCHAR PRIMARY KEY, recording VARCHAR NOT NULL, name VARCHAR NOT NULL, kind VARCHAR NOT NULL,
    author VARCHAR NOT NULL, created VARCHAR NOT NULL, task VARCHAR NOT NULL,
    lights_off DOUBLE, lights_on DOUBLE, based_on VARCHAR, shift INTEGER NOT NULL, replaced VARCHAR,
    file VARCHAR, file_name VARCHAR, file_part VARCHAR NOT NULL, file_hash VARCHAR, stage_codes VARCHAR,
    columns VARCHAR, made_from VARCHAR, classes VARCHAR[] NOT NULL, warnings VARCHAR[] NOT NULL,
    digest VARCHAR NOT NULL
);
-- Key: scoring, epoch.
CREATE TABLE stages (
    scoring VARCHAR NOT NULL, epoch INTEGER NOT NULL, stage stage_label, origin label_origin NOT NULL,
    p_w FLOAT, p_n1 FLOAT, p_n2 FLOAT, p_n3 FLOAT, p_rem FLOAT, p_nrem FLOAT, p_sleep FLOAT
);
-- Corrections of one `step`, a restaged range, are undone together. Without one, each is its own.
CREATE TABLE corrections (
    scoring VARCHAR, number INTEGER, epoch INTEGER NOT NULL, stage stage_label, previous stage_label,
    previous_origin label_origin NOT NULL, made VARCHAR NOT NULL, step INTEGER,
    PRIMARY KEY (scoring, number)
);
-- Key: recording, at_s, author. `at_s` counts from the first epoch; without it, it is a comment on the night.
CREATE TABLE notes (
    recording VARCHAR NOT NULL, at_s DOUBLE, author VARCHAR NOT NULL, text VARCHAR NOT NULL, made VARCHAR NOT NULL
);
CREATE TABLE measures (scoring VARCHAR NOT NULL, measure VARCHAR NOT NULL, value DOUBLE, PRIMARY KEY (scoring, measure));

-- A block is one family's values for one channel or pair. They stand in the table that it names,
-- made on first use, with the key (block, epoch) and a column for each feature.
CREATE TABLE blocks (
    number INTEGER PRIMARY KEY, key VARCHAR NOT NULL UNIQUE, recording VARCHAR NOT NULL,
    family_table VARCHAR NOT NULL, family VARCHAR NOT NULL, family_version INTEGER NOT NULL,
    content_hash VARCHAR, derivation VARCHAR, partner_derivation VARCHAR,
    first_epoch_s DOUBLE, epoch_seconds DOUBLE, n_epochs INTEGER,
    preprocessing JSON, preprocessing_version INTEGER NOT NULL, is_default BOOLEAN NOT NULL
);

-- Saved choices, selections, runs, studies and models. A recipe is a document, and stays one.
CREATE SEQUENCE result_numbers;
CREATE TABLE results (
    id VARCHAR PRIMARY KEY, number BIGINT NOT NULL DEFAULT nextval('result_numbers'),
    kind VARCHAR NOT NULL, name VARCHAR NOT NULL, author VARCHAR NOT NULL, created VARCHAR NOT NULL,
    synthetic BOOLEAN NOT NULL, recipe JSON NOT NULL, fingerprint VARCHAR, grouped_by VARCHAR[] NOT NULL,
    deleted_people INTEGER NOT NULL, deleted_nights INTEGER NOT NULL,
    n_subjects INTEGER, epoch_seconds DOUBLE, channels VARCHAR[], families MAP(VARCHAR, INTEGER),
    versions MAP(VARCHAR, VARCHAR), notes VARCHAR[]
);
-- Key: result, recording. Each night of the result's cohort, with the parts of its fingerprint at the time.
CREATE TABLE result_nights (
    result VARCHAR NOT NULL, recording VARCHAR NOT NULL, used BOOLEAN NOT NULL, person VARCHAR NOT NULL,
    signals VARCHAR, channels VARCHAR, labels VARCHAR, exclusions VARCHAR, groups VARCHAR
);
CREATE TABLE runs (
    id VARCHAR PRIMARY KEY, kappa DOUBLE, seconds DOUBLE NOT NULL, rules VARCHAR[] NOT NULL, n_features DOUBLE
);
-- Key: run, recording, epoch. `scored` is empty where the epoch is outside the metrics.
CREATE TABLE predictions (
    run VARCHAR NOT NULL, recording VARCHAR NOT NULL, epoch INTEGER NOT NULL,
    scored stage_label, predicted stage_label NOT NULL,
    p_w FLOAT, p_n1 FLOAT, p_n2 FLOAT, p_n3 FLOAT, p_rem FLOAT, p_nrem FLOAT, p_sleep FLOAT
);
CREATE TABLE selections (
    id VARCHAR PRIMARY KEY, n_columns INTEGER NOT NULL, vikor INTEGER NOT NULL, stability DOUBLE,
    folds INTEGER NOT NULL, chosen INTEGER,
    steps STRUCT(
        feature VARCHAR, channel VARCHAR, family VARCHAR, share_of_folds DOUBLE, error DOUBLE, kappa DOUBLE, key VARCHAR
    )[] NOT NULL,
    expected STRUCT(kappa DOUBLE, kappa_of_all DOUBLE, gain_interval DOUBLE[], mean_count DOUBLE)
);
-- Each study has columns of its own, so its table and chart are a document.
CREATE TABLE studies (id VARCHAR PRIMARY KEY, study VARCHAR NOT NULL, answer VARCHAR NOT NULL, content JSON);
CREATE TABLE models (
    id VARCHAR PRIMARY KEY, n_nights INTEGER NOT NULL, n_epochs INTEGER NOT NULL, signals VARCHAR[] NOT NULL,
    holds_epochs BOOLEAN NOT NULL, out_of_date VARCHAR[] NOT NULL,
    loso STRUCT(kappa DOUBLE, accuracy DOUBLE, macro_f1 DOUBLE, kappa_interval DOUBLE[], f1 MAP(VARCHAR, DOUBLE)),
    content BLOB
);
