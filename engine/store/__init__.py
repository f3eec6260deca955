"""Keep a workspace's data in DuckDB. No other package has SQL."""
