"""Parsed values enter; the calls, results and words in them leave as events.

A log's records, that is: not the glossary's record, which a lookup answers.
"""
