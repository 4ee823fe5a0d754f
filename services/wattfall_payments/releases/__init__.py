"""Payment files for the bank. Each is written from the journal's record of its release, and from nothing else."""
