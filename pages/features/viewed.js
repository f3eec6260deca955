// What the gallery and the charts tell each other directly, so that a click is drawn without the server.

/** The one gallery and the one pair of charts on the page each put their function here. */
export const viewed = {
  // The type of the feature that the charts show.
  type: null,
  highlightCard: () => {},
  showFeature: () => {},
};

export function setViewedType(type) {
  viewed.type = type;
  viewed.highlightCard();
}
