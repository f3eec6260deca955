"""Turn nights into tables: find a recipe's nights and their features, and whether a result is current."""
