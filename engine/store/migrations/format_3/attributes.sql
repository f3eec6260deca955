-- A value of a numeric attribute keeps the text that it was stored as, if its number does not show it.
ALTER TABLE person_attributes ADD COLUMN original VARCHAR;
ALTER TABLE night_attributes ADD COLUMN original VARCHAR;

-- The types that users chose. Any other attribute's type shows in its values.
-- NULL asks store/derived.py to give one type to values that may be mixed, and to delete the row.
CREATE TABLE attribute_types (name VARCHAR PRIMARY KEY, is_numeric BOOLEAN);
INSERT INTO attribute_types (name) SELECT name FROM person_attributes UNION SELECT name FROM night_attributes;

-- The people from whom a person was merged, as they were. Number 0 is the one whose name was kept.
CREATE TABLE merged_people (
    person VARCHAR, number INTEGER, name VARCHAR NOT NULL, former_names VARCHAR[] NOT NULL,
    nights VARCHAR[] NOT NULL, attributes VARCHAR NOT NULL,
    PRIMARY KEY (person, number)
);
