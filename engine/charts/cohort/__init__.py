"""Draw the figures of a whole cohort, for the Cohort and Explore pages and the cohort report."""
