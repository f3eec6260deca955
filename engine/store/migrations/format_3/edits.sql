-- The id of every edit that has been applied, even if it was undone later, so that a repeat is refused.
-- Key: id. Like the tables of epochs, it grows too long to have an index.
CREATE TABLE edits (id VARCHAR NOT NULL);
-- The edit that made a correction. Corrections from earlier formats have none.
ALTER TABLE corrections ADD COLUMN edit VARCHAR;
