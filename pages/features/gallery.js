// The gallery of feature types. As one element it updates far faster than a hundred of Streamlit's would.
// Streamlit calls the default export on every rerun.

import { setViewedType, viewed } from "./viewed.js";

const CARD_HTML =
  '<button><span></span><img alt=""></button><label><input type="checkbox"><span></span><i></i></label>';
const galleries = new WeakMap();

function addCard(strip) {
  const card = document.createElement("div");
  card.className = "card";
  card.innerHTML = CARD_HTML;
  return strip.appendChild(card);
}

function highlightViewedCard(strip) {
  for (const card of strip.children) card.firstChild.ariaPressed = card.dataset.type === viewed.type;
}

/** Send every click on a box that is not yet acknowledged, as a busy server hears only the last message. */
function sendPendingClicks({ strip, pending, setTriggerValue }) {
  if (!pending.length) return;
  strip.ariaBusy = true;
  const clicks = pending.map(({ number, key, keep }) => [number, key, keep]);
  setTriggerValue("keep", clicks);
}

function keepOrDrop(gallery, key, keep) {
  gallery.lastNumber += 1;
  gallery.pending.push({ number: gallery.lastNumber, key, keep });
  sendPendingClicks(gallery);
}

function view(gallery, type) {
  viewed.showFeature(type.best);
  setViewedType(type.key);
  const tellServer = () => {
    sendPendingClicks(gallery);
    gallery.setTriggerValue("look", type.best);
  };
  // The message makes Streamlit redraw the page, so it waits until the charts have been painted.
  requestAnimationFrame(() => setTimeout(tellServer));
}

function updateCard(gallery, card, type, rank) {
  const [button, title, image, checkbox, keptCount, information] = card.querySelectorAll(
    "button, span, img, input, i",
  );
  card.dataset.type = type.key;
  title.textContent = `${rank}. ${type.label}`;
  button.title = title.textContent;
  button.onclick = () => view(gallery, type);
  const thumbnail = `data:image/svg+xml,${encodeURIComponent(type.thumbnail)}`;
  if (image.getAttribute("src") !== thumbnail) image.src = thumbnail;
  const lastClick = gallery.pending.findLast(({ key }) => key === type.key);
  checkbox.checked = lastClick ? lastClick.keep : type.kept > 0;
  checkbox.indeterminate = type.kept > 0 && type.kept < type.members;
  checkbox.onchange = () => keepOrDrop(gallery, type.key, checkbox.checked);
  keptCount.textContent = `Keep ${type.kept}/${type.members}`;
  information.textContent = ` · information ${type.information}`;
}

export default function render({ parentElement, data, setTriggerValue }) {
  const strip = parentElement.querySelector(".strip");
  if (!galleries.has(strip)) galleries.set(strip, { strip, pending: [], lastNumber: 0 });
  const gallery = galleries.get(strip);
  gallery.setTriggerValue = setTriggerValue;
  gallery.pending = gallery.pending.filter(({ number }) => number > data.acknowledged);
  gallery.lastNumber = Math.max(gallery.lastNumber, data.acknowledged);
  strip.ariaBusy = gallery.pending.length > 0;
  // Clicks that were made while the server was away have never reached it.
  if (gallery.connection !== data.connection) sendPendingClicks(gallery);
  gallery.connection = data.connection;
  while (strip.children.length > data.types.length) strip.lastChild.remove();
  data.types.forEach((type, index) => {
    updateCard(gallery, strip.children[index] ?? addCard(strip), type, index + 1);
  });
  viewed.highlightCard = () => highlightViewedCard(strip);
  viewed.highlightCard();
}
