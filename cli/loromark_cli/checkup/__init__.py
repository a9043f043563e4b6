"""What `loromark doctor` checks, and on what."""
