"""Run one session of the dashboard under Streamlit's AppTest. Every use of Streamlit's internals is here.

AppTest's own widgets take Python values and cannot open a popover, edit a table or fetch a download, so
this sends the widget states that a browser would.
"""

import sys
from functools import cache
from unittest import mock

from streamlit import runtime
from streamlit.components.v2.component_manager import BidiComponentManager
from streamlit.proto.WidgetStates_pb2 import WidgetStates
from streamlit.runtime.context import ContextProxy
from streamlit.testing.v1 import AppTest, app_test
from streamlit.testing.v1.local_script_runner import LocalScriptRunner
from streamlit.util import calc_hash

from pages.shared.refusals import handle_script_error
from tests.support import ROOT

_TIMEOUT_SECONDS = 300


@cache
def _components():
    """Return the one registry of this process, as a page's module registers its component only once."""
    return BidiComponentManager()


class Session(AppTest):
    def __init__(self, headers):
        super().__init__(ROOT / "pages/navigation.py", default_timeout=_TIMEOUT_SECONDS)
        self._bidi_component_manager = _components()
        self._headers = headers
        self._downloads = {}

    def show_page(self, url_path, query):
        self._page_hash = calc_hash(url_path) if url_path else ""
        self.query_params = query
        self.send()

    def send(self, *states, sender=None):
        """Rerun with these changed widget states: only the fragment of the `sender`, if it lies in one."""
        main_module = sys.modules["__main__"]
        try:
            with (
                mock.patch.object(ContextProxy, "headers", self._headers),
                mock.patch.object(app_test, "LocalScriptRunner", self._script_runner),
            ):
                self._run(WidgetStates(widgets=states), fragment_id=getattr(sender, "_fragment_id", ""))
        finally:
            # The script has taken this module's place, and a process started later would run it again.
            sys.modules["__main__"] = main_module
        self._downloads |= self._media._deferred_callables

    def _script_runner(self, *arguments, **options):
        runner = LocalScriptRunner(*arguments, **options)
        runner._on_script_error = handle_script_error  # as in app.py
        self._media = runtime.get_instance().media_file_mgr
        return runner

    def upload_state(self, uploader, paths):
        uploader.set_value([(path.name, path.read_bytes(), "application/octet-stream") for path in paths])
        return uploader._widget_state

    def file_of(self, download_button):
        """Return the bytes that the button would download."""
        return self._downloads[download_button.proto.deferred_file_id]["callable"]()
