// Streamlit adds an entry to the browser's history for every change of the address. With this, one act of the
// user adds one at most, and paging through a night adds none.
(() => {
  if (window.keepsHistoryShort) return;
  window.keepsHistoryShort = true;
  const push = history.pushState.bind(history);
  let act = null;
  for (const kind of ["pointerdown", "keydown"]) window.addEventListener(kind, () => (act = "any"), true);
  window.addEventListener("paged", () => (act = "paging"));
  window.addEventListener("popstate", () => (act = null));

  function withoutPaging(address) {
    const url = new URL(address, location.href);
    // The viewer's first key also writes the night, or the user's own copy of its scoring, into the address.
    const paging = act === "paging" ? ["epoch", "night", "scoring"] : ["epoch"];
    if (url.pathname.endsWith("/night")) paging.forEach((key) => url.searchParams.delete(key));
    url.searchParams.sort();
    return url.href;
  }

  history.pushState = (state, title, address) => {
    if (!act || withoutPaging(address) === withoutPaging(location.href)) {
      return history.replaceState(state, title, address);
    }
    // By this mark the server tells Back from a stale address that is sent along with a quick click.
    const left = new URL(location.href);
    left.searchParams.set("back", Date.now());
    history.replaceState(history.state, "", left);
    act = null;
    push(state, title, address);
  };
})();
