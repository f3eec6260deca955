// The gallery of feature types. As one element it updates far faster than a hundred of Streamlit's would.

function newCard(strip) {
  const card = strip.appendChild(document.createElement("div"));
  card.className = "card";
  card.innerHTML = '<button><span></span><img alt=""></button><label><input type="checkbox"><span></span><i></i></label>';
  return card;
}

function mark(strip, viewed) {
  window.viewedType = viewed;
  for (const card of strip.children) card.firstChild.ariaPressed = card.type === viewed;
}

export default function ({ parentElement, data, setTriggerValue }) {
  const strip = parentElement.querySelector(".strip");
  // A busy server hears only the last message, so each repeats the clicks that it has not acknowledged.
  strip.clicks = (strip.clicks ?? []).filter(([number]) => number > data.acknowledged);
  strip.sent = Math.max(strip.sent ?? 0, data.acknowledged);
  const sendClicks = () => strip.clicks.length && setTriggerValue("keep", [...strip.clicks]);
  while (strip.children.length > data.types.length) strip.lastChild.remove();
  data.types.forEach((type, at) => {
    const card = strip.children[at] ?? newCard(strip);
    const [button, title, image, box, kept, tells] = card.querySelectorAll("button, span, img, input, i");
    button.title = title.textContent = `${at + 1}. ${type.label}`;
    card.type = type.key;
    button.onclick = () => {
      window.dispatchEvent(new CustomEvent("look at", { detail: type.leader }));
      mark(strip, type.key);
      // Once the charts have been painted, as the message makes Streamlit redraw the page.
      requestAnimationFrame(() =>
        setTimeout(() => {
          sendClicks();
          setTriggerValue("look", type.leader);
        }),
      );
    };
    if (card.thumbnail !== type.thumbnail) image.src = `data:image/svg+xml,${encodeURIComponent(type.thumbnail)}`;
    card.thumbnail = type.thumbnail;
    box.checked = strip.clicks.findLast(([, key]) => key === type.key)?.[2] ?? type.kept > 0;
    box.indeterminate = type.kept > 0 && type.kept < type.members;
    box.onchange = () => {
      strip.clicks.push([++strip.sent, type.key, box.checked]);
      sendClicks();
    };
    kept.textContent = `Keep ${type.kept}/${type.members}`;
    tells.textContent = ` · information ${type.tells}`;
  });
  mark(strip, window.viewedType);
  window.markViewedType = (viewed) => mark(strip, viewed);
}
