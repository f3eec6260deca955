"""Define the public views. docs/reference.md lists their columns, which are never renamed or removed."""

from collections.abc import Iterable

from engine.domain.attributes import STANDARD_ATTRIBUTES, column_names
from engine.store.rows import Connection, literal, quoted

_NIGHT_COLUMNS = {
    "recording": "night.id",
    "person": "night.person",
    "has_signals": "night.path IS NOT NULL",
    "synthetic": "night.synthetic",
    "n_epochs": "night.n_epochs",
    "epoch_seconds": "night.epoch_seconds",
    "first_epoch_s": "night.first_epoch_s",
    "start_s": "night.start",
    "lights_off_s": "CASE night.lights_off_source WHEN 'typed' THEN night.lights_off "
    "ELSE coalesce(scoring.lights_off, night.lights_off) END",
    "lights_on_s": "CASE night.lights_on_source WHEN 'typed' THEN night.lights_on "
    "ELSE coalesce(scoring.lights_on, night.lights_on) END",
    "scoring": "scoring.name",
}
_JOINED_COLUMNS = ("epoch", "stage", "channel", "feature", "value", "n_nights")
"""The documented join and the table of people need these names.

Add none, as that would rename a column that users' queries may already read.
"""

_EPOCHS = """
CREATE OR REPLACE VIEW epochs AS
WITH labelled AS (
    SELECT night.id AS recording, night.epoch::INTEGER AS epoch,
        night.first_epoch_s + night.epoch * night.epoch_seconds AS onset_s,
        CASE
            WHEN stages.origin = 'model' THEN NULL
            WHEN stages.stage = 'N2' AND scorings.task = 'three-stage' THEN 'NREM'
            WHEN stages.stage = 'N2' AND scorings.task = 'sleep-wake' THEN 'Sleep'
            ELSE stages.stage::VARCHAR
        END AS label,
        stages.origin::VARCHAR AS origin,
        coalesce(stages.stage IS NULL AND stages.origin = 'reviewed', false) AS is_artefact
    FROM (
        SELECT id, reference, first_epoch_s, epoch_seconds, unnest(range(n_epochs)) AS epoch FROM recordings
    ) AS night
    LEFT JOIN scorings ON scorings.id = night.reference
    LEFT JOIN stages ON stages.scoring = night.reference AND stages.epoch = night.epoch
)
SELECT recording, epoch, CASE WHEN label NOT IN ('NREM', 'Sleep') THEN label END AS stage,
    label, origin, onset_s, is_artefact
FROM labelled
"""

_FEATURES = """
CREATE OR REPLACE VIEW features AS
WITH current AS (
    SELECT block.number, block.recording, block.family, concat_ws(' & ', own.name, partner.name) AS channel
    FROM blocks AS block
    JOIN recordings AS night ON night.id = block.recording AND night.content_hash = block.content_hash
        AND night.first_epoch_s = block.first_epoch_s AND night.epoch_seconds = block.epoch_seconds
    JOIN channels AS own ON own.recording = night.id AND own.derivation = block.derivation
    LEFT JOIN channels AS partner
        ON partner.recording = night.id AND partner.derivation = block.partner_derivation
    WHERE block.is_default AND (block.partner_derivation IS NULL) = (partner.name IS NULL)
        AND NOT list_has_any(night.excluded_channels, [own.name, partner.name])
    QUALIFY row_number() OVER (
        PARTITION BY block.recording, block.family, own.name, partner.name
        ORDER BY block.family_version DESC, block.preprocessing_version DESC
    ) = 1
)
SELECT current.recording, current.channel, long.epoch, current.family || '.' || long.feature_name AS feature,
    CASE WHEN NOT isnan(long.feature_value) THEN long.feature_value END AS value
FROM current JOIN ({values}) AS long ON long.block = current.number
"""
_NO_VALUES = "SELECT 0 AS block, 0 AS epoch, '' AS feature_name, 0::FLOAT AS feature_value WHERE false"


def family_tables(connection: Connection) -> list[str]:
    """Return the names of the tables that hold feature values."""
    query = "SELECT table_name FROM duckdb_tables() WHERE starts_with(table_name, 'features_') ORDER BY 1"
    return [name for (name,) in connection.execute(query).fetchall()]


def define_features(connection: Connection) -> None:
    """Define the view `features`. Call it again whenever a family gets its table."""
    parts = [
        f'FROM (UNPIVOT "{table}" ON COLUMNS(* EXCLUDE (block, epoch)) '
        "INTO NAME feature_name VALUE feature_value)"
        for table in family_tables(connection)
    ]
    connection.execute(_FEATURES.format(values=" UNION ALL ".join([_NO_VALUES, *parts])))


def attribute_column_names(names: Iterable[str]) -> dict[str, str]:
    """Return the column of each attribute, which is the same in every view and exported table."""
    attributes = [*STANDARD_ATTRIBUTES, *sorted(names)]
    return column_names(attributes, [*_NIGHT_COLUMNS, *_JOINED_COLUMNS], ignore_case=True)


def attribute_columns(connection: Connection) -> dict[str, tuple[str, str]]:
    """Return for each attribute its quoted column, and the column of the attribute tables that holds it."""
    query = """
        SELECT name, count(text) = 0
        FROM (FROM person_attributes UNION ALL BY NAME FROM night_attributes)
        GROUP BY name HAVING count(number) + count(text) + count(original) > 0
    """
    is_numeric = {name: attribute.is_numeric for name, attribute in STANDARD_ATTRIBUTES.items()}
    is_numeric |= connection.execute(query).fetchall()
    columns = {}
    for name, column in attribute_column_names(is_numeric).items():
        columns[name] = (quoted(column), "number" if is_numeric[name] else "text")
    return columns


def define_nights(connection: Connection) -> None:
    """Define the view `nights`. Call it again whenever attributes change, as each is a column."""
    columns = [f"{value} AS {name}" for name, value in _NIGHT_COLUMNS.items()]
    for name, (column, value) in attribute_columns(connection).items():
        of_night = (
            f"SELECT {value} FROM night_attributes WHERE recording = night.id AND name = {literal(name)}"
        )
        of_person = (
            f"SELECT {value} FROM person_attributes AS held "
            f"WHERE held.person = night.person AND name = {literal(name)}"
        )
        columns.append(f"coalesce(({of_night}), ({of_person})) AS {column}")
    connection.execute(
        f"CREATE OR REPLACE VIEW nights AS SELECT {', '.join(columns)} "
        "FROM recordings AS night LEFT JOIN scorings AS scoring ON scoring.id = night.reference"
    )


def define_all(connection: Connection) -> None:
    define_nights(connection)
    connection.execute(_EPOCHS)
    define_features(connection)
