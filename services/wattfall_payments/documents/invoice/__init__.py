"""Invoices as PDF and XML."""
