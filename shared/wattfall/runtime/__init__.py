"""Drives the services against a journal and a status store, whichever back end holds them."""
