"""Reports are listings of status documents. Nothing here runs a rule, or imports one."""
