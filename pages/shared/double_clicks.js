// A double click on a button counts as one click. By the second, the button may have become another: the
// opposite change, or the deletion of the next person.

const BUTTONS = '[data-testid="stButton"], [data-testid="stFormSubmitButton"]';

/** Return whether quick clicks on a button are each meant, as when stepping through or scoring epochs. */
function isRepeatable(button) {
  // The second click would settle the next difference, which the user has not looked at.
  if (button.closest('[class*="st-key-settle-"]')) return false;
  const isOnNightPage = location.pathname.endsWith("/night") && button.dataset.testid === "stButton";
  return isOnNightPage || button.closest('[class*="st-key-repeatable"]') !== null;
}

function ignoreRepeatedClick(event) {
  const button = event.target.closest?.(BUTTONS);
  if (event.detail > 1 && button && !isRepeatable(button)) {
    event.preventDefault();
    event.stopPropagation();
  }
}

window.addEventListener("click", ignoreRepeatedClick, true);
