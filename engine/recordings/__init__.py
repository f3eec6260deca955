"""Read a sleep lab's signals, hypnograms and subject tables, and generate the synthetic demo."""
