"""Pure functions from tables to Altair charts. Users' text is only ever data, never a field or an expression."""

import altair as alt

# Checking every part against the schema as it is made costs more than drawing it; the tests check whole charts.
alt.utils.schemapi.disable_debug_mode()
alt.data_transformers.disable_max_rows()
