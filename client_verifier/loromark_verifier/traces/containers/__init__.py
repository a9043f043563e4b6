"""Files and text enter; the JSON values, rows and lines that they hold leave."""
