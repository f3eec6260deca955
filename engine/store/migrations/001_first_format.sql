-- Feature values live in a table for each family and version, made on first use: (block, epoch, its features).
CREATE TABLE people (id VARCHAR NOT NULL, body VARCHAR NOT NULL);
CREATE TABLE recordings (id VARCHAR NOT NULL, person VARCHAR NOT NULL, body VARCHAR NOT NULL);
CREATE TABLE flags (recording VARCHAR NOT NULL, channel VARCHAR NOT NULL, flags BLOB NOT NULL);
CREATE TABLE montages (key VARCHAR NOT NULL, body VARCHAR NOT NULL);
CREATE TABLE scorings (
    id VARCHAR NOT NULL, recording VARCHAR NOT NULL, body VARCHAR NOT NULL, stages BLOB NOT NULL, probabilities BLOB
);
CREATE TABLE corrections (
    scoring VARCHAR NOT NULL, recording VARCHAR NOT NULL, number INTEGER NOT NULL, epoch INTEGER NOT NULL,
    stage TINYINT NOT NULL, previous TINYINT NOT NULL, made VARCHAR NOT NULL
);
CREATE SEQUENCE block_numbers;
CREATE TABLE blocks (
    number INTEGER NOT NULL, key VARCHAR NOT NULL, recording VARCHAR NOT NULL, family_table VARCHAR NOT NULL
);
CREATE TABLE saved (id VARCHAR NOT NULL, kind VARCHAR NOT NULL, head VARCHAR NOT NULL, payload BLOB NOT NULL);
CREATE TABLE predictions (
    run VARCHAR NOT NULL, recording VARCHAR NOT NULL, person VARCHAR NOT NULL,
    epochs BLOB NOT NULL, scored BLOB NOT NULL, probabilities BLOB NOT NULL
);
CREATE TABLE activity (happened VARCHAR NOT NULL, actor VARCHAR NOT NULL, action VARCHAR NOT NULL, subject VARCHAR NOT NULL);
