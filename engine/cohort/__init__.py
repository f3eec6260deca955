"""From nights to tables: which nights a recipe uses, their features, and whether a result is current."""
