"""Wattfall's common code.

The public surface is the `wattfall` command, the market folder and the reports. Every Python module is private.
"""
