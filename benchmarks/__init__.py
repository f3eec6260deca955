"""Speed, memory and robustness, each measured beside a peer in the same run."""
