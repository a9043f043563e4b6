"""Lines written for people enter; their speakers and calls leave as events."""
