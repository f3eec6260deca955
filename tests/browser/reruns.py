"""Follow a page's websocket, to know whether the server has answered the user's last action."""

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg


class Reruns:
    """Track a page's reruns, as the page itself looks idle between a request and the start of its run."""

    def __init__(self, page):
        self.requested = 0
        self._follow_nothing()
        page.on("websocket", self._follow)

    @property
    def is_pending(self):
        return self._request is not None or self._is_running

    def _follow_nothing(self):
        self._request = None
        self._is_running = False
        self._polling_fragments = set()

    def _follow(self, websocket):
        self._follow_nothing()
        websocket.on("framesent", self._on_sent)
        websocket.on("framereceived", self._on_received)

    def _on_sent(self, frame):
        message = BackMsg.FromString(frame)
        if not message.HasField("rerun_script"):
            return
        if message.rerun_script.is_auto_rerun:
            self._polling_fragments.add(message.rerun_script.fragment_id)
        else:
            self._request = message.rerun_script
            self.requested += 1

    def _on_received(self, frame):
        message = ForwardMsg.FromString(frame)
        if message.HasField("new_session"):
            self._is_running = True
            if self._request is not None and not self._is_poll(message.metadata.run.fragment_ids):
                self._request = None
        elif message.HasField("script_finished"):
            self._is_running = message.script_finished == ForwardMsg.FINISHED_EARLY_FOR_RERUN

    def _is_poll(self, fragments):
        """Return whether a run only looks at the job queue, and so is not the answer to the request."""
        return fragments and set(fragments) <= self._polling_fragments - {self._request.fragment_id}
