"""Steps that several commands take: `marking` makes a mark, and `conclusion` gives a verdict."""
