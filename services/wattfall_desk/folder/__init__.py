"""From a firm's folder to inputs: `files` reads it, `crrs` finds the CRRs, and `firm` says whose they are."""
