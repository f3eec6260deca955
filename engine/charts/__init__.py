"""Turn tables into Altair charts with pure functions. Users' text is only ever data, never an expression."""

import altair as alt

# Checking each part against the schema costs more than drawing it; the tests check whole charts.
alt.utils.schemapi.disable_debug_mode()
alt.data_transformers.disable_max_rows()
