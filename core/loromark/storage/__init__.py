"""A mark's two files: a profile and a key enter, a `Mark` leaves, and changes go back."""
