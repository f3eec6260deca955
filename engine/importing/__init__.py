"""Import files as nights, and edit or delete those nights afterwards.

An import is planned from paths (`planning`), and each planned night is matched with the store
(`identity`), read (`reading`), given its features (`preparing`) and merged with what is stored (`merging`).
`importer` runs these steps.
"""
