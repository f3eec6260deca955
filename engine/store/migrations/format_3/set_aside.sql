-- These tables name nights and not people, so that renaming, merging or splitting a person loses nothing.
CREATE TABLE set_aside (recording VARCHAR PRIMARY KEY, author VARCHAR NOT NULL, made VARCHAR NOT NULL);
-- A row for each result of the protocol "set-aside". It outlives the result, which `id` names.
CREATE TABLE final_tests (
    id VARCHAR PRIMARY KEY, number BIGINT NOT NULL, author VARCHAR NOT NULL, created VARCHAR NOT NULL,
    earlier_tests INTEGER NOT NULL, earlier_uses INTEGER NOT NULL
);
-- Key: test, recording.
CREATE TABLE tested_nights (test VARCHAR NOT NULL, recording VARCHAR NOT NULL);

INSERT INTO tested_nights
SELECT id, recording
FROM results JOIN result_nights ON result = id
WHERE used AND kind IN ('run', 'selection', 'study') AND (recipe ->> '$.protocol.name') = 'set-aside'
    AND list_contains(recipe ->> '$.protocol.test[*]', person);

INSERT INTO final_tests
WITH tested AS (
    SELECT test, number, person
    FROM tested_nights JOIN results ON results.id = test JOIN recordings ON recordings.id = recording
)
SELECT results.id, results.number, author, created, count(DISTINCT earlier.test), 0
FROM results
JOIN tested AS own ON own.test = results.id
LEFT JOIN tested AS earlier ON earlier.person = own.person AND earlier.number < own.number
GROUP BY ALL;

-- Every earlier test of its people also used them, and is counted as a test alone.
UPDATE final_tests SET earlier_uses = counts.results - earlier_tests
FROM (
    SELECT test, count(DISTINCT result) AS results
    FROM tested_nights
    JOIN final_tests AS own ON own.id = test
    JOIN recordings AS tested ON tested.id = tested_nights.recording
    JOIN recordings AS other ON other.person = tested.person
    JOIN result_nights ON result_nights.recording = other.id
    JOIN results AS earlier ON earlier.id = result
    WHERE used AND earlier.number < own.number
    GROUP BY test
) AS counts
WHERE counts.test = final_tests.id;

ALTER TABLE runs ADD COLUMN n_tested INTEGER;
UPDATE runs SET n_tested = counts.people
FROM (
    SELECT run, count(DISTINCT person) AS people
    FROM (SELECT DISTINCT run, recording FROM predictions) AS tested
    JOIN result_nights ON result = run AND result_nights.recording = tested.recording
    JOIN results ON results.id = run
    WHERE deleted_people = 0
    GROUP BY run
) AS counts
WHERE counts.run = runs.id;
