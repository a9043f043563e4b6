"""Parsed values enter; the calls, results and words in them leave as events."""
