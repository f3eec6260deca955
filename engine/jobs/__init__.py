"""Define the queue for long work, the kinds of job, and the processes that run them."""
