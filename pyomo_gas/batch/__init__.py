"""Many scenarios of one network: jobs, where they run, and where their rows go."""
