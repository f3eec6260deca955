-- An artefact is an epoch with no stage and the origin 'reviewed'. Format 2 stored it so only in a model's
-- scoring. In a scorer's, only the corrections tell it from an epoch that nobody looked at.
UPDATE corrections SET previous_origin = 'reviewed'
FROM (
    SELECT scoring, number, lag(stage IS NULL) OVER (PARTITION BY scoring, epoch ORDER BY number) AS was_artefact
    FROM corrections
) AS history
WHERE corrections.scoring = history.scoring AND corrections.number = history.number AND history.was_artefact;

-- A copy also holds the artefacts that its base had when the copy was made.
UPDATE stages SET origin = 'reviewed'
FROM (
    WITH RECURSIVE sources (scoring, source, until) AS (
        SELECT id, id, NULL::VARCHAR FROM scorings WHERE kind = 'corrected'
        UNION ALL
        SELECT sources.scoring, copy.based_on, copy.created
        FROM sources JOIN scorings AS copy ON copy.id = sources.source AND copy.kind = 'corrected'
    )
    SELECT DISTINCT sources.scoring, corrections.epoch
    FROM sources JOIN corrections ON corrections.scoring = sources.source
    WHERE corrections.stage IS NULL AND (sources.until IS NULL OR corrections.made <= sources.until)
) AS marked
WHERE stages.scoring = marked.scoring AND stages.epoch = marked.epoch
    AND stages.stage IS NULL AND stages.origin = 'scorer';
