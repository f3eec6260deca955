"""Show the download button."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from engine.hosting.downloads import media_type_for
from engine.support.files import safe_name
from pages.shared import session


def download(label: str, file_name: str, make: Callable[[], bytes], **options: Any) -> None:
    """Show a download button. The file is made and logged when it is pressed; no lower role can fetch it."""
    database = session.workspace().store.database
    name = safe_name(file_name)

    def export() -> bytes:
        content = make()
        database.log_export(name)
        return content

    st.download_button(
        label,
        export,
        name,
        media_type_for(database.actor.role),
        on_click="ignore",
        icon=":material/download:",
        key=f"download {label} {name}",
        **options,
    )
