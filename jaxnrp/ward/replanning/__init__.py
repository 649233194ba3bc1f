"""Re-planning a published roster, stated as an ordinary instance."""
