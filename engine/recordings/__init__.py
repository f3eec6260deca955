"""Reading what a sleep lab has: signals, hypnograms, subject tables; and the synthetic demo."""
