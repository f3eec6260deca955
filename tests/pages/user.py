"""Act as a user of the pages, without a server or a browser.

The methods match those of tests/browser/driver.py.
"""

import html
import json
import re
from urllib.parse import parse_qsl, urlencode

from streamlit.proto.WidgetStates_pb2 import WidgetState

from tests.inline_jobs import run_queued_jobs
from tests.pages.session import Session

_FOLDING = ("expander", "popover")
_MARKUP = re.compile(r"\\(.)|:material/\w+: ?|:[a-z-]+\[|[]*`\u2060]|^#+ ")


def _without_markup(markdown):
    return _MARKUP.sub(lambda match: match[1] or "", markdown)


def _fold_of(block):
    return block.proto.popover if block.type == "popover" else block.proto


def _label_of(node):
    if node.type in _FOLDING:
        return _without_markup(_fold_of(node).label)
    return _without_markup(getattr(getattr(node, "proto", None), "label", ""))


def _options_of(widget):
    return [_without_markup(option) for option in widget.options]


def _text_of(node):
    """Return what a browser would show of an element as text. Charts and grids are pictures."""
    if node.type == "html":
        return html.unescape(re.sub(r"<(style|script).*</\1>|<[^>]*>", "", node.proto.body, flags=re.S))
    if node.type == "table":
        return _without_markup(node.value.to_string())
    if node.type in ("radio", "button_group"):
        return " ".join([_label_of(node), *_options_of(node)])
    body = getattr(getattr(node, "proto", None), "body", "")
    return f"{_label_of(node)} {_without_markup(body)}".strip()


class User:
    """Act on what is in view, by its label. An error that the page did not expect fails the test."""

    def __init__(self, folder, headers):
        self._folder = folder
        self._headers = headers
        self._session = None
        self._unfolded = set()
        self._unsubmitted = {}

    def open(self, address):
        """Begin a new session at an address such as "night?epoch=3"."""
        url_path, _, query = address.partition("?")
        self._session = Session(self._headers)
        self._show_page(url_path, dict(parse_qsl(query)))

    def go(self, title):
        """Change page within the session."""
        self._show_page(title.lower(), {})

    def _show_page(self, url_path, query):
        self._unfolded.clear()
        self._unsubmitted.clear()
        self._session.show_page(url_path, query)
        self._check()

    def _check(self):
        assert not self._session.exception, self._session.exception[0].message
        assert "Something unexpected" not in self.text and "Traceback" not in self.text, self.text

    @property
    def query(self):
        """Return the part of the address after the question mark."""
        return urlencode(self._session.query_params, doseq=True)

    def _in_view(self, block):
        for _, node in sorted(block.children.items()):
            yield node
            if hasattr(node, "children") and self._is_open(node):
                yield from self._in_view(node)

    def _is_open(self, block):
        if block.type not in _FOLDING:
            return True
        fold = _fold_of(block)
        is_open = fold.open if block.type == "popover" else fold.expanded
        return is_open or _label_of(block) in self._unfolded

    def elements(self, *types):
        """Return the elements in view, in the page's order: those of these AppTest types, or else all."""
        blocks = [node for node in self._session if node.type in ("main", "sidebar", "event")]
        nodes = [node for block in blocks for node in self._in_view(block)]
        return [node for node in nodes if not types or node.type in types]

    @property
    def text(self):
        return "\n".join(filter(None, map(_text_of, self.elements())))

    def sees(self, text):
        pattern = text if isinstance(text, re.Pattern) else re.compile(re.escape(text))
        assert any(map(pattern.search, self.text.splitlines())), f"{text!r} is not in:\n{self.text}"

    def _find(self, pattern, *types):
        for node in self.elements(*types):
            if re.fullmatch(pattern, _label_of(node)):
                return node
        raise AssertionError(f"No {' or '.join(types)} is labelled {pattern!r} in:\n{self.text}")

    def button(self, label):
        """Return the first button whose whole label matches this regular expression."""
        return self._find(label, "button")

    def field(self, label):
        return self._find(f"{re.escape(label)}.*", "text_input", "text_area", "number_input")

    def metric(self, label):
        return self._find(re.escape(label), "metric").value

    def _send(self, widget, **value):
        """Change a widget's state. In a form, the change waits for the form's button."""
        assert not widget.proto.disabled, f"{_label_of(widget)!r} is disabled"
        self._send_state(widget, WidgetState(id=widget.proto.id, **value))

    def _send_state(self, widget, state):
        states = {state.id: state}
        form = getattr(widget.proto, "form_id", "")
        if form:
            self._unsubmitted.setdefault(form, {}).update(states)
            if not state.trigger_value:
                return
            states = self._unsubmitted.pop(form)
        self._session.send(*states.values(), sender=widget)
        self._check()

    def _unfold(self, block):
        fold = _fold_of(block)
        assert not getattr(fold, "disabled", False), f"{_label_of(block)!r} is disabled"
        if fold.id:
            self._session.send(WidgetState(id=fold.id, bool_value=True))
        else:
            self._unfolded.add(_label_of(block))
        self._check()

    def press(self, label):
        """Press the first button, popover or tab whose whole label matches this regular expression."""
        self._click(re.compile(label).fullmatch, "button", "popover", "button_group")

    def click(self, text):
        """Click the first expander, check box, toggle or radio button whose label holds this text."""
        self._click(lambda label: text in label, "expander", "checkbox", "toggle", "radio")

    def _click(self, matches, *types):
        for node in self.elements(*types):
            if node.type in ("radio", "button_group"):
                if any(map(matches, _options_of(node))):
                    return self._choose(node, matches)
            elif matches(_label_of(node)):
                if node.type in _FOLDING:
                    return self._unfold(node)
                if node.type == "button":
                    return self._send(node.click(), trigger_value=True)
                return self._send(node, bool_value=not node.value)
        raise AssertionError(f"There is no such {' or '.join(types)} in:\n{self.text}")

    def _choose(self, widget, matches):
        matching = [option for option in widget.options if matches(_without_markup(option))]
        assert matching, f"There is no such option among {widget.options}"
        chosen = matching[:1]
        if widget.type in ("selectbox", "radio"):
            return self._send(widget, string_value=chosen[0])
        if widget.type == "menu_button":
            return self._send(widget, string_trigger_value={"data": chosen[0]})
        if widget.type == "multiselect":
            chosen = [*widget.values, *chosen]
        return self._send(widget, string_array_value={"data": chosen})

    def pick(self, label, option):
        """Choose the first option that holds this text. A multiselect keeps what it had."""
        widget = self._find(label, "selectbox", "multiselect", "menu_button")
        self._choose(widget, lambda text: option in text)

    def unpick_last(self, label):
        multiselect = self._find(label, "multiselect")
        self._send(multiselect, string_array_value={"data": multiselect.values[:-1]})

    def fill(self, label, value):
        field = self.field(label)
        if field.type == "number_input":
            self._send(field, double_value=float(value))
        else:
            self._send(field, string_value=str(value))

    def fill_and_press(self, label, number, button):
        """Type a number and click a button at once, so that a busy server hears of both in one message."""
        self.send_number_and_click(self.field(label), number, self.button(button))

    def send_number_and_click(self, field, number, button):
        typed = WidgetState(id=field.proto.id, double_value=float(number))
        self._session.send(typed, WidgetState(id=button.proto.id, trigger_value=True))
        self._check()

    def toggle_pill(self, text):
        """Switch on or off the first pill that holds this text, and leave the others of its group."""
        for group in self.elements("button_group"):
            if pills := [option for option in group.options if text in option]:
                chosen = {*map(group.format_func, group.value)} ^ {pills[0]}
                return self._send(group, string_array_value={"data": sorted(chosen)})
        raise AssertionError(f"There is no pill {text!r} in:\n{self.text}")

    def type_in_table(self, row, column, text):
        """Edit a cell, by its column's name, in the first editable table that has that column."""
        editable = [table for table in self.elements("dataframe") if table.editing_mode != "read_only"]
        table = next(table for table in editable if column in table.value.columns)
        edits = {"edited_rows": {row: {column: text}}, "added_rows": [], "deleted_rows": []}
        self._send(table, string_value=json.dumps(edits))

    def upload(self, *paths):
        uploader = self.elements("file_uploader")[0]
        self._send_state(uploader, self._session.upload_state(uploader, paths))

    def download(self, label):
        return self._session.file_of(self._find(re.escape(label), "download_button"))

    def work(self, label):
        """Press a button that starts a job, run the job, and show the page again."""
        self.press(label)
        run_queued_jobs(self._folder)
        self._session.send()
        self._check()
