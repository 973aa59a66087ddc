"""Run folders, reports and figures."""
