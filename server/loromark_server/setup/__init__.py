"""What `init`, `install` and `doctor` do: a server's tools enter, a mark's contents leave."""
