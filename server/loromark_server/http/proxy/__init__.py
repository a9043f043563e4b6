"""An HTTP caller's request enters, and goes to the one HTTP upstream unless it is a probe."""
