"""The events that services exchange, by the service that records them. `inputs` has what comes from outside."""
