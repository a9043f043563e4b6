"""A host's file as text: bytes enter, settings leave, and one table goes back in its own style."""
