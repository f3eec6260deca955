// Which of the page's keys are the viewer's, and the buttons that stand for keys.

import { perform } from "./actions.js";
import { hasSignals } from "./layout.js";

export const DOUBLE_CLICK_MS = 400;
const TAKES_EVERY_KEY = [
  "textarea",
  "input:not([type=checkbox], [role=combobox])",
  "[role=combobox][aria-expanded=true]",
  "[role=slider]",
  ":is([role=grid], [role=listbox], [role=menu], [data-testid=stPopoverBody]) *",
].join();
const TAKES_ENTER = "button, a, summary";
// The focus returns to these after a choice.
const OPENS_A_LIST = "[role=combobox], [aria-haspopup]";
const KEY_BUTTON = /\bst-key-press-(\w+)/;

let reachedByTab = null;

/** Return whether the focused control has a use for this key. */
function isForControl(control, key) {
  if (!control.matches) return false;
  if (control.matches(TAKES_EVERY_KEY)) return true;
  if (control.matches(OPENS_A_LIST) && control !== reachedByTab) return false;
  return control.matches("[role=combobox]") || (key === "enter" && control.matches(TAKES_ENTER));
}

/** Take the focus from any control, so that Enter belongs to the viewer again. */
export function releaseFocus() {
  document.activeElement?.blur();
}

function onKeyDown(viewer, event) {
  // A browser that fills in a form sends events without a key.
  const key = event.key?.toLowerCase();
  const [action, value] = viewer.data.keys[key] ?? [];
  const [control] = event.composedPath();
  const isOthers = isForControl(control, key);
  // Escape closes the form of a note, whose text reaches the server only when the field loses the focus.
  if (key === "escape" && control.matches?.("[data-testid=stPopoverBody] textarea")) control.blur();
  if (key === "enter" || key === "escape") reachedByTab = null;
  if (!action || isOthers || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  event.stopImmediatePropagation();
  releaseFocus();
  // A key that is held down only pages, and no faster than the signals arrive.
  if (event.repeat && (action !== "move" || viewer.request || !hasSignals(viewer))) return;
  perform(viewer, action, value);
}

function onKeyUp(_, event) {
  if (event.key === "Tab") reachedByTab = document.activeElement;
}

/** Treat a click on a stage, Agree or Undo as its key, so that keys and clicks keep their order. */
function onClick(viewer, event) {
  reachedByTab = null;
  const key = event.target
    .closest?.("button")
    ?.closest("[class*=st-key-press-]")
    ?.className.match(KEY_BUTTON)[1];
  if (!key) return;
  // The second half of a double click would act on an epoch that the user has not looked at.
  const isRepeat = event.detail > 1 && event.timeStamp - viewer.lastClickTime < DOUBLE_CLICK_MS;
  viewer.lastClickTime = event.timeStamp;
  event.preventDefault();
  event.stopImmediatePropagation();
  const [action, value] = viewer.data.keys[key] ?? [];
  if (!action || isRepeat) return;
  // After a stage that was set with the mouse, Enter must agree with the next epoch and not repeat the stage.
  if (action === "stage" && event.detail) releaseFocus();
  perform(viewer, action, value);
}

export function listenToKeys(viewer) {
  for (const [type, handle] of Object.entries({ keydown: onKeyDown, keyup: onKeyUp, click: onClick })) {
    const listener = (event) => {
      if (viewer.canvases.traces.isConnected) handle(viewer, event);
      else window.removeEventListener(type, listener, true);
    };
    window.addEventListener(type, listener, true);
  }
}
