-- Nights that are deleted from the tables, but may remain in free blocks, uploads or copies of the store.
-- `hashes` are the beginnings of a night's hashes. A row without a night stands for any earlier deletion.
CREATE TABLE unpurged_nights (recording VARCHAR, person VARCHAR, hashes VARCHAR[], synthetic BOOLEAN);

-- Format 2 left a deleted person's figures in studies.
INSERT INTO unpurged_nights (recording)
SELECT NULL FROM results WHERE kind = 'study' AND deleted_people > 0 LIMIT 1;
