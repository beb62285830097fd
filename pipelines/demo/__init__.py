"""A seeded, synthetic market shaped like Ukraine and its neighbours before 2022."""
