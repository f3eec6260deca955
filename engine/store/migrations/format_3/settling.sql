-- A correction that settled a difference names the other scoring, and the stage that it had there.
ALTER TABLE corrections ADD COLUMN against VARCHAR;
ALTER TABLE corrections ADD COLUMN against_stage stage_label;
