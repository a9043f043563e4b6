"""What the commands print: results enter, text for a terminal leaves."""
