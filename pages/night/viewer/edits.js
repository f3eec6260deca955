// The scoring as the user knows it: the server's data, with the edits that those data do not show yet.

import { outbox } from "./outbox.js";

/** Return the edits to the scoring in view that are not saved yet, oldest first. */
export function unsavedEdits({ data }) {
  return outbox.edits.filter(({ copy }) => copy === data.editing?.copy);
}

function undrawnEdits(viewer) {
  const saved = viewer.savedEdits.filter(({ copy }) => copy === viewer.data.editing?.copy);
  return [...saved, ...unsavedEdits(viewer)];
}

/** Return the latest edit of an epoch that the server's data may not show yet, or undefined. */
export function undrawnEditOf(viewer, epoch) {
  return undrawnEdits(viewer).findLast(({ first, last }) => first <= epoch && epoch <= last);
}

/** Return the step that an undo would take back, or undefined. The data may show some of the edits. */
export function latestStep(viewer) {
  let steps = viewer.data.editing.steps;
  for (const edit of undrawnEdits(viewer)) {
    if (edit.undoes) steps = steps.filter(({ id }) => id !== edit.undoes);
    else if (!steps.some(({ id }) => id === edit.id)) steps = [...steps, edit];
  }
  return steps.at(-1);
}
